"""The selected runs, read once and sorted, from which every frame of a report is made."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...db.frames import latest_sources, plain_rows
from .experiments import SETTING, sort_into_experiments
from .metrics import TIME, Metric
from .pairing import References, Row, grouped
from .ratios import OF_THE_RUNS, Cell, judge_cells
from .selection import select_runs, stored_baseline
from .series import Series, read_timings

Setting = dict[str, Cell]
"""By strategy, the baseline first."""


class Comparison:
    def __init__(self, database: str | PathLike[str], baseline: str, filters: Mapping[str, Any]) -> None:
        self.database = Path(database)
        self.baseline = stored_baseline(self.database, baseline)
        self.filters = {name: values for name, given in filters.items() if (values := _listed(given))}
        self.listed, compared = select_runs(self.database, self.baseline, self.filters)
        # Sources come from the whole database, or a filter that selects only old runs would make them look current.
        self.runs = sort_into_experiments(compared, self.baseline, latest_sources(self.database))
        self.counted = self.runs[self.runs["counted"]]
        self._cells: dict[Metric, pd.DataFrame] = {}

    def cells(self, metric: Metric) -> pd.DataFrame:
        """A row for each cell, the baseline's too."""
        if metric not in self._cells:
            cells = [cell for setting in self.settings for cell in setting.values()]
            described = [max(cell.runs, key=lambda run: (run.converged, run.started)).id for cell in cells]
            names = self.runs.set_index("id").loc[described, OF_THE_RUNS].reset_index(drop=True)
            self._cells[metric] = names.join(judge_cells(cells, metric, self.timings if metric is TIME else {}))
        return self._cells[metric]

    @cached_property
    def timings(self) -> Series:
        return read_timings(self.database, self.runs["id"])

    @cached_property
    def settings(self) -> list[Setting]:
        return list(filter(None, map(_setting, grouped(plain_rows(self.runs), SETTING).values())))


def _setting(runs: list[Row]) -> Setting:
    baselines = References((run for run in runs if run.strategy == run.baseline), ["seed"])
    counted = [run for run in runs if run.counted]
    seeds = {run.seed for run in counted}
    setting = {}
    for (name,), own in grouped(counted, ["strategy"]).items():
        pairs = filter(None, map(baselines.best_pair, own))
        setting[name] = Cell(own, {run.seed: reference for run, reference in pairs}, len(seeds))
    return setting


def _listed(given: Any) -> list[Any]:
    """As in `read_runs`, a lone value is a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
