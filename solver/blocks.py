"""Dense building blocks. Tall blocks are kept in column-major order, so that each column is contiguous."""

import math
from collections.abc import Callable

import numpy as np

EPS = float(np.finfo(float).eps)

BlockMap = Callable[[np.ndarray], np.ndarray]


def on_complex_blocks(real_map: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """Extend a linear map that takes real blocks only. Further arguments are passed on."""

    def extended(B: np.ndarray, *options: object) -> np.ndarray:
        if B.dtype.kind != "c":
            return real_map(B, *options)
        return real_map(np.asfortranarray(B.real), *options) + 1j * real_map(np.asfortranarray(B.imag), *options)

    return extended


def adjoint(X: np.ndarray) -> np.ndarray:
    """X*, without a copy when X is real."""
    return X.conj().T if X.dtype.kind == "c" else X.T


def inner(V: np.ndarray, W: np.ndarray) -> np.ndarray:
    """V* W, without conjugating a copy of V, which is the larger."""
    if _is_thin(V, W):
        return adjoint((adjoint(W)[:, None, :] @ V)[:, 0])
    return adjoint(adjoint(W) @ V)


def times(V: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    """V @ coefficients, in column-major order."""
    if coefficients.dtype.kind == "c" and V.dtype.kind != "c":  # NumPy would convert all of V
        return times(V, coefficients.real.copy()) + 1j * times(V, coefficients.imag.copy())
    if _is_thin(V, coefficients):
        return (coefficients.T[:, None, :] @ V.T)[:, 0].T
    return (coefficients.T @ V.T).T


def _is_thin(V: np.ndarray, other: np.ndarray) -> bool:
    """Whether to go vector by vector: BLAS repacks V for a matrix product, which costs as much as reading it thrice."""
    return len(V) >= 1000 and other.shape[1] <= (8 if V.nbytes < 2**19 else 3)


def hermitian_part(X: np.ndarray) -> np.ndarray:
    return (X + adjoint(X)) / 2


def hermitian_from_lower(X: np.ndarray) -> np.ndarray:
    return np.tril(X, -1) + adjoint(np.tril(X, -1)) + np.diag(X.diagonal().real)


def frobenius(X: np.ndarray) -> float:
    return math.sqrt(np.vdot(X, X).real) if X.flags.c_contiguous else float(np.linalg.norm(X))


def squared_lengths(X: np.ndarray) -> np.ndarray:
    """Of the columns, without a temporary copy of a real X."""
    return np.einsum("ij,ij->j", adjoint(X).T, X).real


def triangular_factor(X: np.ndarray) -> np.ndarray:
    """The R of X = Q R."""
    return np.asarray(np.linalg.qr(X, mode="r"))


def product_norm(C: np.ndarray, signs: np.ndarray) -> float:
    """‖C diag(signs) C*‖_F. Where the signs differ, the Gram matrix of C would cancel."""
    if (signs > 0).all():
        return frobenius(inner(C, C))
    R = triangular_factor(C)
    return frobenius((R * signs) @ adjoint(R))


def norm_bound(X: np.ndarray) -> float:
    """An upper bound on ‖X‖₂."""
    size = np.abs(X)
    return float(np.sqrt(size.sum(axis=0).max(initial=0)) * np.sqrt(size.sum(axis=1).max(initial=0)))


def pad(X: np.ndarray, rows: int) -> np.ndarray:
    """X above as many zero rows as make `rows`."""
    padded = np.zeros((rows, X.shape[1]), X.dtype)
    padded[: len(X)] = X
    return padded


def dominant_eigenpairs(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvectors and eigenvalues of a Hermitian X, largest in modulus first."""
    values, vectors = np.linalg.eigh(X)
    order = np.argsort(-np.abs(values))
    return vectors[:, order], values[order]
