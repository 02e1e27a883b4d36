"""A X A* − E X E* + C C* = 0, which is the continuous equation for A − E, A + E and √2 C."""

import math

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..system.inputs import Operator
from ..system.pencil import CayleyPencil, Pencil, combination
from ..system.products import norm_estimate
from ..system.residual import ResidualByRank, hermitian_norm
from ..verdict.outcome import Finding, Spectrum
from .lyapunov import Lyapunov


class DiscreteLyapunov(Lyapunov):
    name = "discrete Lyapunov"
    discrete = True

    def residual_terms(
        self, AZ: np.ndarray, EZ: np.ndarray, C: np.ndarray, Z: np.ndarray, D: np.ndarray
    ) -> ResidualByRank:
        return ResidualByRank((AZ - EZ) * (D / 2), AZ + EZ, C, self.signs)

    def in_continuous_time(self, pencil: Pencil, C: np.ndarray) -> tuple[Pencil, np.ndarray]:
        return CayleyPencil(pencil), np.sqrt(2) * C

    @property
    def rates(self) -> Operator:
        return self.A if isinstance(self.A, LinearOperator) else combination(self.A, self.E, -1)

    def explain_singular_mass(self, has_algebraic_states: bool) -> Finding:
        """The mass matrix is A + E, so −1 is an eigenvalue. The Cayley transform takes that to infinity."""
        return Finding(Spectrum.ON_AXIS, complex(math.inf))

    def size_of_terms(self, Z: np.ndarray, D: np.ndarray) -> float:
        A, E = norm_estimate(self.A), norm_estimate(self.E)
        return (A * A + E * E) * hermitian_norm(Z, D)
