"""Follow the plan until an attempt is accepted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ...system.system import SingularMass
from ...verdict.outcome import Outcome
from ...verdict.thresholds import ACCURATE, USABLE
from ...verdict.wording import is_exact_to_rounding
from ..audit import audited, prepare_audit
from ..dense import DenseMethod
from ..method import Method, Task, zero_solution
from ..projection.method import ProjectionMethod
from .plan import Attempt, Facts, plan, remedies


@dataclass(frozen=True)
class AutoMethod:
    name = "auto"

    def refusal(self, task: Task) -> str:
        """Whatever another method can take, a projection can."""
        return ProjectionMethod().refusal(task)

    def solve(self, task: Task) -> Outcome:
        facts = Facts(task)
        try:
            return _follow_plan(facts, task)
        except SingularMass:
            # In discrete time the mass is A + E, which the dense solve alone does without.
            if task.equation.discrete and facts.dense_is_affordable and not task.projection_options:
                return audited(DenseMethod().solve(task), task)
            raise


def _follow_plan(facts: Facts, task: Task) -> Outcome:
    tried: dict[Method, Outcome] = {}

    def first(table: Callable[[Facts], list[Attempt]], is_enough: Callable[[Outcome, Task], bool]) -> Outcome | None:
        """No method is tried twice."""
        with task.clock.phase("setup"):
            attempts = table(facts)
        for method, only_if in attempts:
            if method not in tried and not method.refusal(task) and only_if([*tried.values()]):
                tried[method] = outcome = audited(method.solve(task), task)
                if is_enough(outcome, task):
                    return outcome
        return None

    with task.clock.phase("setup"):
        prepare_audit(task)
    answer = first(plan, is_answer)
    if answer is None:
        return _best_failure([*tried.values()]) if tried else zero_solution(AutoMethod(), task)
    if not is_accepted(answer, task):
        answer = first(remedies, is_accepted) or _fullest([each for each in tried.values() if is_answer(each, task)])
    return _with_direct_finding(answer, [*tried.values()])


def is_accepted(outcome: Outcome, task: Task) -> bool:
    """It is an answer, and lacks nothing that a further attempt could supply."""
    may_be_mended = outcome.shortfall and outcome.shortfall.may_be_mended and not outcome.ending.by_caller
    return is_answer(outcome, task) and not may_be_mended


def is_answer(outcome: Outcome, task: Task) -> bool:
    """It solves the equation, or the caller's own limit ended the attempt."""
    tol, factors = task.settings.tol, outcome.factors
    if outcome.ending.by_caller:
        return True
    if outcome.finding and outcome.finding.refutes_answer:
        return False
    if outcome.is_direct:
        return outcome.inaccuracy <= ACCURATE and not (outcome.finding and outcome.finding.leaves_no_solution)
    if factors.worse_residual <= tol:
        return True
    is_close = outcome.ending.by_rounding and outcome.inaccuracy <= max(tol, ACCURATE)
    return is_close and is_exact_to_rounding(outcome, task.formulation.accuracy(factors))


def _fullest(answers: Sequence[Outcome]) -> Outcome:
    """The one that lacks least; among equals a direct solve, or else the latest."""
    return min(reversed(answers), key=lambda answer: (len(answer.shortfall or ()), not answer.is_direct))


def _best_failure(tried: Sequence[Outcome]) -> Outcome:
    """A usable direct solve, else a usable iteration, else the direct solve, which can best explain its failure."""

    def rank(outcome: Outcome) -> tuple[bool, bool, bool, float]:
        return not outcome.inaccuracy < USABLE, not outcome.is_direct, not outcome.steps, outcome.inaccuracy

    best = min(reversed(tried), key=rank)
    if any(outcome.is_direct for outcome in tried):
        return _with_direct_finding(best, tried)
    about_model = [outcome.finding for outcome in tried if outcome.finding and outcome.finding.concerns_model]
    return replace(best, finding=about_model[-1]) if about_model else best


def _with_direct_finding(chosen: Outcome, tried: Sequence[Outcome]) -> Outcome:
    """A direct solve has seen all eigenvalues, so what it found holds whichever attempt gives the answer."""
    findings = [outcome.finding for outcome in tried if outcome.is_direct and outcome.finding]
    return replace(chosen, finding=findings[0]) if findings else chosen
