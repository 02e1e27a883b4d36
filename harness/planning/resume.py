"""Decide what is still to be measured."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ...db.records import Cause
from .batch import Batch, Repeats, Task
from .history import History, Row

FAILED = ("error", "crashed", "out_of_memory", "timeout")
NOT_RUN = ("unsupported", "unavailable")

_LIMITS = {"timeout": "timeout", "out_of_memory": "memory_cap"}


@dataclass(frozen=True)
class Resume:
    history: History
    retry: bool = False
    again: bool = False

    def missing(self, batches: Iterable[Batch]) -> list[Batch]:
        """The batches that have work left, each with only that work."""
        return [rest for batch in batches if (rest := self._rest_of(batch)).tasks]

    def _rest_of(self, batch: Batch) -> Batch:
        baseline, *others = batch.tasks
        baseline_runs = self.history.of(batch, batch.baseline)
        baseline_is_done = self._is_done(batch, baseline)
        has_times = not batch.obstacle(batch.baseline) and (not baseline_is_done or baseline_runs[-1].repeats > 0)
        # Automatic repeats are settled only against the baseline that they were timed with.
        paired = {run.batch for run in baseline_runs if run.repeats} if has_times and batch.repeats.budget else None
        missing = [task for task in others if not self._is_done(batch, task, paired)]

        repeats = batch.repeats
        if not self.again:  # the new row will hide the old one, so it must hold no less
            for task in missing if baseline_is_done else [baseline, *missing]:
                for run in self.history.of(batch, task.entrant)[-1:]:
                    repeats = repeats.covering(Repeats(run.repeats, None))
        # Times from different moments cannot be paired, so the baseline joins whatever is timed.
        if not baseline_is_done or (has_times and not all(batch.obstacle(task.entrant) for task in missing)):
            missing.insert(0, baseline)
        return replace(batch, tasks=tuple(self._keeping_extras(batch, task) for task in missing), repeats=repeats)

    def _keeping_extras(self, batch: Batch, task: Task) -> Task:
        """The diagnostics and errors that an older row has."""
        for run in self.history.of(batch, task.entrant):
            task = task.covering(Task(task.entrant, run.diagnosed, run.error is not None))
        return task

    def _is_done(self, batch: Batch, task: Task, paired: set[str] | None = None) -> bool:
        runs = self.history.of(batch, task.entrant)
        if not runs:
            return False
        run = runs[-1]
        if obstacle := batch.obstacle(task.entrant):  # just found again: a second row would say nothing new
            return run.status == obstacle.status or run.repeats > 0
        if self.again or run.cause in (Cause.IMPORT_FAILED, Cause.PROBLEM_FAILED):
            return False
        if run.status in (*FAILED, *NOT_RUN):
            limit = _LIMITS.get(run.status)
            return not self.retry and (not limit or getattr(run, limit) == getattr(batch.limits, limit))
        if task.diagnostics and run.iterations and not run.diagnosed:
            return False
        if task.error and run.error is None:
            is_same_attempt = (run.timeout, run.memory_cap) == (batch.limits.timeout, batch.limits.memory_cap)
            if self.retry or not (run.reference and is_same_attempt):
                return False
        if paired is not None and run.status == "converged" and run.batch not in paired:
            return False
        # A baseline that joined a later strategy may have had fewer repeats than in its first batch.
        return any(_has_enough(each, batch.repeats) for each in (runs if task.entrant == batch.baseline else [run]))


def _has_enough(run: Row, repeats: Repeats) -> bool:
    needs_verdict = repeats.budget and run.status == "converged"
    return run.repeats >= repeats.least and (run.repeats_settled or not needs_verdict)
