"""A X E* + E X A* + Σ N_k X N_k* + C C* = 0."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..blocks import adjoint
from ..equations.equation import Equation
from ..equations.lyapunov import Lyapunov
from ..errors import InputError
from ..kernels.dense import DenseAnswer, DenseEquation, as_array
from ..system.balancing import Scaling, scale_entries
from ..system.inputs import Operator, checked_matrix, named_couplings
from ..system.products import are_real, as_operator, guarded, multiply
from ..system.residual import ResidualByRank, true_residuals
from ..system.system import System
from ..verdict.outcome import Finding, Spectrum
from .dense import DenseBilinear

_SINGULAR_MASS = "a bilinear equation takes no singular E; eliminate the algebraic states first"


@dataclass(frozen=True, kw_only=True)
class Bilinear(Lyapunov):
    N: tuple[Operator, ...]

    name = "bilinear"

    @classmethod
    def of(cls, ordinary: Equation, N: Any) -> Self:
        """Raises InputError."""
        if ordinary.discrete:
            raise InputError("a bilinear equation is solved in continuous time only; leave out discrete")
        if ordinary.E is not None and not all(abs(ordinary.E).sum(axis=axis).all() for axis in (0, 1)):
            raise InputError(_SINGULAR_MASS)
        N = tuple(_checked(X, name, ordinary.n) for name, X in named_couplings(N))
        C = ordinary.C if are_real(*N) else ordinary.C.astype(complex)
        solver = ordinary.shifted_solver
        return cls(A=ordinary.A, C=C, E=ordinary.E, signs=ordinary.signs, shifted_solver=solver, N=N)

    def ordinary(self, C: np.ndarray, signs: np.ndarray) -> Lyapunov:
        """Without N, and with this constant term."""
        return Lyapunov(A=self.A, C=np.asfortranarray(C), E=self.E, signs=signs, shifted_solver=self.shifted_solver)

    def residual_by_rank(self, Z: np.ndarray, D: np.ndarray) -> ResidualByRank:
        def terms(AZ: np.ndarray, EZ: np.ndarray, rest: np.ndarray) -> ResidualByRank:
            C, NZ = np.hsplit(rest, [self.C.shape[1]])
            return _ResidualByRank(AZ, EZ, NZ, C, self.signs, D)

        return true_residuals(self.A, self.E, np.hstack([self.C, *(multiply(N, Z) for N in self.N)]), Z, terms)

    def dense(self, system: System) -> DenseBilinear:
        return DenseBilinear.of(system, N=[as_array(N) for N in self.N])

    def dense_finding(self, system: System, dense: DenseEquation, answer: DenseAnswer | None) -> Finding | None:
        assert isinstance(dense, DenseBilinear)
        if answer is None:
            return None
        return without_anti_stability(super().dense_finding(system, dense, answer)) or dense.instability()

    def explain_singular_mass(self, has_algebraic_states: bool) -> Finding:
        raise InputError(_SINGULAR_MASS)

    def scaled(self, scaling: Scaling) -> Self:
        return replace(super().scaled(scaling), N=tuple(_scaled(N, scaling) for N in self.N))

    def with_rows(self, order: np.ndarray) -> Self:
        N = (as_operator(lambda V, N=N: multiply(N, V)[order], self.n, are_real(N)) for N in self.N)  # type: ignore[misc]
        return replace(super().with_rows(order), N=tuple(N))


def without_anti_stability(finding: Finding | None) -> Finding | None:
    """Negating A negates the ordinary equation's X, but gives another bilinear equation."""
    return finding._replace(kind=Spectrum.UNSTABLE) if finding and finding.kind is Spectrum.ANTI_STABLE else finding


class _ResidualByRank(ResidualByRank):
    def __init__(
        self, AZ: np.ndarray, EZ: np.ndarray, NZ: np.ndarray, C: np.ndarray, signs: np.ndarray, D: np.ndarray
    ) -> None:
        """NZ has the blocks N_k Z side by side."""
        super().__init__(AZ * D, EZ, C, signs)
        self._NZ, self._D = NZ, D

    def matrix(self, rank: int) -> np.ndarray:
        weights = np.resize(self._D * (np.arange(len(self._D)) < rank), self._NZ.shape[1])
        return super().matrix(rank) + (self._NZ * weights) @ adjoint(self._NZ)


def _checked(X: Any, name: str, n: int) -> Operator:
    X = X if isinstance(X, LinearOperator) else checked_matrix(X, name)
    if X.shape != (n, n):
        raise InputError(f"{name} must have the shape of A, {(n, n)}, but has shape {X.shape}")
    return as_operator(guarded(X.matmat, name, are_real(X)), n, are_real(X)) if isinstance(X, LinearOperator) else X


def _scaled(N: Operator, scaling: Scaling) -> Operator:
    if not isinstance(N, LinearOperator):
        return scale_entries(N, scaling.left, scaling.right)
    left, right = scaling.left[:, None], scaling.right[:, None]
    return as_operator(lambda V: left * multiply(N, right * V), len(left), are_real(N))
