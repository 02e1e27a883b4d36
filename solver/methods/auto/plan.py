"""What `auto` tries, and in which order. docs/solver.md has the same plan as a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from scipy.sparse.linalg import LinearOperator

from ...verdict.outcome import GAVE_UP, OUT_OF_COLUMNS, Outcome
from ...verdict.thresholds import TIGHTEST_RESIDUAL
from ..adi.correction import can_be_corrected
from ..adi.method import AdiMethod
from ..adi.thorough import ThoroughAdi
from ..audit import input_shares
from ..dense import DenseMethod
from ..method import Method, Task
from ..projection.method import ProjectionMethod
from ..tightening import Tightened
from .singularity import SingularityTest

# Numbers of states, up to which a dense solve ...
DENSE_IS_INSTANT = 200  # ... takes a moment, and is right in every state
DENSE_IS_WORTH_IT_IF_BADLY_SCALED = 500  # ... is safer than any iteration, for about a second
DENSE_IS_QUICK = 500  # ... is the cheapest second opinion on a failed projection
DENSE_TAKES_SECONDS = 1500  # ... settles whether A is singular, which a condition number only suggests
DENSE_IS_AFFORDABLE = 4000  # ... takes minutes at most
NONLINEAR_DENSE_IS_AFFORDABLE = 1500  # ... takes as long by Newton's method, which needs many Schur forms

DENSE_FACTOR_ENTRIES = 5e7  # 400 MB; with a singular E the factor has more rows than the model has states
TINY_INPUT = 1e-3  # an input's factor on `tol`, below which following each input beats lowering `tol` for all
BASIS_PER_INPUT = 12  # columns that even a fast iteration needs for each column of C
HIGH_RANK = 1000  # beyond it, each check of a projection takes many seconds
FILLING_IS_CHEAP = 1500  # states, up to which a watched projection may go on until its space is full


class Attempt(NamedTuple):
    method: Method
    only_if: Callable[[Sequence[Outcome]], bool] = lambda earlier: True
    """Asked with the outcomes of the earlier attempts, none of which was accepted."""


def plan(facts: "Facts") -> list[Attempt]:
    """The attempts to find an answer."""
    if not facts.has_constant_term:
        return [Attempt(DenseMethod())] if facts.dense_is_affordable else []
    if facts.needs_projection:
        return [Attempt(Tightened(ProjectionMethod()))]
    watched = (facts.is_watched, Attempt(ProjectionMethod(gives_up=facts.n > FILLING_IS_CHEAP)))
    if facts.is_small:
        rows = [
            watched,
            (True, Attempt(DenseMethod())),
            # A Krylov space stays clear of the modes that C does not reach, so those cannot make it singular.
            (facts.is_linear, Attempt(ProjectionMethod(), has_no_unique_solution)),
        ]
    else:
        dense_is_quick = facts.dense_is_affordable and facts.n <= DENSE_IS_QUICK
        rows = [
            watched,
            (facts.suits_thorough_adi, Attempt(ThoroughAdi(), may_have_solution)),
            (facts.suits_adi, Attempt(facts.aimed(AdiMethod()), may_have_solution)),
            (facts.suits_trial_without_poles, Attempt(facts.aimed(facts.trial_without_poles), may_project)),
            (facts.prefers_adi_to_poles, Attempt(ThoroughAdi(), may_have_solution)),
            (not facts.is_watched, Attempt(facts.aimed(facts.trial), may_project)),
            (dense_is_quick, Attempt(DenseMethod())),
            # ADI converges on stable models whose projections are unstable, such as beams in SI units.
            (facts.is_linear and not dense_is_quick, Attempt(AdiMethod(), failed_with_poles)),
            (facts.is_linear and facts.n > DENSE_TAKES_SECONDS, Attempt(SingularityTest(), failed_with_poles)),
            (facts.dense_is_affordable, Attempt(DenseMethod(), may_have_solution)),
            (True, Attempt(ProjectionMethod(), gave_up_for_no_known_reason)),
        ]
    return [attempt for applies, attempt in rows if applies]


def remedies(facts: "Facts") -> list[Attempt]:
    """The attempts that follow an answer which lacks slow modes, an input or an output."""
    if facts.needs_projection:
        return []
    rows = [
        (facts.task.factorizing_is_bearable or facts.suits_adi, Attempt(ThoroughAdi())),
        (facts.dense_is_affordable and facts.n <= DENSE_TAKES_SECONDS, Attempt(DenseMethod())),
        (True, Attempt(Tightened(facts.trial), may_project)),
        (facts.dense_is_affordable, Attempt(DenseMethod())),
    ]
    return [attempt for applies, attempt in rows if applies]


def has_no_unique_solution(earlier: Sequence[Outcome]) -> bool:
    return any(outcome.finding and outcome.finding.leaves_no_solution for outcome in earlier)


def may_have_solution(earlier: Sequence[Outcome]) -> bool:
    return not has_no_unique_solution(earlier)


def may_project(earlier: Sequence[Outcome]) -> bool:
    """Not once ADI has run out of columns, and not for want of compressing them."""
    is_high_rank = (each.ending == OUT_OF_COLUMNS and len(each.factors.D) > HIGH_RANK for each in earlier)
    return may_have_solution(earlier) and not any(is_high_rank)


def failed_with_poles(earlier: Sequence[Outcome]) -> bool:
    """A projection that turned to poles has shown that factorisations are affordable."""
    projections = (outcome for outcome in earlier if outcome.method == ProjectionMethod.name)
    return may_have_solution(earlier) and any(outcome.used_poles for outcome in projections)


def gave_up_for_no_known_reason(earlier: Sequence[Outcome]) -> bool:
    is_explained = any(outcome.finding and outcome.finding.concerns_model for outcome in earlier)
    return any(outcome.ending == GAVE_UP for outcome in earlier) and not is_explained


@dataclass(frozen=True)
class Facts:
    """About the model and the call. Each is worked out only if the plan asks for it."""

    task: Task

    @property
    def n(self) -> int:
        """The differential states."""
        return self.task.formulation.system.n

    @property
    def is_linear(self) -> bool:
        return self.task.equation.is_linear

    @property
    def has_constant_term(self) -> bool:
        return self.task.formulation.system.rhs_norm > 0

    @property
    def needs_projection(self) -> bool:
        """An option belongs to it, or there are no matrices for the other methods to work on."""
        equation = self.task.equation
        return bool(self.task.projection_options or isinstance(equation.A, LinearOperator) or equation.shifted_solver)

    @property
    def is_watched(self) -> bool:
        """The caller expects steps, to see or to limit."""
        task, settings = self.task, self.task.settings
        return bool(task.callback is not None or task.diagnostics or settings.max_iter or settings.check == "every")

    @property
    def dense_is_affordable(self) -> bool:
        most = DENSE_IS_AFFORDABLE if self.is_linear else NONLINEAR_DENSE_IS_AFFORDABLE
        return self.n <= most and self.n * self.task.equation.n <= DENSE_FACTOR_ENTRIES

    @property
    def is_small(self) -> bool:
        formulation = self.task.formulation
        most = DENSE_IS_WORTH_IT_IF_BADLY_SCALED if formulation.scaling else DENSE_IS_INSTANT
        return self.dense_is_affordable and self.n <= max(most, BASIS_PER_INPUT * self._inputs)

    def aimed(self, method: Method) -> Method:
        """Below `tol`, if there are outputs to settle or inputs of unlike size."""
        return Tightened(method) if self.task.outputs is not None or input_shares(self.task).min() < 1 else method

    @property
    def trial(self) -> ProjectionMethod:
        """A projection that leaves room for other attempts. Beyond half of all columns, a dense solve is cheaper."""
        return ProjectionMethod(gives_up=True, most_columns=self.n // 2 if self.dense_is_affordable else None)

    @cached_property
    def suits_sketch(self) -> bool:
        """The model is large and not Hermitian, and most of a projection's time would go to orthogonalisation."""
        return self.is_linear and not self.is_watched and self.task.costs.sketch_pays(self._inputs)

    @property
    def suits_trial_without_poles(self) -> bool:
        return self.suits_sketch or (self.prefers_adi_to_poles and not (self.is_watched or self.suits_thorough_adi))

    @property
    def trial_without_poles(self) -> ProjectionMethod:
        """It gives up once poles would have been cheaper."""
        if not self.suits_trial_without_poles:  # the plan lists it all the same
            return self.trial
        most_columns = self.task.costs.columns_worth_poles(self._inputs, orthogonalizes=not self.suits_sketch)
        space = "sketched" if self.suits_sketch else "polynomial"
        return ProjectionMethod(gives_up=True, most_columns=most_columns, space=space)

    @property
    def _inputs(self) -> int:
        return self.task.formulation.system.C.shape[1]

    @cached_property
    def prefers_adi_to_poles(self) -> bool:
        """For outputs or tiny inputs, a projection solves again and again, and each time for a larger basis."""
        is_demanding = self.task.outputs is not None or input_shares(self.task).min() < TINY_INPUT
        return is_demanding and (self.task.factorizing_is_affordable or self.suits_adi)

    @cached_property
    def suits_thorough_adi(self) -> bool:
        """It is the quickest way to settle outputs if factorising is cheap, and the only one to reach a tiny input."""
        task = self.task
        is_out_of_reach = task.settings.tol < TIGHTEST_RESIDUAL or input_shares(task).min() < TINY_INPUT**2
        return self.prefers_adi_to_poles and (task.factorizing_is_instant or self.suits_adi or is_out_of_reach)

    @cached_property
    def suits_adi(self) -> bool:
        """The model is Hermitian, and factorising looks faster than polynomial steps."""
        task, system = self.task, self.task.formulation.system
        return system.pencil.is_hermitian and task.costs.adi_pays(self._inputs, can_be_corrected(task.formulation))
