"""What a strategy sees."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...kernels.equation import ProjectedEquation
from ...kernels.modified import ModifiedOperator


class Projection:
    """The projected problem at one step, read-only: A V = V H + V_next H_next E_m*, with V of N columns.

    A strategy picks M (N × r), and X = V Y V* where (H + M E_m*) Y + Y (H + M E_m*)* + rhs = 0.
    Deflation and restarts change r, so take it from `last_block`.
    """

    H: np.ndarray
    """N × N."""
    H_next: np.ndarray
    """r columns; fewer than r rows at a step that deflates."""
    hermitian: bool
    """Whether H is Hermitian."""
    weighted: bool
    """Whether residuals as posed weigh the small residual by E, so that they differ from its Frobenius norm."""
    iteration: int
    """This step, from 1, across cycles."""
    cycle: int
    """From 1."""
    residuals: np.ndarray
    """The relative residuals of all earlier checks."""
    _equation: ProjectedEquation
    _warnings: list[str]

    def __init__(
        self, equation: ProjectedEquation, iteration: int, cycle: int, residuals: Sequence[float], warnings: list[str]
    ) -> None:
        relation = equation.relation
        vars(self).update(
            H=_read_only(relation.H),
            H_next=_read_only(relation.H_next),
            hermitian=relation.hermitian,
            weighted=relation.metric is not None,
            iteration=iteration,
            cycle=cycle,
            residuals=_read_only(np.array(residuals, float)),
            _equation=equation,
            _warnings=warnings,
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot set p.{name}: p is read-only")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete p.{name}: p is read-only")

    @cached_property
    def last_block(self) -> np.ndarray:
        """E_m: the last r columns of the N × N identity."""
        size, width = len(self.H), self.H_next.shape[1]
        return _read_only(np.eye(size, width, width - size, self.H.dtype))

    @cached_property
    def rhs(self) -> np.ndarray:
        """(V* C)(V* C)*, N × N. After a restart it is the projected residual, which is indefinite."""
        return _read_only(self._equation.rhs)

    def solve(self, B: np.ndarray, shift: complex = 0, adjoint: bool = False) -> np.ndarray:
        """(H − shift I)⁻¹ B, or (H − shift I)⁻* B. A singular matrix raises LinAlgError, which skips the step."""
        B = np.asarray(B)
        if B.ndim not in (1, 2) or len(B) != len(self.H):
            raise ValueError(f"p.solve needs a block with {len(self.H)} rows, not one of shape {B.shape}")
        return self._equation.shifted_solve(B, shift, adjoint)

    def residual(self, M: np.ndarray) -> float:
        """The relative residual that M would give, as the trace would record it; infinite if it gives no Y."""
        return self._equation.residual(self._candidate(M))

    def solution(self, M: np.ndarray) -> np.ndarray:
        """The Y that M would give. Raises LinAlgError if there is none."""
        return self._equation.solution(self._candidate(M))

    def lyapunov(self, M: np.ndarray) -> ModifiedOperator:
        """For K = H + M E_m*, an object whose `solve(W, adjoint=False)` gives Y with K Y + Y K* + W = 0.

        With `adjoint`, K* Y + Y K + W = 0. One Schur form serves all its solves. Its `times(X, W=None, adjoint=False)`
        gives Y X by the fast kernels, for `rhs` or for L R* + R L* with W = (L, R).
        """
        return self._equation.lyapunov(self._candidate(M))

    def warn(self, message: str) -> None:
        """Put a caveat, such as an inner solve that stopped short, into the solution's message."""
        self._warnings.append(message)

    def _candidate(self, M: np.ndarray) -> np.ndarray:
        M = np.asarray(M)
        if M.shape != self.last_block.shape:
            raise ValueError(f"M must have shape {self.last_block.shape}, not {M.shape}")
        return M if self.H.dtype.kind == "c" else M.real


def _read_only(X: np.ndarray) -> np.ndarray:
    view = X.view()
    view.flags.writeable = False
    return view
