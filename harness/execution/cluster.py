"""Run batches on Dask distributed. Each Dask thread looks after a worker process, as a local thread does."""

import logging
import os
import pickle
import time
import uuid
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import distributed
from distributed.comm import CommClosedError
from distributed.core import Status
from distributed.versions import VersionMismatchWarning

from ...db.records import Run
from ...solver import InputError
from ..planning.batch import Batch
from ..planning.cases import Cases
from ..planning.history import Machine
from ..planning.references import References
from ..workers.environment import describe_environment
from ..workers.process import POLL_SECONDS, Cancelled, Worker, WorkerError
from .measure import measure

CONNECT_SECONDS = 10

_idle: list[tuple[str, Worker]] = []
"""In a Dask worker: the processes that are between batches, each with the name of its sweep."""


class Cluster:
    def __init__(self, address: str, builder: Worker) -> None:
        """`builder` builds the problems that were too large to keep, and computes the references for errors."""
        self.address = address
        self._builder = builder
        for logger in ("distributed", "distributed.client"):  # what matters is reported here, in one line
            logging.getLogger(logger).setLevel(logging.CRITICAL)
        # In two steps: a client that fails half-way must be closed here, or it hangs when it is collected.
        self._client = distributed.Client.__new__(distributed.Client)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", VersionMismatchWarning)
                distributed.Client.__init__(self._client, address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        except Exception as error:  # their protocol changes between releases
            self.close()
            raise self._other_version("the scheduler", f"probably another ({type(error).__name__}: {error})") from None
        self._check_versions()

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):  # a worker that no longer answers must not hold up Ctrl-C
                self._client.sync(self._client.run, _stop_idle_workers, on_error="ignore", callback_timeout=2)
        with suppress(OSError):
            self._client.close(timeout=2)

    def has_workers(self) -> bool:
        with self._explained():
            return bool(self._client.nthreads())

    def machines(self) -> list[Machine]:
        """Waits for the first worker, which may be in a queue."""
        with self._explained():
            try:
                # An adaptive cluster starts no worker until there is a task.
                first = self._client.submit(os.getpid, pure=False)
                while not self.has_workers() and not first.done():
                    time.sleep(POLL_SECONDS)
                self._check_versions()
                others = self._client.run(describe_environment)
                return list(others.values()) or [self._client.submit(describe_environment, pure=False).result()]
            except ImportError as error:
                raise InputError(f"the Dask workers need this release of lyapbench installed: {error}") from None

    def _check_versions(self) -> None:
        versions: Any = self._client.get_versions()
        nodes = {"the scheduler": versions["scheduler"]} | {
            f"worker {at}": of for at, of in versions["workers"].items()
        }
        for node, found in nodes.items():
            if found["packages"]["distributed"] != distributed.__version__:
                self.close()
                raise self._other_version(node, found["packages"]["distributed"])

    def _other_version(self, node: str, version: str) -> InputError:
        return InputError(
            f"Dask is {distributed.__version__} here, but on {node} of {self.address} it is {version}; "
            "install one version everywhere"
        )

    def run(self, batches: Sequence[Batch], cases: Cases) -> Generator[Run]:
        """Dask gives the batch of a lost worker to another, so a run can arrive twice."""
        waiting, references, lost = deque(batches), References(batches), 0
        submitted: list[distributed.Future] = []
        with self._explained():
            results = distributed.Queue(f"lyapbench-{uuid.uuid4().hex}", client=self._client)
            while waiting or submitted:
                # Enough to keep the cluster busy, without all matrices in the scheduler's memory at once.
                room = 2 * sum(self._client.nthreads().values()) + 1 - len(submitted)
                for _ in range(min(room, len(waiting))):
                    submitted.append(self._submit(waiting.popleft(), cases, references, results))
                with suppress(TimeoutError), self._client.as_current():
                    distributed.wait(submitted, timeout=0.2, return_when="FIRST_COMPLETED")
                ended = [future for future in submitted if future.done()]
                yield from map(pickle.loads, results.get(batch=True))
                for future in ended:
                    submitted.remove(future)
                    try:
                        future.result()
                    except distributed.KilledWorker:
                        lost += 1
            results.close()
        if lost:
            raise WorkerError(f"Dask gave up on {lost} of the batches, as their workers kept dying")

    def _submit(
        self, batch: Batch, cases: Cases, references: References, results: distributed.Queue
    ) -> distributed.Future:
        problem = cases.problem(batch.case, self._builder)
        # Inside the task and not scattered: scattered data is lost with the worker that holds it.
        payload = pickle.dumps((batch, problem, references.take(batch, problem, self._builder)))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(_measure, payload, results.name, key=f"lyapbench-{uuid.uuid4().hex}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, CommClosedError | CancelledError) or self._client.status != "running":
                raise WorkerError(f"lost the Dask scheduler at {self.address}") from error
            raise


def _measure(payload: bytes, sweep: str) -> None:
    """Runs in a Dask worker's thread. `sweep` names the queue for the results."""
    batch, problem, reference = pickle.loads(payload)
    node, client = distributed.get_worker(), distributed.get_client()
    task = node.state.tasks[node.get_current_task()]
    host = urlsplit(node.address).hostname
    slots = sum(count for address, count in client.nthreads().items() if urlsplit(address).hostname == host)
    worker = _take_worker(sweep)
    # Dask cannot stop a running task; it only marks it when the driver has gone.
    worker.cancelled = lambda: task.state == "cancelled" or node.status in (Status.closing, Status.closed)
    results = distributed.Queue(sweep, client=client)
    try:
        with suppress(Cancelled):
            for run in measure(batch, problem, worker, shared_machine=slots > 1, reference=reference):
                results.put(pickle.dumps(run))
    finally:
        _idle.append((sweep, worker))
        results.close()


def _take_worker(sweep: str) -> Worker:
    """A process serves one sweep only: the next may come after lyapbench or a plugin was updated."""
    try:
        its_sweep, worker = _idle.pop()
    except IndexError:
        return Worker()
    if its_sweep != sweep:
        worker.stop()
    return worker


def _stop_idle_workers() -> None:
    with suppress(IndexError):
        while True:
            _idle.pop()[1].stop()
