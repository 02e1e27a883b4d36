"""One check: pose the projected equation, ask the strategy, and estimate the residual of its answer."""

import math

import numpy as np

from ...kernels.equation import KernelMemory
from ...spaces.space import Space
from ..method import Task
from ..monitor import Monitor
from .diagnostics import m_diff, ritz_function
from .guard import GuardedStrategy
from .iterate import Iterate
from .projection import Projection
from .strategy import Strategy

DEFAULT_STRATEGY = "pmr"


class Evaluator:
    def __init__(self, task: Task, monitor: Monitor) -> None:
        self.residuals: list[float] = []
        self.caveats: list[str] = []
        self._task, self._monitor = task, monitor
        self._projector = task.formulation.solved.projector(task.formulation.system, task.settings.kernel)
        strategy = task.strategy or Strategy.load(DEFAULT_STRATEGY)
        with task.clock.phase("strategy"):
            self._strategy = GuardedStrategy(strategy)

    def iterate(
        self, space: Space, signs: np.ndarray, goal: float, memory: KernelMemory, step: int, cycle: int
    ) -> Iterate:
        clock = self._task.clock
        with clock.phase("basis"):
            relation = space.relation()
            self._projector.extend(space.basis)
        with clock.phase("projected"):
            projected = self._projector.project(relation, signs, goal, memory)
            p = Projection(projected, step, cycle, self.residuals, self.caveats)
            try:
                with clock.phase("strategy"):
                    # On an invariant space Galerkin is exact, and any modification could only spoil it.
                    answer = np.zeros_like(p.last_block) if space.is_invariant else self._strategy(p)
            except np.linalg.LinAlgError:
                iterate = Iterate(step, projected, space.basis, math.inf, None)
            else:
                if self._strategy.gives_modification or space.is_invariant:
                    iterate = Iterate(step, projected, space.basis, projected.residual(answer), answer)
                else:
                    iterate = Iterate(
                        step, projected, space.basis, projected.residual_of_solution(answer), None, answer
                    )
        self.residuals.append(iterate.residual)
        if self._task.diagnostics:
            self._monitor.record("ritz_function", ritz_function(p))
            self._monitor.record("m_diff", m_diff(p, iterate.M))
        return iterate

    def final_diagnostics(self, last: Iterate | None) -> dict[str, np.ndarray]:
        if not self._task.diagnostics:
            return {}
        return {"spectrum": np.zeros(0) if last is None else last.spectrum() * self._task.formulation.scale**2}
