"""What a database already holds of the runs that a study asks for."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any

from ...db import read_runs
from ...db.frames import plain_rows
from ...db.records import Environment
from ..workers.environment import SOFTWARE, UNKNOWN_BLAS
from ..workers.method import Entrant
from .batch import TASK_COLUMNS, Batch, TaskKey

Machine = Mapping[str, Any]
"""As `describe_environment` gives it."""
Row = Any
"""A row of `read_runs` as a named tuple."""


def environment_of(machine: Machine, threads: int) -> Environment:
    """Nothing says that a BLAS which cannot be seen has taken the number of threads that it was given."""
    return Environment(**{**machine, "threads": None if machine["blas"] == UNKNOWN_BLAS else threads})


class History:
    """The runs of `machines`, or with `any_node` all runs of their software."""

    def __init__(self, path: Path, batches: Sequence[Batch], machines: Sequence[Machine], *, any_node: bool) -> None:
        self.rows = _read(path, batches, machines, any_node) if path.exists() else []
        self._by_task: dict[TaskKey, list[Row]] = {}
        counts, task_key = {batch.threads for batch in batches}, attrgetter(*TASK_COLUMNS)
        for row in self.rows:
            for asked in [row] if row.threads else [row._replace(threads=threads) for threads in counts]:
                self._by_task.setdefault(task_key(asked), []).append(row)

    def of(self, batch: Batch, entrant: Entrant) -> list[Row]:
        """The newest comes last."""
        return self._by_task.get(batch.task_key(entrant), [])

    def latest(self, batches: Sequence[Batch]) -> list[Row]:
        """The newest stored run of each that the batches ask for."""
        return [runs[-1] for batch in batches for task in batch.tasks if (runs := self.of(batch, task.entrant))]

    def partners(self, batches: Sequence[Batch]) -> list[Row]:
        """The baselines' runs, old or new, that were timed in turn with one of `latest`."""
        timed = {run.batch for run in self.latest(batches)}
        return [run for batch in batches for run in self.of(batch, batch.baseline) if run.batch in timed]


def _read(path: Path, batches: Sequence[Batch], machines: Sequence[Machine], any_node: bool) -> list[Row]:
    frame = read_runs(
        path,
        problem=list({batch.case.spec for batch in batches}),
        problem_fingerprint=list({batch.case.fingerprint for batch in batches}),
    )
    if any_node:
        software = {tuple(machine[name] for name in SOFTWARE) for machine in machines}
        wanted = frame.set_index(list(SOFTWARE)).index.isin(software)
    else:
        counts = {batch.threads for batch in batches}
        keys = {environment_of(machine, threads).key for machine in machines for threads in counts}
        wanted = frame["environment"].isin(keys)
    return list(plain_rows(frame[wanted]))
