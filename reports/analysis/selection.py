"""Read the runs that a report is about, and no others."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...db import read_runs
from ...db.frames import latest_sources, stored_specs
from ...db.records import OPTIONS, PROBLEM
from ..errors import ReportError

PLUGINS = ("strategy", "space")
"""The columns that can hold what is compared. A rival's spec stands in the first."""


class Baseline(NamedTuple):
    spec: str
    column: str = "strategy"
    """Which of `PLUGINS` it is, and so whether strategies or spaces are compared."""

    @property
    def fixed(self) -> str:
        """The other of the two, which a run shares with its baseline."""
        return "strategy" if self.column == "space" else "space"


def stored_baseline(database: Path, spec: str) -> Baseline:
    """As the database spells it, or as given if it has no runs."""
    if not (spec := spec.strip()):
        raise ReportError("the baseline is empty; name a strategy, such as galerkin")
    for column, plural in zip(PLUGINS, ("strategies", "spaces"), strict=True):
        found = stored_specs(database, column, spec)
        if len(found) > 1 and spec not in found:
            raise ReportError(f"the baseline {spec!r} stands for {len(found)} {plural}; name one, such as {found[0]}")
        if found:
            return Baseline(found[0] if len(found) == 1 else spec, column)
    return Baseline(spec)


def current_sources(database: Path, runs: pd.DataFrame) -> dict[str, Mapping[str, str]]:
    """For each of `PLUGINS`, by spec, the fingerprint that a study asked for last.

    They come from the whole database, or a filter that selects only old runs would make those look current.
    """
    editable = list(runs.loc[runs["space_fingerprint"] != "", "space"].unique())
    spaces = read_runs(database, space=editable) if editable else runs[:0]
    spaces = spaces.sort_values("requested", kind="stable")
    return {
        "strategy": latest_sources(database),
        "space": dict(zip(spaces["space"], spaces["space_fingerprint"], strict=True)),
    }


def select_runs(
    database: Path, baseline: Baseline, filters: Mapping[str, Sequence[Any]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs to list, and those to compare: what passes the filters, and the baseline runs that it needs."""
    listed = compared = read_runs(database, **filters)
    if listed.empty:
        return listed, compared

    options = [name for name in OPTIONS if name not in PLUGINS]
    case = [*PROBLEM, *options, baseline.fixed, "environment"]
    near = {**filters, "problem": list(listed["problem"].unique())}
    if filters.get("status"):
        # A status picks cases. Dropping their other runs would hide failures, and revive runs that were repeated.
        compared = read_runs(database, **{**near, "status": ()})
        compared = compared[shares(compared, listed, [name for name in case if name != "problem_fingerprint"])]
    if any(values for name, values in filters.items() if name not in (*case, "status")):
        wanted: dict[str, Any] = {name: near[name] for name in near if name in case}
        wanted[baseline.column] = [baseline.spec]
        found = read_runs(database, **wanted)
        found = found[(found[baseline.column] == baseline.spec) & ~found["id"].isin(compared["id"])]
        present = shares(found, compared[compared[baseline.column] == baseline.spec], case)
        borrowed = found[shares(found, compared, case) & (~present | found["batch"].isin(compared["batch"]))]
        if len(borrowed):
            compared = pd.concat([compared, borrowed]).sort_values(["started", "id"], ignore_index=True)
        listed = listed if filters.get("status") else compared
    return listed, compared


def shares(runs: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Whether each run agrees with one of `others` in `columns`. A merge matches missing values too."""
    return runs["id"].isin(runs[["id", *columns]].merge(others[columns].drop_duplicates(), on=columns)["id"])
