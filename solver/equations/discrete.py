"""A X A* − E X E* + C C* = 0, which is the continuous equation for A − E, A + E and √2 C."""

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..kernels.dense import DenseEquation, DenseStein, as_array
from ..system.inputs import Operator
from ..system.pencil import CayleyPencil, Pencil, combination
from ..system.products import norm_estimate
from ..system.residual import ResidualByRank, hermitian_norm
from ..system.system import System
from ..verdict.outcome import Finding, Spectrum
from .lyapunov import Lyapunov


class DiscreteLyapunov(Lyapunov):
    name = "discrete Lyapunov"
    discrete = True

    def residual_terms(
        self, AZ: np.ndarray, EZ: np.ndarray, C: np.ndarray, Z: np.ndarray, D: np.ndarray
    ) -> ResidualByRank:
        return ResidualByRank((AZ - EZ) * (D / 2), AZ + EZ, C, self.signs)

    def dense(self, system: System) -> DenseEquation:
        """As posed, since A + E can be singular to rounding for a stable A that is far from normal."""
        assert isinstance(system.pencil, CayleyPencil)
        pencil = system.pencil.discrete
        A, E = as_array(pencil.A), None if pencil.E is None else as_array(pencil.E)
        if E is not None and pencil.factorizer.nonsingular(E) is None:
            return super().dense(system)
        return DenseStein(A, E, pencil.restrict(self.C).astype(system.dtype), self.signs, hermitian=False)

    def in_continuous_time(self, pencil: Pencil, C: np.ndarray) -> tuple[Pencil, np.ndarray]:
        return CayleyPencil(pencil), np.sqrt(2) * C

    @property
    def rates(self) -> Operator:
        return self.A if isinstance(self.A, LinearOperator) else combination(self.A, self.E, -1)

    def explain_singular_mass(self, has_algebraic_states: bool) -> Finding:
        return Finding(Spectrum.NO_CAYLEY_TRANSFORM)

    def size_of_terms(self, Z: np.ndarray, D: np.ndarray) -> float:
        A, E = norm_estimate(self.A), norm_estimate(self.E)
        return (A * A + E * E) * hermitian_norm(Z, D)
