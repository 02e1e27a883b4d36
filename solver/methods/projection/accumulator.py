"""The solution across cycles: sums the iterates that end them, and remembers the best."""

import math
from typing import NamedTuple

import numpy as np

from ...clock import Clock
from ...equations.formulation import truncation_limit
from ...settings import NEGLIGIBLE_SHARE, Settings
from ...system.system import System
from .iterate import Iterate
from .low_rank import LowRank

_PROGRESS = 0.99  # a cycle has made some if it lowers the best residual by this factor


class Candidate(NamedTuple):
    """A solution whose residual is still to be recomputed."""

    X: LowRank
    estimate: float
    step: int
    trim_within: float = 0.0
    """Trailing columns may go while the recomputed residual stays within this. Compression by bounds keeps too many."""


class Contribution(NamedTuple):
    """What a cycle adds, no longer tied to its basis."""

    update: LowRank
    is_best: bool


class Accumulator:
    def __init__(self, system: System, settings: Settings, clock: Clock) -> None:
        self.dropped = 0.0
        """A bound on what compression has added to the relative residual."""
        self.best_residual, self._best_step = math.inf, 0
        self.finished_cycles = self.cycles_without_progress = 0
        self.latest: Iterate | None = None
        """This cycle's latest iterate that exists."""
        self._system, self._settings, self._clock = system, settings, clock
        self.total = self._nothing = LowRank(np.zeros((system.n, 0), system.dtype), np.zeros(0))
        """The sum of the finished cycles."""
        self._sensitivity = 0.0
        self._best: Iterate | tuple[LowRank, LowRank] = (self._nothing, self._nothing)
        """An iterate of this cycle, or an earlier one as two terms that are added only if it is asked for."""

    def offer(self, iterate: Iterate) -> None:
        self.latest = iterate
        if iterate.residual < _PROGRESS * self.best_residual:
            self.cycles_without_progress = 0
        is_lost = (
            isinstance(self._best, Iterate) and self._best.basis is not iterate.basis and not self._best.basis.is_intact
        )
        if iterate.residual < self.best_residual or is_lost:
            self._best, self.best_residual, self._best_step = iterate, iterate.residual, iterate.step

    def end_cycle(self) -> Contribution:
        """Take from a cycle's basis all that will be needed, so that it can be freed before `add`."""
        last, self.latest = self.latest, None
        assert last
        self.finished_cycles += 1
        self.cycles_without_progress += 1
        if is_best := self._best is last:
            self._best = (self._nothing, self._nothing)
        elif isinstance(self._best, Iterate):
            with self._clock.phase(None):
                slack = max(self._settings.solution_drop, NEGLIGIBLE_SHARE * self.best_residual)
                self._best = (self.total, self._best.update(self._allowed_change(last, slack))[0])
        update, lost = last.update(self._allowed_change(last, self._settings.solution_drop))
        self._count_as_dropped(lost)
        return Contribution(update, is_best)

    def add(self, contribution: Contribution) -> None:
        allowed = self._settings.solution_drop * self._system.rhs_norm / self._sensitivity
        self.total, lost = self.total.plus(contribution.update, self._system, allowed)
        self._count_as_dropped(lost)
        if contribution.is_best:
            self._best = (self.total, self._nothing)

    def candidate(self, iterate: Iterate, goal: float) -> Candidate:
        """The solution at `iterate`, with as few columns as keep it within `goal`; whole if it is above."""
        reached = iterate.residual + self.dropped
        allowed = truncation_limit(goal, reached)
        if reached < goal and not len(self.total.D):
            if iterate.projected.relation.is_orthonormal:
                return Candidate(iterate.truncated(allowed), iterate.residual, iterate.step)
            # The residual is then an estimate, so the true one decides on the last columns.
            return Candidate(iterate.truncated((reached + allowed) / 2), iterate.residual, iterate.step, goal)
        change = self._allowed_change(iterate, max((allowed - reached) / 2, NEGLIGIBLE_SHARE * goal))
        total = self.total.plus(iterate.update(change)[0], self._system, change)[0]
        return Candidate(total, iterate.residual, iterate.step, trim_within=goal)

    def best(self) -> Candidate:
        if isinstance(self._best, Iterate):
            return self.candidate(self._best, self._settings.tol)
        total = self._best[0].plus(self._best[1], self._system, 0.0)[0]
        return Candidate(total, self.best_residual if len(total.D) else 1.0, self._best_step)

    def _allowed_change(self, iterate: Iterate, residual_change: float) -> float:
        """The change of X, in norm, that alters the relative residual by no more than `residual_change`."""
        self._sensitivity = max(self._sensitivity, iterate.projected.relation.sensitivity())
        return residual_change * self._system.rhs_norm / self._sensitivity

    def _count_as_dropped(self, change: float) -> None:
        self.dropped += change * self._sensitivity / self._system.rhs_norm
