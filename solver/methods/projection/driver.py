"""The iteration: steps, checks, restarts, and the decision to stop."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...blocks import EPS
from ...clock import Clock
from ...equations.formulation import Factors, Formulation
from ...kernels.equation import KernelMemory
from ...settings import Settings
from ...solution import Step
from ...spaces.costs import Costs
from ...spaces.space import Space
from ...verdict.eigenvalues import AxisWatch
from ...verdict.outcome import AT_ROUNDING, CONVERGED, GAVE_UP, Ending, Finding, Outcome
from .accumulator import Accumulator, Candidate
from .evaluation import Evaluator
from .guard import GuardedStrategy
from .iterate import Iterate
from .schedule import PlateauWatch, steps_to_next_check

_SINGULAR_CHECKS = 30  # in a row, before giving up
_FRUITLESS_CYCLES = 100
_FAIR_TRIAL = 30  # steps
_NEAR_FLOOR = 1e-3  # a stall below this residual may be rounding's


class Verified(NamedTuple):
    factors: Factors
    estimate: float


class Driver:
    def __init__(
        self,
        formulation: Formulation,
        costs: Costs,
        strategy: GuardedStrategy,
        settings: Settings,
        clock: Clock,
        callback: Callable[[Step], Any] | None,
        diagnose: bool,
        most_columns: int | None,
    ) -> None:
        """Given `most_columns`, it gives up at that size of the basis, or when it gets nowhere."""
        self._formulation, self._system, self._settings, self._clock = formulation, formulation.system, settings, clock
        self._callback, self._most_columns = callback, most_columns
        self._space = Space(self._system, costs, settings, clock)
        self._evaluator = Evaluator(formulation, strategy, settings.kernel, clock, diagnose)
        self._accumulator = Accumulator(self._system, settings, clock)
        self._plateau, self._axis = PlateauWatch(), AxisWatch(self._system)
        self._steps: list[Step] = []
        self._signs = np.ones(self._system.C.shape[1])
        self._iteration = self._cycle = self._last_fruitful_cycle = 0
        self._goal = max(settings.tol / formulation.margin, EPS)
        """Where the estimate must get before the true residual is looked at; lowered when that disappoints."""
        self._verified: Verified | None = None
        self._finding: Finding | None = None
        self._last: Iterate | None = None
        """The cycle's latest iterate that exists."""

    @property
    def can_afford_factorization(self) -> bool:
        return self._space.can_afford_factorization

    def run(self) -> Outcome:
        with self._clock.phase("basis"):
            self._space.begin_cycle(self._system.mass.start(self._system.C))
        ending = None if self._space.fits() else self._no_room(self._space.block_size)
        while ending is None:
            ending = self._run_cycle() or self._restart()
        verified = self._verified
        if verified is None or (ending != CONVERGED and self._accumulator.best_residual < verified.estimate):
            with self._clock.phase("factors"):
                verified = self._better(self._recomputed(self._accumulator.best()))
        return Outcome(
            factors=verified.factors,
            estimate=verified.estimate,
            ending=ending,
            space=self._space.name,
            finding=self._finding,
            iterations=self._iteration,
            cycles=self._cycle,
            steps=self._steps,
            caveats=self._evaluator.caveats,
            diagnostics=self._evaluator.diagnostics(self._last),
        )

    def _run_cycle(self) -> Ending | None:
        """Step until the solve ends, or the basis is full (None)."""
        self._cycle += 1
        space, memory = self._space, KernelMemory()
        next_check = self._iteration + 1
        while True:
            with self._clock.phase("basis"):
                self._iteration += space.advance(max(1, min(next_check, self._settings.step_limit) - self._iteration))
            is_last = self._iteration >= self._settings.step_limit
            if self._iteration < next_check and space.fits() and not (space.is_invariant or is_last):
                continue
            if ending := self._check(memory):
                return ending
            if is_last:
                return Ending("max_iter", f"it reached the limit of {self._iteration} steps; raise max_iter")
            if space.basis.size > (self._most_columns or math.inf):
                return GAVE_UP
            if not space.fits():
                return None
            if self._settings.check == "adaptive":
                gap = steps_to_next_check(
                    [step.iteration for step in self._steps],
                    self._evaluator.residuals,
                    self._target,
                    space.check_interval(),
                )
                next_check = self._iteration + gap

    @property
    def _target(self) -> float:
        """What compression has dropped counts against the goal."""
        return max(self._goal - self._accumulator.dropped, 0.1 * self._goal)

    def _check(self, memory: KernelMemory) -> Ending | None:
        iterate = self._evaluator.iterate(self._space, self._signs, self._goal, memory, self._iteration, self._cycle)
        step = Step(self._iteration, self._cycle, iterate.residual, self._clock.seconds, self._space.block_size)
        self._steps.append(step)
        if iterate.residual < 0.99 * self._accumulator.best_residual:
            self._last_fruitful_cycle = self._cycle
        if math.isfinite(iterate.residual):
            memory.residual, self._last = iterate.residual, iterate
            self._accumulator.offer(iterate)
        stop = self._callback is not None and self._callback(step)
        while iterate.residual <= self._target:
            if ending := self._verify(iterate):
                return ending
        recent = self._evaluator.residuals[-_SINGULAR_CHECKS:]
        is_singular = len(recent) == _SINGULAR_CHECKS and min(recent) == math.inf
        has_stalled = self._plateau.has_stalled(self._iteration, self._accumulator.best_residual)
        is_stuck = self._space.is_invariant or (has_stalled and self._is_at_rounding_floor())
        if (has_stalled or is_stuck or is_singular) and self._finds_no_solution(iterate):
            return Ending("breakdown")
        if is_stuck:
            return AT_ROUNDING
        if self._most_columns and (is_singular or (has_stalled and self._is_fruitless(iterate))):
            return GAVE_UP
        if is_singular:
            reason = f"the projected equation was singular at {_SINGULAR_CHECKS} checks in a row"
            return Ending("breakdown", f"{reason}; try another strategy or space")
        return Ending("stopped", "the callback stopped it") if stop else None

    def _verify(self, iterate: Iterate) -> Ending | None:
        """The estimate says done. If the true residual disagrees, aim lower, for as long as that helps."""
        earlier, tol = self._verified, self._settings.tol
        with self._clock.phase("factors"):
            latest = self._recomputed(self._accumulator.candidate(iterate, self._goal))
        self._verified, factors = self._better(latest), latest.factors
        if factors.worse_residual <= tol:
            return CONVERGED
        if earlier is None or factors.scaled_residual < 0.9 * earlier.factors.scaled_residual:
            # The posed residual can be many orders above the scaled one, which is the one that is estimated.
            self._goal /= min(max(4, 2 * factors.residual / tol), 1e3) if factors.scaled_residual <= tol else 4
            return None
        if self._settings.residual_drop > 0.01 * tol and self._accumulator.dropped > tol:
            return Ending("stagnated", "compression dropped more than tol allows; lower compress_tol")
        return Ending("breakdown") if self._finds_no_solution(iterate) else AT_ROUNDING

    def _recomputed(self, candidate: Candidate) -> Verified:
        X, estimate, trim_within = candidate
        return Verified(self._formulation.factors(self._system.mass.states(X.Z), X.D, trim_within), estimate)

    def _better(self, latest: Verified) -> Verified:
        def rank(verified: Verified) -> tuple[bool, float]:
            return not verified.factors.worse_residual <= self._settings.tol, verified.factors.scaled_residual

        return min(self._verified or latest, latest, key=rank)

    def _is_at_rounding_floor(self) -> bool:
        """Whether the estimate has stalled well below the true residual. Restarts have their own test of progress."""
        if self._cycle > 1 or self._accumulator.best_residual >= _NEAR_FLOOR:
            return False
        with self._clock.phase(None):
            best = self._recomputed(self._accumulator.best())
        is_only_posed_short = best.factors.scaled_residual <= 1e-4 * self._settings.tol
        return is_only_posed_short or best.factors.scaled_residual > 2 * max(best.estimate, self._goal)

    def _is_fruitless(self, iterate: Iterate) -> bool:
        """Whether a stalled iteration has got nowhere even with poles, or is slow since A is indefinite."""
        if self._system.hermitian and self._iteration > 5 * _FAIR_TRIAL and self._formulation.posed.G is None:
            values = np.linalg.eigvalsh(iterate.projected.relation.H)
            return bool(values[0] < 0 < values[-1])
        return (
            self._space.name == "rational" and self._iteration > _FAIR_TRIAL and self._accumulator.best_residual > 0.5
        )

    def _finds_no_solution(self, iterate: Iterate) -> bool:
        """A Riccati equation can have a solution whatever A's eigenvalues are."""
        is_close = self._verified is not None and self._verified.factors.scaled_residual < 1e-2 * _NEAR_FLOOR
        if self._formulation.posed.G is None and self.can_afford_factorization and not is_close:
            with self._system.aside(), np.errstate(all="ignore"):
                self._finding = self._axis.look(iterate.projected.relation.H)
        return self._finding is not None

    def _restart(self) -> Ending | None:
        """Begin the next cycle from the residual of this one."""
        last, accumulator = self._last, self._accumulator
        if last is None:
            return Ending("breakdown", "the projected equation was singular throughout a cycle; raise mem_max")
        if last.residual * EPS > max(self._settings.tol, EPS**0.5):
            return Ending("stagnated", "the restarts diverge; raise mem_max, or use a rational space")
        if self._cycle - self._last_fruitful_cycle >= _FRUITLESS_CYCLES:
            return Ending("stagnated", f"{_FRUITLESS_CYCLES} cycles brought no progress; raise mem_max")
        with self._clock.phase("restart"):
            start, signs, dropped = last.compressed_residual(self._settings.residual_drop)
            if not len(signs):
                return Ending("stagnated", "compression dropped the whole residual; lower compress_tol")
            if 2 * len(signs) > (self._settings.mem_max or 0):
                return self._no_room(len(signs))
            self._signs = signs
            accumulator.dropped += dropped
            contribution = accumulator.contribution(last)
            self._last = last = None
            self._space.end_cycle()
            accumulator.add(contribution)
        with self._clock.phase("basis"):
            self._space.begin_cycle(start)
        return None

    def _no_room(self, block_size: int) -> Ending:
        return Ending(
            "memory_limit",
            f"no step with a block of {block_size} columns fits in mem_max={self._settings.mem_max}; "
            f"one step needs mem_max={2 * block_size}, "
            f"and mem_max={16 * block_size} would leave room for the block to grow",
        )
