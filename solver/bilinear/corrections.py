"""The method for large bilinear equations: ordinary solves correct X, and a Galerkin step on its span follows each.

Shank, Simoncini and Szyld (2016) analyse the corrections. Alone they converge like the powers of the spectral radius,
and the Galerkin step removes that dependence.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ..api import outcome_of
from ..blocks import EPS, adjoint, frobenius, inner
from ..methods.method import Task
from ..methods.monitor import Monitor
from ..verdict.grade import Grade, grade_of
from ..verdict.outcome import AT_GOAL, AT_ROUNDING, STOPPED, Ending, Factors, Finding, Outcome, Spectrum
from ..verdict.outcome import step_limit_reached as out_of_steps
from ..verdict.thresholds import ROUNDING_LEVEL, USABLE
from .dense import DenseBilinear
from .equation import Bilinear, without_anti_stability
from .span import Iterate, Span, extended, galerkin_solution

_CORRECTION_TOL = 0.1
_LEFT_OUT = 0.1  # the share of the residual that a correction's right-hand side need not have
_DROPPED = 0.03  # the share of the goal that one column may add to the residual by being dropped
_OVERSAMPLING = 6
_GROWTH = 6  # columns by which a right-hand side is usually wider than the one before
_POLES = 8  # that all corrections together usually need
_WIDEST = 96  # columns of a right-hand side
_BLOCKS_IN_LIMIT = 16  # under mem_max, a right-hand side is solved for in parts that are this much narrower
_MOST_ENTRIES = 2e8  # of V and its images, which is 1.6 GB ...
_RANK_LIMITS = (150, 500)  # ... but the rank stays within these
# Near the limit of stability, Galerkin's residual rises before it falls. It may exceed the plain sum's by this factor.
_GALERKIN_ALLOWANCE = 30
_PATIENCE = 10  # corrections, in which the residual must halve

HIGH_RANK = Ending("stagnated", "X is not of low rank, as when N spreads it over many directions; raise tol")
NO_PROGRESS = Ending(
    "stagnated", "the corrections make no progress, as when X is not of low rank or N is too large for stability"
)


@dataclass(frozen=True)
class Corrections:
    name: str
    """The method of the ordinary solves."""

    def refusal(self, task: Task) -> str:
        return ""

    def solve(self, task: Task) -> Outcome:
        with np.errstate(all="ignore"):
            return _Iteration(self.name, task).run()


class _Iteration:
    def __init__(self, method: str, task: Task) -> None:
        formulation = task.formulation
        assert isinstance(formulation.solved, Bilinear)
        self._method, self._task, self._equation, self._system = method, task, formulation.solved, formulation.system
        self._formulation, self._monitor, self._random = formulation, Monitor(task), np.random.default_rng(0)
        self._goal = task.settings.tol / formulation.margin
        self._caveats: list[str] = []
        self._Z, self._D = self._equation.C[:, :0], np.zeros(0)
        self._small: DenseBilinear | None = None
        self._change = math.inf
        """‖X − X_before‖ in the last correction."""
        self._steps_before = task.clock.work.steps
        formulation.pencil.most_kept = min(
            max(task.costs.factorizations_kept, _POLES), task.costs.factorizations_within_limit
        )
        _ = self._system.mass  # refuses a singular E

    def run(self) -> Outcome:
        task = self._task
        # The first solve is an ordinary one in full, which finds A's unstable and slow modes, and chooses the poles.
        solves = [self._ordinary_solve(self._equation.C, self._equation.signs, self._goal, self._method == "auto")]
        first, width, best = solves[0], self._equation.C.shape[1], (math.inf, self._Z, self._D)
        while True:
            with task.clock.phase("projected"):
                latest = self._improved(solves, min(2 * width, width + _GROWTH, _WIDEST) + _OVERSAMPLING)
            best = min(best, (latest.residual, self._Z, self._D), key=lambda each: each[0])
            is_stopped = self._report(solves, latest.residual, width)
            if latest.residual <= self._goal:
                factors = self._factors(self._Z, self._D)
                if factors.worse_residual <= task.settings.tol:
                    return self._outcome(first, factors, AT_GOAL)
                self._goal *= max(min(0.5, task.settings.tol / factors.worse_residual), 1e-4)
            if ending := STOPPED if is_stopped else self._ending(first, solves[-1]):
                return self._outcome(first, self._factors(*best[1:]), ending)
            tails = np.sqrt(np.cumsum(latest.sizes[::-1] ** 2))[::-1]
            width = max(1, int((tails > max(_LEFT_OUT, self._goal / latest.residual / 3) * tails[0]).sum()))
            solves = self._corrections(latest.directions[:, :width], latest.sizes[:width])

    def _corrections(self, directions: np.ndarray, sizes: np.ndarray) -> list[Outcome]:
        F, solves = directions * np.sqrt(np.abs(sizes)), list[Outcome]()
        step = max(1, (self._task.settings.mem_max or _BLOCKS_IN_LIMIT * len(sizes)) // _BLOCKS_IN_LIMIT)
        for part in (slice(left, left + step) for left in range(0, len(sizes), step)):
            if self._steps_left > 0:
                tol = min(0.5, _CORRECTION_TOL * frobenius(sizes) / frobenius(sizes[part]))
                solves.append(self._ordinary_solve(F[:, part], np.where(sizes[part] < 0, -1.0, 1.0), tol, False))
        return solves

    def _ordinary_solve(self, C: np.ndarray, signs: np.ndarray, tol: float, is_audited: bool) -> Outcome:
        task, equation = self._task, self._equation.ordinary(C, signs)
        self._formulation = self._formulation.of_related(equation)
        max_iter = task.settings.max_iter and task.settings.max_iter + self._steps_before
        unwatched = {"callback": None, "exact": None, "outputs": None, "shows_progress": False}
        settings = replace(task.settings, tol=tol, max_iter=max_iter)
        inner_task = task.posed_as(
            self._formulation, equation=equation, settings=settings, is_audited=is_audited, **unwatched
        )
        outcome = outcome_of(self._method, inner_task)
        self._caveats += outcome.caveats
        return outcome

    def _improved(self, solves: list[Outcome], width: int) -> Iterate:
        """Far from normal the projected equation can be unstable, and then the plain sum is the better iterate."""
        W, signed = np.hstack([each.factors.Z for each in solves]), np.concatenate([each.factors.D for each in solves])
        span = Span(self._equation, self._system, extended(self._Z, W), self._random)
        coordinates, before = inner(span.V, W), np.diag(np.pad(self._D, (0, span.V.shape[1] - len(self._D))))
        summed = before + (coordinates * signed) @ adjoint(coordinates)
        if not summed.size:
            return Iterate(summed, self._D, W, self._D, 1.0)
        latest, drop = None, _DROPPED * self._goal
        with suppress(np.linalg.LinAlgError):
            self._small = span.projected()
            latest = span.iterate(galerkin_solution(self._small, summed), drop, width)
        if not (latest and latest.residual <= min(self._residuals, default=1) / 2):
            plain = span.iterate(summed, drop, width)
            allowance = _GALERKIN_ALLOWANCE if self._has_halved_within(_PATIENCE // 2) else 1
            latest = latest if latest and latest.residual <= allowance * plain.residual else plain
        self._Z, self._D = span.V @ latest.axes, latest.D
        self._change = frobenius((latest.axes * latest.D) @ adjoint(latest.axes) - before)
        return latest

    def _report(self, solves: list[Outcome], residual: float, width: int) -> bool:
        """The trace has an entry for each correction, and counts the steps of the ordinary solves."""
        monitor, work, Z, D = self._monitor, self._task.clock.work, self._Z, self._D
        reported = monitor.steps[-1].iteration if monitor.steps else 0
        steps, work.steps = max(work.steps - self._steps_before, reported + 1), self._steps_before + reported
        for name, values in solves[-1].diagnostics.items():
            if name != "spectrum" and len(values):
                monitor.records.add(name, steps, values[-1])
        from_states = self._task.formulation.from_states
        return monitor.report(steps, len(monitor.steps) + 1, residual, width, lambda: (from_states(Z), D))

    @property
    def _steps_left(self) -> int:
        return self._task.settings.step_limit + self._steps_before - self._task.clock.work.steps

    @property
    def _residuals(self) -> list[float]:
        return [step.residual for step in self._monitor.steps]

    def _has_halved_within(self, corrections: int) -> bool:
        return min(self._residuals, default=0) <= min(self._residuals[:-corrections], default=math.inf) / 2

    def _ending(self, first: Outcome, latest: Outcome) -> Ending | None:
        task, residual = self._task, self._residuals[-1]
        if self._steps_left <= 0:
            return out_of_steps(task.settings)
        if grade_of(first, task.settings.tol) is Grade.USELESS:
            return first.ending
        if first.finding and first.finding.kind in (Spectrum.UNSTABLE, Spectrum.ANTI_STABLE):
            return Ending("stagnated", "the corrections need a stable A")
        if len(self._D) > np.clip(_MOST_ENTRIES / self._system.n / (3 + len(self._equation.N)) / 2, *_RANK_LIMITS):
            return HIGH_RANK
        if self._equation.backward_error(self._Z, self._D, residual) <= ROUNDING_LEVEL:
            return AT_ROUNDING if residual <= EPS or not self._has_halved_within(1) else None
        if not (residual < 1 / EPS and self._has_halved_within(_PATIENCE)):
            return latest.ending if latest.ending.reason else NO_PROGRESS
        return None

    def _factors(self, Z: np.ndarray, D: np.ndarray) -> Factors:
        with self._task.clock.phase("factors"):
            return self._task.formulation.factors(Z, D, trim_within=self._goal)

    def _outcome(self, first: Outcome, factors: Factors, ending: Ending) -> Outcome:
        finding, monitor, formulation = without_anti_stability(first.finding), self._monitor, self._task.formulation
        if not (ending.by_caller or (finding and finding.concerns_model)):
            with self._system.uncounted():
                finding = self._instability(factors) or finding
        # The last correction was larger than all that is still missing.
        return replace(
            first,
            factors=factors,
            estimate=monitor.steps[-1].residual,
            ending=ending,
            finding=finding,
            is_direct=False,
            error=None,
            uncertainty=formulation.uncertainty(np.full(self._system.n, self._change)),
            omissions=first.omissions if self._task.outputs is None else None,
            step_of_factors=None,
            steps=monitor.steps,
            caveats=self._caveats,
            diagnostics=monitor.diagnostics(),
        )

    def _instability(self, factors: Factors) -> Finding | None:
        """A projection can be unstable where the model is not, so a solution counts as evidence before it."""
        tol, negative = self._task.settings.tol, -self._D.min(initial=0) / np.abs(self._D).max(initial=1e-300)
        is_solved = factors.scaled_residual <= max(tol, USABLE)
        if is_solved and negative <= 10 * factors.scaled_residual:
            return None
        with suppress(np.linalg.LinAlgError):
            if self._small and self._small.lyapunov.eigenvalues.real.max() < 0:
                return self._small.instability()
        is_refuted = is_solved and self._equation.has_semidefinite_rhs and negative > max(tol, USABLE)
        return Finding(Spectrum.UNSTABLE_IN_MEAN_SQUARE, math.nan) if is_refuted else None
