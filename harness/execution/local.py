"""Run batches on this machine."""

import queue
import threading
from collections.abc import Generator, Sequence
from contextlib import suppress

from ...db.records import Run
from ..planning.batch import Batch
from ..planning.cases import Cases
from ..planning.history import Machine
from ..planning.references import References
from ..workers.process import POLL_SECONDS, Cancelled, Worker
from .measure import measure

MOST_INHERITED_BYTES = 200e6
"""The process that built the problems goes on to measure, unless that has left it larger than this."""


class LocalPool:
    """One thread looks after each worker process."""

    def __init__(self, jobs: int, planner: Worker) -> None:
        self.jobs = jobs
        self._planner = planner

    def machines(self) -> list[Machine]:
        """A worker is asked, as the main process may have loaded another BLAS, or older code."""
        return [self._planner.environment]

    def close(self) -> None:
        """The workers end with `run`."""

    def run(self, batches: Sequence[Batch], cases: Cases) -> Generator[Run]:
        jobs = min(self.jobs, len(batches))
        waiting: queue.SimpleQueue[Batch] = queue.SimpleQueue()
        for batch in batches:
            waiting.put(batch)
        results: queue.SimpleQueue[tuple[Run, threading.Event] | Exception | None] = queue.SimpleQueue()
        stopped, references = threading.Event(), References(batches)

        def work(worker: Worker) -> None:
            worker.cancelled = stopped.is_set
            try:
                with worker, suppress(queue.Empty, Cancelled):
                    while not stopped.is_set():
                        batch = waiting.get_nowait()
                        problem = cases.problem(batch.case, worker)
                        reference = references.take(batch, problem, worker)
                        for run in measure(batch, problem, worker, shared_machine=jobs > 1, reference=reference):
                            results.put((run, stored := threading.Event()))
                            while not (stored.wait(POLL_SECONDS) or stopped.is_set()):
                                pass
                results.put(None)
            except Exception as error:
                results.put(error)

        if self._planner.resident_bytes() > MOST_INHERITED_BYTES:
            self._planner.stop()
        workers = [self._planner, *(Worker() for _ in range(jobs - 1))]
        threads = [threading.Thread(target=work, args=(worker,), daemon=True) for worker in workers]
        for thread in threads:
            thread.start()
        try:
            working = jobs
            while working:
                try:
                    result = results.get(timeout=0.2)  # on Windows an endless wait is deaf to Ctrl-C
                except queue.Empty:
                    continue
                if result is None:
                    working -= 1
                elif isinstance(result, Exception):
                    raise result
                else:
                    yield result[0]
                    result[1].set()
        finally:
            stopped.set()
            for thread in threads:
                thread.join(timeout=1)
