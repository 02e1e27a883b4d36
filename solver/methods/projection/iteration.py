"""The loop of a projection: steps, checks and cycles."""

import math
from functools import partial

import numpy as np

from ...kernels.equation import KernelMemory
from ...spaces.space import Space
from ...verdict.outcome import GAVE_UP, STOPPED, Ending, Outcome, step_limit_reached
from ..method import Task
from ..monitor import Monitor
from ..schedule import steps_to_next_check
from .accumulator import Accumulator
from .evaluation import Evaluator
from .iterate import Iterate
from .low_rank import LowRank
from .restarts import Restarts
from .stalls import StallWatch
from .verification import Verifier


class Iteration:
    def __init__(self, task: Task, gives_up: bool, most_columns: int | None) -> None:
        self._task, self._most_columns = task, most_columns or math.inf
        self._monitor = Monitor(task)
        self._evaluator = Evaluator(task, self._monitor)
        with task.clock.phase("setup"):
            self.space = Space(task.formulation.system, task.costs, task.settings, task.clock)
            self._accumulator = Accumulator(task.formulation.system, task.settings, task.clock)
            self._verifier = Verifier(task, self._accumulator)
            self._restarts = Restarts(task, self.space, self._accumulator)
            self._stalls = StallWatch(task, self.space, self._accumulator, self._verifier, gives_up)
        self._steps_taken = 0

    def run(self, method: str) -> Outcome:
        ending = self._restarts.begin_first_cycle()
        while ending is None:
            ending = self._run_cycle() or self._restarts.begin_next_cycle()
        best = self._verifier.result(ending)
        return Outcome(
            method=method,
            space=self.space.name,
            used_poles=self.space.has_poles,
            factors=best.factors,
            estimate=best.estimate,
            step_of_factors=best.step,
            ending=ending,
            finding=self._stalls.finding,
            steps=self._monitor.steps,
            caveats=self._evaluator.caveats,
            diagnostics=self._monitor.diagnostics() | self._evaluator.final_diagnostics(self._accumulator.latest),
        )

    def _run_cycle(self) -> Ending | None:
        """Step until the solve ends, or the basis is full (None)."""
        space, settings, memory = self.space, self._task.settings, KernelMemory()
        next_check = self._steps_taken + 1
        while True:
            with self._task.clock.phase("basis"):
                self._steps_taken += space.advance(max(1, min(next_check, settings.step_limit) - self._steps_taken))
            is_last = self._steps_taken >= settings.step_limit
            if self._steps_taken < next_check and space.fits() and not (space.is_invariant or is_last):
                continue
            if ending := self._check(memory):
                return ending
            if is_last:
                return step_limit_reached(settings)
            if space.basis.size > self._most_columns:
                return GAVE_UP
            if not space.fits():
                return None
            if settings.check == "adaptive":
                checked = [step.iteration for step in self._monitor.steps]
                residuals, target = self._evaluator.residuals, self._verifier.target
                next_check = self._steps_taken + steps_to_next_check(checked, residuals, target, space.check_interval())

    def _check(self, memory: KernelMemory) -> Ending | None:
        step, cycle, signs = self._steps_taken, self._restarts.cycle, self._restarts.signs
        iterate = self._evaluator.iterate(self.space, signs, self._verifier.goal, memory, step, cycle)
        if math.isfinite(iterate.residual):
            memory.residual = iterate.residual
            self._accumulator.offer(iterate)
        factors = partial(self._factors_for_caller, self._accumulator.total, iterate)
        is_stopped = self._monitor.report(step, cycle, iterate.residual, self.space.block_size, factors)
        if ending := self._verifier.verify(iterate):
            ending = self._stalls.explained(ending, iterate)
        else:
            ending = self._stalls.review(iterate, self._evaluator.residuals)
        if is_stopped:  # the caller's wish must hold for any later attempt too
            return ending._replace(by_caller=True) if ending else STOPPED
        return ending

    def _factors_for_caller(self, earlier_cycles: LowRank, iterate: Iterate) -> tuple[np.ndarray, np.ndarray]:
        parts = (
            [earlier_cycles, iterate.detached().update(0.0)[0]] if math.isfinite(iterate.residual) else [earlier_cycles]
        )
        formulation = self._task.formulation
        states = formulation.system.mass.states(np.hstack([part.Z for part in parts]))
        return formulation.from_states(states), np.concatenate([part.D for part in parts])
