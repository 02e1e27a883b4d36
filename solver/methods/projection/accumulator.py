"""The solution across cycles: sums the iterates that end them, and remembers the best."""

import math
from typing import NamedTuple

import numpy as np

from ...clock import Clock
from ...equations.formulation import short_of
from ...settings import Settings
from ...system.system import System
from .iterate import Iterate
from .low_rank import LowRank


class Candidate(NamedTuple):
    """A solution whose residual is still to be recomputed."""

    X: LowRank
    estimate: float
    trim_within: float = 0.0
    """Compression goes by bounds, which keep more than this residual needs; the check shows for free what can go."""


class Contribution(NamedTuple):
    """What a cycle adds, no longer tied to its basis."""

    update: LowRank
    is_best: bool


class Accumulator:
    def __init__(self, system: System, settings: Settings, clock: Clock) -> None:
        self.dropped = 0.0
        """A bound on what compression has added to the relative residual."""
        self.best_residual = math.inf
        self._system, self._settings, self._clock = system, settings, clock
        self._total = self._nothing = LowRank(np.zeros((system.n, 0), system.dtype), np.zeros(0))
        self._sensitivity = 0.0
        self._best: Iterate | tuple[LowRank, LowRank] = (self._nothing, self._nothing)

    def offer(self, iterate: Iterate) -> None:
        if iterate.residual < self.best_residual:
            self._best, self.best_residual = iterate, iterate.residual

    def contribution(self, last: Iterate) -> Contribution:
        """Take from a cycle's basis all that will be needed, so that it can be freed before `add`."""
        if is_best := self._best is last:
            self._best = (self._nothing, self._nothing)
        elif isinstance(self._best, Iterate):
            with self._clock.phase(None):
                slack = max(self._settings.solution_drop, 1e-3 * self.best_residual)
                self._best = (self._total, self._best.update(self._allowed_change(last, slack))[0])
        update, lost = last.update(self._allowed_change(last, self._settings.solution_drop))
        self._count_as_dropped(lost)
        return Contribution(update, is_best)

    def add(self, contribution: Contribution) -> None:
        allowed = self._settings.solution_drop * self._system.rhs_norm / self._sensitivity
        self._total, lost = self._total.plus(contribution.update, self._system, allowed)
        self._count_as_dropped(lost)
        if contribution.is_best:
            self._best = (self._total, self._nothing)

    def candidate(self, iterate: Iterate, goal: float) -> Candidate:
        """The solution at `iterate`, with as few columns as keep it within `goal`; whole if it is above."""
        reached = iterate.residual + self.dropped
        allowed = short_of(goal, reached)
        if reached < goal and not len(self._total.D):
            return Candidate(iterate.truncated(allowed), iterate.residual)
        change = self._allowed_change(iterate, max((allowed - reached) / 2, 1e-3 * goal))
        total = self._total.plus(iterate.update(change)[0], self._system, change)[0]
        return Candidate(total, iterate.residual, trim_within=goal)

    def best(self) -> Candidate:
        if isinstance(self._best, Iterate):
            return self.candidate(self._best, self._settings.tol)
        total = self._best[0].plus(self._best[1], self._system, 0.0)[0]
        return Candidate(total, self.best_residual if len(total.D) else 1.0)

    def _allowed_change(self, iterate: Iterate, residual_change: float) -> float:
        self._sensitivity = max(self._sensitivity, iterate.projected.relation.sensitivity())
        return residual_change * self._system.rhs_norm / self._sensitivity

    def _count_as_dropped(self, change: float) -> None:
        self.dropped += change * self._sensitivity / self._system.rhs_norm
