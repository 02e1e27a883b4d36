"""Which method solves an equation, and what is tried next if it fails."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...clock import Clock
from ...equations.formulation import Factors, Formulation
from ...settings import Settings
from ...solution import Step
from ...spaces.costs import Costs
from ...system.structure import unsupported
from ...system.system import SingularMass
from ...verdict import closed_loop
from ...verdict.eigenvalues import behind_signs, is_singular_to_rounding
from ...verdict.outcome import AT_ROUNDING, CONVERGED, GAVE_UP, Ending, Finding, Outcome, Spectrum
from ...verdict.wording import is_good
from ..adi.correction import can_be_corrected
from ..adi.iteration import solve_by_adi
from ..dense import solve_densely
from ..projection.driver import Driver
from ..projection.guard import GuardedStrategy

# Numbers of states. Up to the first, a dense solve takes a moment; up to the second, its safety is worth the wait.
_ALWAYS_DENSE = 200
_DENSE_IF_BADLY_SCALED = 500
_DENSE_IN_SECONDS = 1500
_DENSE_AT_MOST = 4000
_DENSE_RICCATI_AT_MOST = 1500
_DENSE_ENTRIES = 5e7  # of the factor, with its algebraic rows
_BASIS_PER_COLUMN = 12  # what a fast iteration needs for each column of C


@dataclass(frozen=True)
class Course:
    formulation: Formulation
    strategy: GuardedStrategy
    settings: Settings
    clock: Clock
    callback: Callable[[Step], Any] | None
    diagnose: bool
    is_open: bool
    """Whether the caller asked for nothing that concerns the iteration."""

    def follow(self) -> Outcome:
        formulation = self.formulation
        try:
            return self._first_choice()
        except SingularMass:
            if not formulation.posed.discrete:
                where = "without its zero rows and columns" if formulation.algebraic.any() else "with no zero row"
                raise unsupported(f"it is singular to rounding {where}") from None
            # The mass matrix is A + E, so −1 is an eigenvalue.
            return self._without_steps(1.0, AT_ROUNDING, Finding(Spectrum.ON_AXIS, complex(math.inf)))

    def _first_choice(self) -> Outcome:
        formulation, system = self.formulation, self.formulation.system
        if system.rhs_norm == 0:
            return self._examined(self._without_steps(0.0, CONVERGED), False)
        n, width = system.C.shape
        small = max(_DENSE_IF_BADLY_SCALED if formulation.scaling else _ALWAYS_DENSE, _BASIS_PER_COLUMN * width)
        if self._may_go_dense() and n <= small:
            return self._dense_first()
        with self.clock.phase("setup"):
            suits_adi = self.is_open and formulation.pencil.is_hermitian
            suits_adi = suits_adi and self._costs.adi_pays(width, can_be_corrected(formulation))
        if suits_adi and (outcome := self._by_adi()):
            return outcome
        return self._projection_first(has_tried_adi=suits_adi) if self.is_open else self._iterated()

    @cached_property
    def _costs(self) -> Costs:
        return Costs(self.formulation.system, self.settings.tol)

    def _without_steps(self, residual: float, ending: Ending, finding: Finding | None = None) -> Outcome:
        factors = Factors(self.formulation.posed.C[:, :0], np.zeros(0), residual, residual)
        space = "polynomial" if self.settings.space == "auto" else self.settings.space
        return Outcome(factors=factors, estimate=residual, ending=ending, space=space, finding=finding)

    def _may_go_dense(self) -> bool:
        n, equation = self.formulation.pencil.n, self.formulation.posed
        most = _DENSE_AT_MOST if equation.G is None else _DENSE_RICCATI_AT_MOST
        return self.is_open and n <= most and n * equation.n <= _DENSE_ENTRIES

    def _dense_first(self) -> Outcome:
        dense = self._dense()
        if self._is_settled(dense) or self.formulation.posed.G is not None:
            return dense
        # A Krylov space stays clear of the modes that C does not reach, so they cannot make its equation singular.
        iterated = self._iterated()
        if iterated.factors.worse_residual <= self.settings.tol and dense.finding and dense.finding.leaves_no_solution:
            return replace(iterated, finding=dense.finding)
        return dense

    def _projection_first(self, has_tried_adi: bool) -> Outcome:
        n, is_riccati = self.formulation.pencil.n, self.formulation.posed.G is not None
        projected = self._iterated(most_columns=n // 2 if self._may_go_dense() else n)
        is_hopeless = projected.finding is not None and projected.finding.leaves_no_solution
        if self._is_settled(projected) or (is_hopeless and n > _DENSE_IF_BADLY_SCALED):
            return projected
        may_try_adi = n > _DENSE_IF_BADLY_SCALED and projected.space == "rational" and not (has_tried_adi or is_riccati)
        if may_try_adi and (outcome := self._by_adi()):
            return outcome
        if may_try_adi and n > _DENSE_IN_SECONDS and is_singular_to_rounding(self.formulation.system):
            return replace(projected, ending=Ending("breakdown"), finding=Finding(Spectrum.SINGULAR))
        dense = self._dense() if self._may_go_dense() else None
        if dense and (self._is_settled(dense) or dense.finding):
            return dense
        if projected.ending == GAVE_UP:
            examined = self._examined(projected, True, however_rough=not is_riccati)
            if examined.finding and examined.finding.kind is Spectrum.UNSTABLE:
                return replace(examined, ending=Ending("stagnated", "it makes no progress; name a space to persist"))
            projected = self._iterated()
        is_better = dense is not None and projected.factors.scaled_residual < min(dense.factors.scaled_residual, 1e-2)
        return projected if dense is None or is_better else dense

    def _by_adi(self) -> Outcome | None:
        outcome = solve_by_adi(self.formulation, self._costs, self.settings.tol, self.clock)
        return outcome if outcome and self._is_settled(outcome := self._examined(outcome, True)) else None

    def _is_settled(self, outcome: Outcome) -> bool:
        if outcome.finding and outcome.finding.kind in (Spectrum.INDEFINITE, Spectrum.NOT_STABILIZED):
            return False
        if outcome.space == "dense":
            return outcome.error is not None and outcome.error <= 1e-4
        if outcome.factors.worse_residual <= self.settings.tol:
            return True
        is_close = (outcome.error or outcome.factors.scaled_residual) <= max(self.settings.tol, 1e-4)
        return outcome.ending.by_rounding and is_close and is_good(outcome, self.formulation.accuracy(outcome.factors))

    def _dense(self) -> Outcome:
        return solve_densely(self.formulation, self.settings.tol, self.settings.balances, self.clock)

    def _iterated(self, most_columns: int | None = None) -> Outcome:
        with self.clock.phase("setup"):
            driver = Driver(
                self.formulation,
                self._costs,
                self.strategy,
                self.settings,
                self.clock,
                self.callback,
                self.diagnose,
                most_columns,
            )
        return self._examined(driver.run(), driver.can_afford_factorization)

    def _examined(self, outcome: Outcome, may_factorize: bool, however_rough: bool = False) -> Outcome:
        """With what the eigenvalues say of an answer that is worth the trouble."""
        formulation = self.formulation
        if outcome.finding or not (however_rough or outcome.factors.scaled_residual <= max(self.settings.tol, 1e-2)):
            return outcome
        with formulation.system.aside(), np.errstate(all="ignore"):
            if formulation.posed.G is None:
                return replace(outcome, finding=behind_signs(formulation, outcome.factors, may_factorize))
            return replace(outcome, finding=closed_loop.examine(formulation, outcome.factors, may_factorize))
