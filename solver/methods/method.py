"""The protocol of a method, and what each of them is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from scipy import sparse

from ..clock import Clock
from ..equations.equation import Equation
from ..equations.formulation import Formulation
from ..errors import InputError
from ..settings import Settings
from ..solution import Check
from ..spaces.costs import Costs
from ..spaces.plugin import Space
from ..system.factorization import Factorizer
from ..system.system import SingularMass
from ..verdict.distance import Distance
from ..verdict.outcome import AT_ROUNDING, CONVERGED, Ending, Finding, Outcome
from ..verdict.slow_modes import BOUND_SLACK, reciprocal_limit, room_for_slow_modes
from ..verdict.thresholds import USABLE

if TYPE_CHECKING:
    from .projection.strategy import Strategy

# The cost model's seconds for one factorisation.
_INSTANT = 0.03
_AFFORDABLE = 5.0
_BEARABLE = 30.0  # where nothing else gives what the caller has asked for


class Method(Protocol):
    @property
    def name(self) -> str: ...

    def refusal(self, task: "Task") -> str:
        """Why it cannot take this task; empty if it can."""

    def solve(self, task: "Task") -> Outcome:
        """Its best factors, whether or not they are within the tolerance."""


@dataclass(frozen=True)
class Task:
    """One call of `solve`. The attempts of `auto` share it, and with it the clock and the counts."""

    equation: Equation
    settings: Settings
    clock: Clock
    strategy: "Strategy | None" = None
    space: Space | None = None
    callback: Callable[[Check], Any] | None = None
    diagnostics: bool = False
    exact: Distance | None = None
    outputs: sparse.csr_array | None = None

    @cached_property
    def formulation(self) -> Formulation:
        with self.clock.phase("setup"):
            return Formulation(self.equation, self.settings.balances, Factorizer(self.settings.factorizer), self.clock)

    @cached_property
    def costs(self) -> Costs:
        return Costs(self.formulation.system, self.settings.tol)

    def with_tol(self, tol: float) -> "Task":
        """It shares the formulation, and with that the counts."""
        if tol == self.settings.tol:
            return self
        task = replace(self, settings=replace(self.settings, tol=tol))
        vars(task)["formulation"] = self.formulation
        return task

    @property
    def factorizing_is_instant(self) -> bool:
        return self.formulation.pencil.can_shift and self.costs.factorization_seconds <= _INSTANT

    @property
    def factorizing_is_affordable(self) -> bool:
        return self.formulation.pencil.can_shift and self.costs.factorization_seconds <= _AFFORDABLE

    @property
    def factorizing_is_bearable(self) -> bool:
        return self.formulation.pencil.can_shift and self.costs.factorization_seconds <= _BEARABLE

    @property
    def projection_options(self) -> list[str]:
        """The options that were given and that mean something to a projection only."""
        given = {
            "strategy": self.strategy is not None,
            "space": self.space is not None,
            "mem_max": self.settings.mem_max is not None,
            "kernel": self.settings.kernel != "auto",
        }
        return [name for name, is_given in given.items() if is_given]

    def refuse_projection_options(self, method: str) -> str:
        if not (options := self.projection_options):
            return ""
        return f"the method {method} has no {options[0]}, which belongs to a projection; leave out one of the two"


def run(method: Method, task: Task) -> Outcome:
    """Raises InputError for a combination that cannot work."""
    if refusal := method.refusal(task):
        raise InputError(refusal)
    formulation = task.formulation
    try:
        if formulation.system.rhs_norm == 0:
            zero = zero_solution(method, task)
            # X = 0 solves a Riccati equation too, but need not stabilise. An iteration has nothing to start from.
            if not (zero.finding and zero.finding.refutes_answer and method.name in ("auto", "dense")):
                return zero
        return method.solve(task)
    except SingularMass:
        finding = task.equation.explain_singular_mass(bool(formulation.algebraic.any()))
        return without_steps(method, task, AT_ROUNDING, finding)


def zero_solution(method: Method, task: Task) -> Outcome:
    """For an equation without a constant term."""
    return check_stability(task, without_steps(method, task, CONVERGED), may_factorize=False)


def without_steps(method: Method, task: Task, ending: Ending, finding: Finding | None = None) -> Outcome:
    """X = 0. Where `auto` had nothing to choose, it counts as a projection on no columns."""
    factors = task.formulation.no_factors()
    return Outcome(
        method="projection" if method.name == "auto" else method.name,
        space="polynomial" if task.settings.space == "auto" else task.settings.space,
        factors=factors,
        estimate=factors.residual,
        ending=ending,
        finding=finding,
    )


def check_stability(task: Task, outcome: Outcome, may_factorize: bool) -> Outcome:
    """Look for unstable eigenvalues, unless the residual is too large for the factors to say anything about them."""
    if outcome.finding or not outcome.factors.scaled_residual <= max(task.settings.tol, USABLE):
        return outcome
    system, finding = task.formulation.system, task.formulation.check_stability(outcome.factors, may_factorize)
    if may_factorize and not (finding and finding.concerns_model):
        with system.aside(), np.errstate(all="ignore"):
            # An unstable mode would have shown in X if C drives it, which is likely only for inputs at most states.
            if system.pencil.has_hermitian_matrices or not (
                system.is_driven_widely and entries_vouch_for(task, outcome)
            ):
                finding = task.formulation.solved.test_stability(system) or finding
    return replace(outcome, finding=finding)


def entries_vouch_for(task: Task, outcome: Outcome) -> bool:
    """Whether A's entries leave no room for a slow mode that matters, which spares ordinary problems a factorisation.

    The bound gets slack where it is known to be wide, and more where factorising costs more than the solve. A local
    input can stir a model that is far from normal beyond what its eigenvalues allow, so there it counts only then.
    """
    system, factors = task.formulation.system, outcome.factors
    is_dear = not (outcome.used_poles or task.factorizing_is_instant)
    if not (is_dear or system.is_driven_widely or system.pencil.is_hermitian):
        return False
    slack = BOUND_SLACK**2 if is_dear else BOUND_SLACK if system.is_driven_widely else 1
    error = factors.scaled_residual * room_for_slow_modes(system, task.formulation.states(factors.Z), factors.D)
    return error <= slack * reciprocal_limit(task.settings.tol)
