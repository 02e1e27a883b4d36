"""One check: pose the projected equation, ask the strategy, and estimate the residual of its answer."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.equation import KernelMemory, ProjectedEquation
from ...spaces.basis import Basis
from ...spaces.subspace import Subspace
from ..method import Task
from .diagnostics import m_diff, ritz_function
from .guard import GuardedStrategy
from .iterate import Iterate
from .projection import Projection, Shared
from .strategy import Strategy

DEFAULT_STRATEGY = "pmr"


class Position(NamedTuple):
    """Where the iteration stands."""

    step: int
    cycle: int
    signs: np.ndarray
    """Of the cycle's right-hand side."""
    goal: float
    memory: KernelMemory


class Evaluator:
    def __init__(self, task: Task, space: Subspace, shared: Shared) -> None:
        self._task, self._space, self._shared = task, space, shared
        self._projector = task.formulation.solved.projector(task.formulation.system, task.settings.kernel)
        strategy = task.strategy or Strategy.of(DEFAULT_STRATEGY)
        with task.clock.phase("strategy"):
            self._strategy = GuardedStrategy(strategy)
        self._latest: tuple[int, ProjectedEquation] | None = None

    def iterate(self, at: Position) -> Iterate:
        clock, space, (projected, basis) = self._task.clock, self._space, self._project(at)
        with clock.phase("projected"):
            p = Projection(lambda: (projected, basis), at.step, at.cycle, space.poles, self._shared)
            try:
                with clock.phase("strategy"):
                    # On an invariant space Galerkin is exact, and any modification could only spoil it.
                    answer = np.zeros_like(p.last_block) if space.is_invariant else self._strategy(p)
            except np.linalg.LinAlgError:
                iterate = Iterate(at.step, projected, basis, math.inf, None)
            else:
                if self._strategy.gives_modification or space.is_invariant:
                    iterate = Iterate(at.step, projected, basis, projected.residual(answer), answer)
                else:
                    iterate = Iterate(at.step, projected, basis, projected.residual_of_solution(answer), None, answer)
        self._shared.residuals.append(iterate.residual)
        if self._task.diagnostics:
            self._shared.records.add("ritz_function", at.step, ritz_function(p))
            self._shared.records.add("m_diff", at.step, m_diff(p, iterate.M))
        return iterate

    def projection_for_rule(self, at: Position) -> Projection:
        poles_then = len(self._space.poles)

        def project() -> tuple[ProjectedEquation, Basis]:
            if len(self._space.poles) != poles_then:
                raise ValueError("the space has grown since this p was given; keep p.H, and not p itself")
            return self._project(at)

        return Projection(project, at.step, at.cycle, self._space.poles, self._shared)

    def final_diagnostics(self, last: Iterate | None) -> dict[str, np.ndarray]:
        if not self._task.diagnostics:
            return {}
        return {"spectrum": np.zeros(0) if last is None else last.spectrum() * self._task.formulation.scale**2}

    def _project(self, at: Position) -> tuple[ProjectedEquation, Basis]:
        """A check and a rule at the same step share the work."""
        if self._latest is None or self._latest[0] != at.step:
            self._latest = None
            with self._task.clock.phase("basis"):
                relation = self._space.relation()
                self._projector.extend(self._space.basis)
            with self._task.clock.phase("projected"):
                self._latest = at.step, self._projector.project(relation, at.signs, at.goal, at.memory)
        return self._latest[1], self._space.basis
