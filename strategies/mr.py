import numpy as np

from ..solver import Projection
from .least_squares.dual import by_dual
from .least_squares.eigenvectors import by_eigenvectors
from .least_squares.normal_equations import by_normal_equations
from .least_squares.problem import LeastSquares
from .least_squares.subspace import RecycledSubspace
from .pmr import pmr


class MinimalResidual:
    """Minimal residual: the Y that minimises ‖R‖_F over all Y. It may be indefinite, and cannot restart.

    No Kronecker matrix is formed. For a Hermitian definite H, CG runs on the dual problem, which has N·r unknowns, in
    H's eigenvectors; a large H is first projected on a rational Krylov space that later checks reuse. For any other H,
    preconditioned CG runs on the normal equations, from the last Y. Where that is slow, the dual problem is solved
    through a Schur form.
    """

    def __init__(self) -> None:
        self._last_diagonal, self._last_Y = np.zeros(0), np.zeros((0, 0))
        self._subspace = RecycledSubspace()
        self._dual_until = 0
        """Once CG has been slow, the dual form serves until H has this size."""

    def projected_solution(self, p: Projection) -> np.ndarray:
        # What the last check learned holds if H has only grown since. A rational space also rotates its basis.
        diagonal, known = p.H.diagonal().copy(), len(self._last_diagonal)
        has_grown = 0 < known < len(diagonal) and np.array_equal(diagonal[:known], self._last_diagonal)
        if not has_grown:
            self._subspace = RecycledSubspace()
        Y = self._subspace.minimiser(p) if p.hermitian and has_grown else None
        if Y is None and p.hermitian:
            Y = by_eigenvectors(p)
        if Y is None and len(p.H) < self._dual_until:
            Y = by_dual(p)
        if Y is None:
            Y = self._iterate(p, has_grown and len(diagonal) - known <= 4 * p.last_block.shape[1])
        self._last_diagonal, self._last_Y = diagonal, Y
        return Y

    def _iterate(self, p: Projection, is_last_near: bool) -> np.ndarray:
        problem = LeastSquares.of(p)
        start = np.pad(self._last_Y, (0, len(p.H) - len(self._last_Y))) if is_last_near else _fresh_start(p, problem)
        Y, converged = by_normal_equations(problem, start, max_steps=min(150, 10 + 2 * len(p.H)))
        if converged:
            return Y
        if len(p.H) >= self._dual_until and (dual := by_dual(p)) is not None:
            self._dual_until = 3 * len(p.H) // 2
            return dual
        Y, converged = by_normal_equations(problem, Y, max_steps=5000)
        if not converged:
            p.warn("mr's inner solve stopped short of the minimum")
        return Y


def _fresh_start(p: Projection, problem: LeastSquares) -> np.ndarray:
    """PMR's Y, unless that is worse than none."""
    try:
        return min(p.solution(pmr(p)), np.zeros_like(p.H), key=problem.squared_residual)
    except np.linalg.LinAlgError:
        return np.zeros_like(p.H)
