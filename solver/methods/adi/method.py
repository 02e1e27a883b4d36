"""Run ADI to a tolerance."""

import math
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ...verdict.outcome import AT_ROUNDING, STOPPED, Ending, Factors, Finding, Outcome, Spectrum, step_limit_reached
from ...verdict.slow_modes import rounding_error
from ...verdict.thresholds import USABLE
from ..method import Task, check_stability
from ..monitor import Monitor
from .compression import compressed
from .correction import Correction, can_be_corrected
from .poles import CycledPoles, from_ritz_values
from .recurrence import RECURRENCES

_ITERATION_SHARE = 0.7  # of the goal; truncation gets the rest
NO_PROGRESS = Ending("stagnated", "ADI makes no progress, as when A is not stable; try another method")


@dataclass(frozen=True)
class AdiMethod:
    name = "adi"

    def refusal(self, task: Task) -> str:
        equation = task.equation
        if type(equation) not in RECURRENCES:
            return f"the method adi has no recurrence for a {equation.name} equation"
        if isinstance(equation.A, LinearOperator) and not equation.shifted_solver:
            return "the method adi solves with A, which is a LinearOperator: pass shifted_solver"
        return task.refuse_projection_options(self.name)

    def solve(self, task: Task) -> Outcome:
        return judged(task, _Iteration(task).run())


def judged(task: Task, outcome: Outcome) -> Outcome:
    """ADI also converges on a singular equation as rounding has perturbed it. The residual is then large."""
    system = task.formulation.system
    if task.equation.is_linear and outcome.ending.by_rounding and outcome.factors.scaled_residual > USABLE:
        with system.aside(), np.errstate(all="ignore"):
            if system.inverse is None or rounding_error(system, system.inverse.solve) > 1:
                return replace(outcome, finding=Finding(Spectrum.SINGULAR))
    return check_stability(task, outcome, may_factorize=True)


class _Iteration:
    def __init__(self, task: Task) -> None:
        self._task, self._formulation, self._monitor = task, task.formulation, Monitor(task)
        formulation, pencil = task.formulation, task.formulation.pencil
        self._recurrence = recurrence = RECURRENCES[type(task.equation)](formulation)
        self._goal = task.settings.tol / formulation.margin
        self._estimate = math.inf
        """The relative residual, after the correction where that applies."""
        self._correction = None
        self._is_stopped = False
        if pencil.is_hermitian and task.costs.forecast.spectrum:
            if can_be_corrected(formulation):
                self._correction = Correction(recurrence, formulation.system.rhs_norm)
            self._poles = iter(CycledPoles(recurrence, pencil, task.costs, self._goal, self._correction is not None))
        else:
            self._poles = from_ritz_values(recurrence, pencil)

    def run(self) -> Outcome:
        tol, reached = self._task.settings.tol, None
        while not (failure := self._step_to_goal()):
            if not self._formulation.scaling:  # a second round is unlikely, so the factorisations can make room
                self._recurrence.solvers.clear()
            factors = self._factors()
            if self._is_corrected and not factors.scaled_residual <= self._goal:  # rounding has spoilt the correction
                self._correction, self._estimate = None, self._recurrence.residual
                continue
            # Far from normal, rounding X leaves a large residual although each solve, and so X, was accurate.
            reached = self._outcome(factors, AT_ROUNDING, error=self._estimate)
            if factors.residual <= tol or not factors.scaled_residual <= self._goal:
                return reached
            # The balanced residual is small enough, but not the one as posed.
            self._goal *= max(tol / factors.residual / 4, 1e-4)
        if reached and not failure.by_caller:
            return reached
        self._recurrence.solvers.clear()
        has_factors = self._estimate < 1 or (failure.by_caller and math.isfinite(self._estimate))
        return self._outcome(self._factors() if has_factors else self._formulation.no_factors(), failure)

    def _step_to_goal(self) -> Ending | None:
        """None once the estimate is there."""
        settings, clock, steps = self._task.settings, self._task.clock, self._monitor.steps
        while not self._estimate <= _ITERATION_SHARE * self._goal:
            if self._is_stopped:
                return STOPPED
            if len(steps) >= settings.step_limit:
                return step_limit_reached(settings)
            has_stepped = False
            with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
                with clock.phase("setup"):
                    pole = next(self._poles, None)
                if pole is not None:
                    self._estimate = math.inf  # a step that fails leaves no iterate
                    self._step(pole, len(steps) + 1)
                    has_stepped = True
            if not has_stepped:
                return NO_PROGRESS
            self._report(len(steps) + 1)
        return None

    def _step(self, pole: complex, number: int) -> None:
        target, clock = _ITERATION_SHARE * self._goal, self._task.clock
        with clock.phase("basis"):
            self._recurrence.step(pole, target)
        estimate = self._recurrence.residual
        if self._correction and estimate > target:
            with clock.phase("projected"):
                estimate = self._correction.reached(target, number) or estimate
        self._estimate = estimate

    def _report(self, number: int) -> None:
        # Later steps leave these alone, so a callback may form the iterate whenever it likes.
        Z, signs = self._recurrence.Z, self._recurrence.signs
        correction = copy(self._correction) if self._is_corrected else None

        def iterate() -> tuple[np.ndarray, np.ndarray]:
            if correction is None:
                return self._formulation.from_states(Z), signs
            root = correction.root()
            return self._formulation.from_states(Z @ root), np.ones(root.shape[1])

        self._is_stopped = self._monitor.report(number, 1, self._estimate, self._recurrence.W.shape[1], iterate)

    @property
    def _is_corrected(self) -> bool:
        return self._correction is not None and self._estimate < self._recurrence.residual

    def _factors(self) -> Factors:
        with self._task.clock.phase("factors"), np.errstate(all="ignore"):
            root = self._correction.root() if self._correction and self._is_corrected else None
            goal = max(self._goal, 1.001 * self._estimate)
            return compressed(self._formulation, self._recurrence, root, self._estimate, goal)

    def _outcome(self, factors: Factors, ending: Ending, error: float | None = None) -> Outcome:
        return Outcome(
            method=AdiMethod.name,
            space="rational",
            used_poles=True,
            factors=factors,
            estimate=self._estimate if len(factors.D) else factors.residual,
            ending=ending,
            error=error,
            steps=list(self._monitor.steps),
            diagnostics=self._monitor.diagnostics(),
        )
