"""Measure a batch fairly on one worker: warm-up, then rounds in which each strategy and rival is timed once."""

import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import count
from statistics import median
from time import monotonic
from typing import TypeVar

from ...db.records import Repeat, Run, TraceRecord
from ...problems import Problem
from ..planning.batch import Batch, Task
from ..planning.history import environment_of
from ..workers import solving
from ..workers.limits import Failure, Limits
from ..workers.measurement import Measurement
from ..workers.process import Worker
from .stopping import FEWEST_ROUNDS, LOOKS, is_decided

Item = TypeVar("Item")

FIRST_USE_SHARE = 0.03
"""A warm-up that leaves behind this share of its peak has paid for imports or caches, and is measured again."""


@dataclass(eq=False)
class _Tally:
    """What has been measured of one task so far."""

    task: Task
    fingerprint: str
    started: str = field(default_factory=lambda: datetime.now(UTC).isoformat())
    peak_bytes: int | None = None
    diagnosed: Measurement | None = None
    timed: list[Measurement] = field(default_factory=list)
    spent: float = 0.0
    """Seconds that the timed solves took, off the clock too."""
    warm: bool = False

    @property
    def times(self) -> list[float]:
        return [outcome.seconds for outcome in self.timed]

    @property
    def converged(self) -> bool:
        return all(outcome.converged for outcome in self.timed)


def measure(batch: Batch, problem: Problem | Failure, worker: Worker, *, shared_machine: bool) -> Iterator[Run]:
    """Yield each run as it ends. The worker is idle until the next one is asked for, so storing disturbs no timing."""
    worker.start(batch.threads)
    batch_id = uuid.uuid4().hex
    for tally, failure in _Rounds(batch, problem, worker).ended():
        run = Run(
            uid=uuid.uuid4().hex,
            study=batch.study,
            plan=batch.plan,
            batch=batch_id,
            started=tally.started,
            environment=environment_of(worker.environment, batch.threads),
            shared_machine=shared_machine,
            problem_defaults=batch.case.defaults,
            problem_notes=batch.case.notes,
            n=batch.case.n,
            strategy_defaults=tally.task.method.defaults,
            baseline=batch.baseline.spec,
            peak_method="resident",
            **batch.identity(replace(tally.task.method, fingerprint=tally.fingerprint)),
            **vars(batch.limits),
            **vars(failure or Failure("", "")),
        )
        yield run if failure else replace(_with_results(run, tally), repeats_settled=bool(batch.repeats.budget))


def turns(items: list[Item], rounds_left: int) -> list[Item]:
    """Each round starts one later. The last starts with the baseline, so that no run is stored without it.

    The direction alternates, or one strategy would always inherit the caches and the heap that another leaves.
    """
    shift = -rounds_left % len(items)
    first, *others = items[shift:] + items[:shift]
    return [first, *others[:: -1 if rounds_left % 2 else 1]]


class _Rounds:
    def __init__(self, batch: Batch, problem: Problem | Failure, worker: Worker) -> None:
        self._batch, self._problem, self._worker = batch, problem, worker
        self._running = [_Tally(task, task.method.fingerprint) for task in batch.tasks]
        self._baseline = next((tally for tally in self._running if tally.task.method == batch.baseline), None)

    def ended(self) -> Iterator[tuple[_Tally, Failure | None]]:
        repeats, problem = self._batch.repeats, self._problem
        for tally in list(self._running):
            if failure := problem if isinstance(problem, Failure) else self._batch.obstacle(tally.task.method):
                yield self._end(tally, failure)
        settled: list[_Tally] = []
        for rounds in count(1):
            if not self._running:
                break
            for tally in turns(self._running, repeats.least - rounds):
                yield from self._warm_up_all()
                if tally in self._running:
                    failure = self._time(tally)
                    if failure or (not repeats.budget and rounds == repeats.least):
                        yield self._end(tally, failure)
            if repeats.budget and rounds >= max(repeats.least, FEWEST_ROUNDS):
                settled += [self._end(tally, None)[0] for tally in self._settled(rounds, repeats.budget)]
        # They have waited for their baseline, without which their times say nothing.
        order = [task.method for task in self._batch.tasks]
        yield from ((tally, None) for tally in sorted(settled, key=lambda tally: order.index(tally.task.method)))

    def _end(self, tally: _Tally, failure: Failure | None) -> tuple[_Tally, Failure | None]:
        self._running.remove(tally)
        return tally, failure

    def _settled(self, rounds: int, budget: float) -> list[_Tally]:
        """Those that need no further round. The baseline goes on for as long as any other does."""
        baseline = self._baseline if self._baseline in self._running else None
        others = [tally for tally in self._running if tally is not baseline]

        def is_settled(tally: _Tally) -> bool:
            if not tally.converged or tally.spent >= budget or rounds >= LOOKS[-1]:
                return True
            if baseline is None or baseline is tally or not baseline.converged:  # no ratio to decide
                return rounds >= LOOKS[0]
            return baseline.spent >= budget or is_decided(tally.times, baseline.times)

        settled = list(filter(is_settled, others))
        if baseline and len(settled) == len(others) and is_settled(baseline):
            settled.append(baseline)
        return settled

    def _warm_up_all(self) -> Iterator[tuple[_Tally, Failure | None]]:
        while self._running:
            if self._worker.start(self._batch.threads):  # the last process died, and what it had warmed up with it
                for tally in self._running:
                    tally.warm = False
            cold = next((tally for tally in self._running if not tally.warm), None)
            if not cold:
                return
            if failure := self._warm_up(cold):
                yield self._end(cold, failure)

    def _warm_up(self, tally: _Tally) -> Failure | None:
        batch, worker, method = self._batch, self._worker, tally.task.method
        if worker.holding != batch.case.fingerprint:
            if failure := worker.call(Limits(None, batch.limits.memory_cap), solving.hold, self._problem):
                return failure
            worker.holding = batch.case.fingerprint
        fingerprint = worker.call(batch.limits.for_loading, solving.load, method)
        if isinstance(fingerprint, Failure):
            return fingerprint
        tally.fingerprint = fingerprint
        # A pass of their own, as diagnostics would count towards the peak memory.
        if tally.task.diagnostics and not tally.diagnosed:
            diagnosed = worker.call(batch.limits, solving.solve, method, batch.settings, batch.threads, True)
            if isinstance(diagnosed, Failure):
                return diagnosed
            tally.diagnosed = diagnosed
        for _ in range(2):
            peak = worker.call(batch.limits, solving.peak, method, batch.settings, batch.threads)
            if isinstance(peak, Failure):
                return peak
            tally.peak_bytes = peak.bytes
            if peak.left_behind <= FIRST_USE_SHARE * peak.bytes:
                break
        tally.warm = True
        return None

    def _time(self, tally: _Tally) -> Failure | None:
        batch, started = self._batch, monotonic()
        outcome = self._worker.call(batch.limits, solving.solve, tally.task.method, batch.settings, batch.threads)
        if isinstance(outcome, Failure):
            return outcome
        tally.timed.append(outcome)
        tally.spent += monotonic() - started
        return None


def _with_results(run: Run, tally: _Tally) -> Run:
    """All but the times come from the repeat of median time, or from one that did not converge."""
    by_time = sorted(tally.timed, key=lambda outcome: outcome.seconds)
    typical = next((each for each in by_time if not each.converged), by_time[(len(by_time) - 1) // 2])
    messages = [typical.results.message]
    if len(ends := sorted({(each.results.iterations or 0, each.results.status) for each in tally.timed})) > 1:
        described = (f"{status} at step {step}" if step else status for step, status in ends)
        messages.append("the repeats ended differently: " + ", ".join(described))
    observed = tally.diagnosed or typical
    calls = [each.call_seconds for each in tally.timed if each.call_seconds]
    return replace(
        run,
        **vars(replace(typical.results, message="; ".join(filter(None, messages)))),
        peak_bytes=tally.peak_bytes,
        repeats=[
            Repeat(seconds=each.seconds, cpu_seconds=each.cpu_seconds, phases=each.phases) for each in tally.timed
        ],
        trace=TraceRecord(**typical.trace),  # type: ignore[arg-type]
        diagnosed=bool(tally.diagnosed),
        diagnostics=observed.diagnostics,
        diagnostic_steps=TraceRecord(**observed.trace).iteration,  # type: ignore[arg-type]
        call_seconds=median(calls) if calls else None,
    )
