"""One check: pose the projected equation, ask the strategy, and estimate the residual of its answer."""

import math

import numpy as np

from ...blocks import adjoint
from ...clock import Clock
from ...equations.formulation import Formulation
from ...kernels.equation import KernelMemory, ProjectedEquation
from ...kernels.riccati import ProjectedRiccati
from ...spaces.relation import Relation
from ...spaces.space import Space
from .diagnostics import m_diff, ritz_function
from .guard import GuardedStrategy
from .iterate import Iterate
from .projection import Projection


class Evaluator:
    def __init__(
        self, formulation: Formulation, strategy: GuardedStrategy, kernel: str, clock: Clock, diagnose: bool
    ) -> None:
        self.residuals: list[float] = []
        self.caveats: list[str] = []
        self._formulation, self._strategy, self._kernel, self._clock = formulation, strategy, kernel, clock
        self._diagnostics: dict[str, list[float]] = {"ritz_function": [], "m_diff": []} if diagnose else {}
        G = formulation.solved.G
        self._g = None if G is None else G[:0]
        """For a Riccati equation, G in the stored basis."""
        self._guess = np.zeros((0, 0))

    def iterate(
        self, space: Space, signs: np.ndarray, goal: float, memory: KernelMemory, iteration: int, cycle: int
    ) -> Iterate:
        clock = self._clock
        with clock.phase("basis"):
            relation = space.relation()
            if self._g is not None:
                states = self._formulation.system.mass.states(space.basis.columns(len(self._g)))
                self._g = np.vstack([self._g, adjoint(self._formulation.observed(states))])
        with clock.phase("projected"):
            projected = self._projected(relation, signs, goal, memory)
            p = Projection(projected, iteration, cycle, self.residuals, self.caveats)
            try:
                with clock.phase("strategy"):
                    # On an invariant space Galerkin is exact, and any modification could only spoil it.
                    answer = np.zeros_like(p.last_block) if space.is_invariant else self._strategy(p)
            except np.linalg.LinAlgError:
                iterate = Iterate(projected, space.basis, math.inf, None)
            else:
                if self._strategy.modifies or space.is_invariant:
                    iterate = Iterate(projected, space.basis, projected.residual(answer), answer)
                else:
                    iterate = Iterate(projected, space.basis, projected.residual_of_solution(answer), None, answer)
            if isinstance(projected, ProjectedRiccati):
                self._guess = projected.guess
        self.residuals.append(iterate.residual)
        if self._diagnostics:
            self._diagnostics["ritz_function"].append(ritz_function(p))
            self._diagnostics["m_diff"].append(m_diff(p, iterate.M))
        return iterate

    def diagnostics(self, last: Iterate | None) -> dict[str, np.ndarray]:
        if not self._diagnostics:
            return {}
        spectrum = np.zeros(0) if last is None else last.spectrum() * self._formulation.scale**2
        return {name: np.array(values, float) for name, values in self._diagnostics.items()} | {"spectrum": spectrum}

    def _projected(self, relation: Relation, signs: np.ndarray, goal: float, memory: KernelMemory) -> ProjectedEquation:
        rhs_norm = self._formulation.system.rhs_norm
        if self._g is None:
            return ProjectedEquation(relation, signs, rhs_norm, goal, memory, self._kernel)
        return ProjectedRiccati(relation, self._g, self._guess, rhs_norm, goal, memory, self._kernel)
