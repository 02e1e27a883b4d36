"""Commit the runs of one sweep. Only the driver writes."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ...db import Database
from ...db.records import Environment, PluginRecord, Run
from ..planning.resume import NOT_RUN


class Store:
    """Until something has really run, the input may yet prove bad, and the file is neither created nor changed."""

    def __init__(
        self, path: Path, outdated: set[str], *, input_is_good: bool, plugins: Sequence[PluginRecord] = ()
    ) -> None:
        """`outdated` are the keys that were stored when the sweep was planned."""
        self.input_is_good = input_is_good
        self.held_back: list[Run] = []
        self.environments: set[Environment] = set()
        self._path = path
        self._database: Database | None = None
        self._plugins = plugins
        self._outdated = outdated
        self._seen: set[str] = set()
        self._spare_baselines: dict[str, Run] = {}
        """By batch, a baseline that another sweep stored first. It is stored too if one of its partners is."""

    def add(self, run: Run) -> bool:
        """Return False for a run that this sweep has had already."""
        if run.key in self._seen:
            return False
        self._seen.add(run.key)
        self.environments.add(run.environment)
        self.held_back.append(run)
        self.input_is_good |= run.status not in NOT_RUN
        if self.input_is_good:
            self._commit(self.held_back)
            self.held_back = []
        return True

    def close(self) -> None:
        if self._database:
            self._database.close()

    def _commit(self, runs: Iterable[Run]) -> None:
        if not self._database:
            self._database = Database(self._path, create=True)
            self._database.add_plugins(self._plugins)
        for run in runs:
            # Another sweep on this file may have got there first.
            if not self._database.add(run, unless_stored=run.key not in self._outdated):
                self._set_aside(run)
            elif run.repeats and run.batch in self._spare_baselines:
                self._database.add(self._spare_baselines.pop(run.batch))

    def _set_aside(self, run: Run) -> None:
        if run.repeats and run.baseline in (run.strategy, run.space):
            self._spare_baselines[run.batch] = run
