"""A X E* + E X A* − E X G G* X E* + C C* = 0, for the X with a stable closed loop A − E X G G*."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..blocks import BlockMap, adjoint, frobenius, inner
from ..kernels.dense import DenseAnswer, DenseEquation
from ..kernels.equation import Projector
from ..kernels.riccati import DenseRiccati, RiccatiProjector
from ..system.balancing import Scaling
from ..system.products import norm_estimate
from ..system.residual import ResidualByRank
from ..system.system import System
from ..verdict.closed_loop import check_closed_loop
from ..verdict.outcome import Finding, Spectrum
from .equation import Equation


@dataclass(frozen=True, kw_only=True)
class Riccati(Equation):
    G: np.ndarray

    name = "Riccati"
    is_linear = False
    why_no_restarts = "A would become the closed loop"

    def times_G_adjoint(self, system: System) -> BlockMap:
        """G* times a block on the system's states, which lack any algebraic ones."""
        return lambda states: inner(self.G, system.pencil.lift(states))

    def residual_terms(
        self, AZ: np.ndarray, EZ: np.ndarray, C: np.ndarray, Z: np.ndarray, D: np.ndarray
    ) -> ResidualByRank:
        return ResidualByRank(AZ * D, EZ, C, self.signs, gain=inner(Z, self.G) * D[:, None])

    def projector(self, system: System, kernel: str) -> Projector:
        times_G_adjoint = self.times_G_adjoint(system)
        return RiccatiProjector(system.rhs_norm, kernel, lambda V: adjoint(times_G_adjoint(system.mass.states(V))))

    def dense(self, system: System) -> DenseEquation:
        return DenseRiccati.of(system, G=adjoint(self.times_G_adjoint(system)(np.eye(system.n))))

    def dense_finding(self, system: System, dense: DenseEquation, answer: DenseAnswer | None) -> Finding | None:
        is_stabilized = answer is not None and answer.eigenvalues.real.max() < 0
        return None if is_stabilized else Finding(Spectrum.NOT_STABILIZABLE)

    def check_stability(self, system: System, states: np.ndarray, D: np.ndarray, may_factorize: bool) -> Finding | None:
        return check_closed_loop(system, self.times_G_adjoint(system), states, D, may_factorize)

    def feedback(self, system: System, states: np.ndarray, D: np.ndarray) -> np.ndarray:
        return system.pencil.times_E(states @ (D[:, None] * adjoint(self.times_G_adjoint(system)(states))))

    def size_of_terms(self, Z: np.ndarray, D: np.ndarray) -> float:
        gain = Z @ (inner(Z, self.G) * D[:, None])
        return super().size_of_terms(Z, D) + (norm_estimate(self.E) * frobenius(gain)) ** 2

    def divided(self, scale: float) -> Self:
        return replace(super().divided(scale), G=self.G * scale)

    def scaled(self, scaling: Scaling) -> Self:
        return replace(super().scaled(scaling), G=self.G * scaling.right[:, None])
