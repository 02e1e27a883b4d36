"""What a database already holds of the runs that a study asks for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..db import Database, read_runs
from ..db.records import Environment, run_key
from .batch import Batch
from .environment import SOFTWARE

_KEY_FIELDS = (
    *("problem", "problem_fingerprint", "seed", "rank", "strategy", "strategy_fingerprint"),
    *("space", "check", "tol", "max_iter", "mem_max", "compress_tol"),
)


class Stored(NamedTuple):
    id: int
    key: str
    status: str
    message: str
    iterations: int | None
    seconds: float | None
    repeats: int
    environment: str
    has_diagnostics: bool


History = Mapping[str, Mapping[str, Stored]]
"""The latest run by `Batch.task_key` and then by environment key, the newest last."""


def read_history(
    path: Path, batches: Sequence[Batch], machines: Sequence[Mapping[str, Any]], any_node: bool
) -> History:
    """The runs of `machines`, as `describe_environment` gives them, or with `any_node` all runs of their software."""
    if not path.exists():
        return {}
    frame = read_runs(
        path,
        seed=list({batch.case.seed for batch in batches}),
        space=list({batch.settings.space for batch in batches}),
        mem_max=list({batch.settings.mem_max for batch in batches}),
    )
    if any_node:
        software = {tuple(machine[name] for name in SOFTWARE) for machine in machines}
        frame = frame[frame.set_index(list(SOFTWARE)).index.isin(software)]
    else:
        counts = {batch.threads for batch in batches}
        keys = {Environment(**{**machine, "threads": threads}).key for machine in machines for threads in counts}
        frame = frame[frame["environment"].isin(keys)]
    with Database(path) as database:
        diagnosed = {key for key, run in database.stored().items() if run.has_diagnostics}
    frame = frame.assign(has_diagnostics=frame["key"].isin(diagnosed))

    def rows(names: Sequence[str]) -> zip:
        return zip(*(frame[name].to_numpy(dtype=object, na_value=None) for name in names), strict=True)

    history: dict[str, dict[str, Stored]] = {}
    for fields, threads, values in zip(rows(_KEY_FIELDS), frame["threads"], rows(Stored._fields), strict=True):
        run = Stored._make(values)
        task_key = run_key(**dict(zip(_KEY_FIELDS, fields, strict=True)), environment=str(threads))
        by_environment = history.setdefault(task_key, {})
        by_environment.pop(run.environment, None)
        by_environment[run.environment] = run
    return history
