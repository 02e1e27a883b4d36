"""The dual form for a Hermitian, definite H, whose eigenvectors make L diagonal."""

import numpy as np

from ...solver import Projection
from .dual import dual_cg
from .problem import accuracy, dot, rhs_factor


def by_eigenvectors(p: Projection) -> np.ndarray | None:
    if found := diagonalized_minimiser(p.H, p.H_next @ p.last_block.T, *rhs_factor(p), accuracy(p)):
        U, S, _ = found
        return U @ S @ U.conj().T
    return None


def diagonalized_minimiser(
    H: np.ndarray, F: np.ndarray, B: np.ndarray, signs: np.ndarray, tolerance: float
) -> tuple[np.ndarray, np.ndarray, float] | None:
    """For Q = B diag(signs) B*: U and S with Y = U S U*, and the squared residual. None if H is indefinite."""
    values, U = np.linalg.eigh(H)
    if values[0] <= 0 <= values[-1]:
        return None
    scale = np.abs(values).max()
    values, F, B = values / scale, F @ U / scale, U.conj().T @ B
    inverse = 1 / (values[:, None] + values)
    squared, galerkin = inverse * inverse, inverse * ((B * -signs) @ B.conj().T)

    def correction(w: np.ndarray) -> np.ndarray:
        product = np.vstack([F, w]).conj().T @ np.vstack([w, F])
        product *= squared
        return product

    # The part of the dual operator that keeps the columns of w apart: I + Σ_i F_i F_i* / (λ_i + λ_j)² for column j.
    outer = F.T[:, :, None] * F.T.conj()[:, None, :]
    blocks = np.linalg.inv(np.eye(len(F)) + (squared @ outer.reshape(len(outer), -1)).reshape(outer.shape))
    rhs = F @ galerkin
    w = dual_cg(lambda w: w + F @ correction(w), lambda s: (blocks @ s.T[:, :, None])[:, :, 0].T, rhs, tolerance)
    return None if w is None else (U, (galerkin - correction(w)) / scale, 2 * dot(w, rhs))
