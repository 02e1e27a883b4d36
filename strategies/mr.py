import numpy as np

from ..solver import Projection
from . import least_squares
from .pmr import pmr


class MinimalResidual:
    """Minimal residual: the Y that minimises ‖R‖_F over all Y. It may be indefinite, and cannot restart."""

    def __init__(self) -> None:
        self._far_from_normal = False

    def projected_solution(self, p: Projection) -> np.ndarray:
        if p.hermitian and (Y := least_squares.by_eigenvectors(p)) is not None:
            return Y
        if self._far_from_normal and (Y := least_squares.by_dual(p)) is not None:
            return Y
        try:
            start = p.solution(pmr(p))
        except np.linalg.LinAlgError:
            start = np.zeros_like(p.H)
        Y, converged = least_squares.by_normal_equations(p, start, max_steps=150)
        if converged:
            return Y
        if not self._far_from_normal and (dual := least_squares.by_dual(p)) is not None:
            self._far_from_normal = True
            return dual
        Y, converged = least_squares.by_normal_equations(p, Y, max_steps=5000)
        if not converged:
            p.warn("mr's inner solve stopped short of the minimum")
        return Y
