"""A matrix equation, and the changes of coordinates that keep its solution."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..blocks import BlockMap, frobenius, inner
from ..errors import InputError
from ..system.inputs import Matrix, Operator, checked_block, checked_pencil
from ..system.products import are_real, guarded

ShiftedSolver = Callable[[Any], BlockMap]


class Scaling(NamedTuple):
    """Diagonal L and T: the scaled model is L A T, L E T, L C and T G, and X = T X_scaled T."""

    left: np.ndarray
    right: np.ndarray
    spread: float
    """The ratio of the largest scale to the smallest."""


@dataclass(frozen=True)
class Equation:
    """A X E* + E X A* + C C* = 0; with G, less E X G G* X E*; if `discrete`, A X A* − E X E* + C C* = 0."""

    A: Operator
    C: np.ndarray
    E: Matrix | None
    G: np.ndarray | None = None
    discrete: bool = False
    shifted_solver: ShiftedSolver | None = None
    """The user's, in place of factorising A − σE."""

    @classmethod
    def checked(
        cls, A: Any, C: Any, E: Any, G: Any, discrete: Any, shifted_solver: Any = None, rhs_name: str = "C"
    ) -> "Equation":
        A, E = checked_pencil(A, E)
        C = checked_block(C, rhs_name, A.shape[0])
        G = None if G is None else checked_block(G, "G", A.shape[0])
        if not isinstance(discrete, bool | np.bool_):
            raise InputError(f"discrete must be True or False, not {discrete!r}")
        if discrete and G is not None:
            raise InputError("Riccati equations are solved in continuous time only")
        solver = None if shifted_solver is None else _guarded_solver(shifted_solver, are_real(A, E))
        return cls(A, np.asfortranarray(C, float if are_real(A, C, E, G) else complex), E, G, bool(discrete), solver)

    @property
    def n(self) -> int:
        return len(self.C)

    @cached_property
    def rhs_norm(self) -> float:
        return frobenius(inner(self.C, self.C))

    def divided(self, scale: float) -> "Equation":
        """The equation for X / scale²."""
        return replace(self, C=self.C / scale, G=None if self.G is None else self.G * scale)

    def with_rows(self, order: np.ndarray) -> "Equation":
        """Reordering the rows changes neither X nor the norm of a residual."""
        assert self.E is not None
        solver = self._solver_between(lambda B: B[np.argsort(order)], lambda X: X)
        C = np.asfortranarray(self.C[order])
        return replace(self, A=self.A[order], E=self.E[order], C=C, shifted_solver=solver)  # type: ignore[index]

    def scaled(self, scaling: Scaling) -> "Equation":
        left, right = scaling.left[:, None], scaling.right[:, None]
        return replace(
            self,
            A=scale_entries(self.A, scaling.left, scaling.right),
            E=None if self.E is None else scale_entries(self.E, scaling.left, scaling.right),
            C=np.asfortranarray(self.C * left),
            G=None if self.G is None else self.G * right,
            shifted_solver=self._solver_between(lambda B: B / left, lambda X: X / right),
        )

    def _solver_between(self, before: BlockMap, after: BlockMap) -> ShiftedSolver | None:
        def solver(shift: complex) -> BlockMap:
            solve = self.shifted_solver(shift)  # type: ignore[misc]
            return lambda B: after(solve(before(B)))

        return solver if self.shifted_solver else None


def scale_entries(X: Any, left: np.ndarray, right: np.ndarray) -> Matrix:
    """diag(left) X diag(right)."""
    if not sparse.issparse(X):
        return X * (left[:, None] * right)
    factors = np.repeat(left, np.diff(X.indptr)) * right[X.indices]
    return sparse.csr_array((X.data * factors, X.indices, X.indptr), shape=X.shape)


def _guarded_solver(shifted_solver: Any, is_real: bool) -> ShiftedSolver:
    if not callable(shifted_solver):
        raise InputError("shifted_solver must be a function from σ to a function that solves (A − σE) X = B")

    def solver(shift: complex) -> BlockMap:
        solve = shifted_solver(shift)
        if not callable(solve):
            raise InputError(f"shifted_solver(σ) must return a function of B, not {type(solve).__name__}")
        return guarded(solve, "shifted_solver", is_real and not shift.imag)

    return solver
