"""A X E* + E X A* + C C* = 0."""

import numpy as np

from ..kernels.dense import DenseAnswer, DenseEquation, as_array
from ..kernels.equation import Projector
from ..system.residual import ResidualByRank
from ..system.system import System
from ..verdict.eigenvalues import explain_negative_part, judge_spectrum
from ..verdict.outcome import Finding
from ..verdict.stability import find_unstable_eigenvalue
from ..verdict.thresholds import ACCURATE
from .equation import Equation

# What rounding makes of the eigenvalue 0, beside the largest one.
_ROUNDED_ZERO = 1e-15
_SPLIT_ZERO = 1e-3  # if it belongs to a Jordan block


class Lyapunov(Equation):
    name = "Lyapunov"
    is_linear = True

    def residual_terms(
        self, AZ: np.ndarray, EZ: np.ndarray, C: np.ndarray, Z: np.ndarray, D: np.ndarray
    ) -> ResidualByRank:
        return ResidualByRank(AZ * D, EZ, C, self.signs)

    def projector(self, system: System, kernel: str) -> Projector:
        return Projector(system.rhs_norm, kernel)

    def dense(self, system: System) -> DenseEquation:
        return DenseEquation.of(system)

    def dense_finding(self, system: System, dense: DenseEquation, answer: DenseAnswer | None) -> Finding | None:
        if answer is None:
            return None
        is_solved, moduli = answer.norm_error <= ACCURATE, np.abs(answer.eigenvalues)
        # Far from normal, A can be singular to rounding although none of its eigenvalues is small.
        is_suspect = moduli.min() <= (_ROUNDED_ZERO if is_solved else _SPLIT_ZERO) * moduli.max()
        is_singular = is_suspect and system.pencil.factorizer.nonsingular(as_array(system.pencil.A)) is None
        return judge_spectrum(answer.eigenvalues, self.discrete, is_solved=is_solved, is_singular=is_singular)

    def check_stability(self, system: System, states: np.ndarray, D: np.ndarray, may_factorize: bool) -> Finding | None:
        if not self.has_semidefinite_rhs:  # X is then indefinite for a stable A too
            return None
        return explain_negative_part(system, states, D, self.discrete, may_factorize)

    def test_stability(self, system: System) -> Finding | None:
        # With an indefinite constant term X is no Gramian. A caller's own solver is not troubled with further poles.
        return find_unstable_eigenvalue(system) if self.has_semidefinite_rhs and not self.shifted_solver else None
