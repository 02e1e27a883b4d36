"""Three ways to minimise ‖L(Y) + Q‖² + 2 ‖F Y‖², where L(Y) = H Y + Y H* and F = H_next E_m*.

None forms a Kronecker matrix. The dual form has only N·r unknowns, w = F Y. At the minimum
L(Y) + Q = −L⁻*(F* w + w* F), so that w + F L⁻¹ L⁻*(F* w + w* F) = F Y_galerkin, which is definite. Where that
equation is off by s, the squared residual is within 2 ‖s‖² of its minimum.
"""

from collections.abc import Callable

import numpy as np

from ..solver import Projection

Map = Callable[[np.ndarray], np.ndarray]

_ACCURACY = 1e-9  # of the squared residual, relative


def by_eigenvectors(p: Projection) -> np.ndarray | None:
    """The dual form for a Hermitian H, whose eigenvectors make L diagonal. None if L is close to singular."""
    values, U = np.linalg.eigh(p.H)
    scale = np.abs(values).max()
    if values[0] <= 0 <= values[-1]:
        return None
    values, F = values / scale, p.H_next @ U[len(U) - p.H_next.shape[1] :] / scale
    inverse = 1 / (values[:, None] + values)
    squared = inverse * inverse
    rows = np.flatnonzero(p.rhs.any(axis=1))
    galerkin = -inverse * (U[rows].conj().T @ (p.rhs[np.ix_(rows, rows)] @ U[rows]))

    def weighted_outer_sums(w: np.ndarray) -> np.ndarray:
        """For each j, the sum over i of F_i w_i* / (λ_i + λ_j)²."""
        outer = F.T[:, :, None] * w.T.conj()[:, None, :]
        return (squared @ outer.reshape(len(outer), -1)).reshape(outer.shape)

    def by_column(blocks: np.ndarray, w: np.ndarray) -> np.ndarray:
        return np.einsum("jab,bj->aj", blocks, w)

    diagonal = np.eye(len(F)) + weighted_outer_sums(F)
    preconditioner = np.linalg.inv(diagonal)
    w = _dual_cg(
        lambda w: by_column(diagonal, w) + by_column(weighted_outer_sums(w), F),
        lambda s: by_column(preconditioner, s),
        F @ galerkin,
    )
    if w is None:
        return None
    return U @ (galerkin - squared * _symmetrized(F.conj().T @ w)) @ U.conj().T / scale


def by_dual(p: Projection) -> np.ndarray | None:
    """The dual form through a Schur form of H. Dearer per step, but it ends within N·r steps. None if it fails."""
    F = p.H_next @ p.last_block.T
    try:
        operator = p.lyapunov(np.zeros_like(p.last_block))
        galerkin = operator.solve(p.rhs)

        def correction(w: np.ndarray) -> np.ndarray:
            return operator.solve(operator.solve(_symmetrized(F.conj().T @ w), adjoint=True))

        w = _dual_cg(lambda w: w + F @ correction(w), lambda s: s, F @ galerkin)
    except np.linalg.LinAlgError:
        return None
    if w is None:
        return None
    Y = galerkin - correction(w)
    lower_bound = 4 * _dot(w, F @ galerkin) - 2 * _dot(w, w + F @ (galerkin - Y))
    return Y if _squared_residual(p.H, F, p.rhs, Y) <= (1 + 1e-4) * lower_bound else None


def by_normal_equations(p: Projection, start: np.ndarray, max_steps: int) -> tuple[np.ndarray, bool]:
    """CG on K Y + Y K + H Y H + H* Y H* = −(H* Q + Q H), K = H* H + F* F, preconditioned by K Y + Y K.

    It solves for the correction to `start`, in the basis that makes K diagonal. Also says whether it converged.
    """
    F = p.H_next @ p.last_block.T
    scale = np.linalg.norm(p.H, 1) + np.linalg.norm(F, 1)
    H, F, start = p.H / scale, F / scale, start * scale
    if _squared_residual(H, F, p.rhs, start) > _dot(p.rhs, p.rhs):
        start = np.zeros_like(start)
    _, sizes, Vh = np.linalg.svd(np.vstack([H, F]), full_matrices=False)
    V = Vh.conj().T
    diagonal = np.maximum(sizes[:, None] ** 2 + sizes**2, np.finfo(float).eps ** 2)
    inside, outside = _symmetrized(H @ start) + p.rhs, F @ start
    value = _dot(inside, inside) + 2 * _dot(outside, outside)
    gradient = -(Vh @ _symmetrized(H.conj().T @ inside + F.conj().T @ outside) @ V)
    H = Vh @ H @ V

    correction, direction, previous = np.zeros_like(start), np.zeros_like(start), 1.0
    for step in range(1, max_steps + 1):
        preconditioned = gradient / diagonal
        size = _dot(gradient, preconditioned)
        # The excess over the minimum is at most size / λ_min, and needing k steps shows that λ_min is about 1/k².
        if converged := size * step**2 <= _ACCURACY * value or value <= 0:
            break
        direction, previous = preconditioned + (size / previous) * direction, size
        image = diagonal * direction + _symmetrized(H @ direction @ H)
        length = size / _dot(direction, image)
        correction += length * direction
        gradient -= length * image
        value -= length * size
    return (start + V @ correction @ Vh) / scale, converged


def _dual_cg(apply: Map, precondition: Map, rhs: np.ndarray) -> np.ndarray | None:
    """CG with each direction made conjugate to all before it, which is cheap at N·r unknowns."""
    w, residual = np.zeros_like(rhs), rhs.copy()
    directions = images = np.empty((0, 2 * rhs.size if np.iscomplexobj(rhs) else rhs.size))
    while _dot(residual, residual) > _ACCURACY * _dot(w, rhs):
        if len(directions) > directions.shape[1] + 10:
            return None
        direction = np.array(precondition(residual), order="C")
        flat = direction.ravel().view(float)
        for _ in range(2):
            flat -= (images @ flat) @ directions
        image = np.ascontiguousarray(apply(direction))
        if not (energy := _dot(direction, image)) > 0:
            return None
        length = _dot(direction, residual) / energy
        w += length * direction
        residual -= length * image
        directions = np.vstack([directions, flat / np.sqrt(energy)])
        images = np.vstack([images, image.ravel().view(float) / np.sqrt(energy)])
    return w


def _squared_residual(H: np.ndarray, F: np.ndarray, Q: np.ndarray, Y: np.ndarray) -> float:
    inside, outside = _symmetrized(H @ Y) + Q, F @ Y
    return _dot(inside, inside) + 2 * _dot(outside, outside)


def _symmetrized(X: np.ndarray) -> np.ndarray:
    return X + X.conj().T


def _dot(X: np.ndarray, Y: np.ndarray) -> float:
    return float(np.vdot(X, Y).real)
