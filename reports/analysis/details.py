"""The traces, phases and diagnostics of single runs, as tidy frames."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...db import read_diagnostics, read_phases, read_traces
from ...db.frames import plain_rows
from .. import text
from .experiments import SETTING, setting_name, with_one_peak_method
from .selection import shares

MOST_PANELS = 18
DIAGNOSTICS = {"spectrum": "Spectrum of Y", "ritz_function": "Ritz-value function", "m_diff": "M-diff"}

_OF_THE_RUN = ["id", "panel", "strategy", "baseline", "status", "residual", "tol"]


class Details(NamedTuple):
    """Each frame has a `panel` for each setting, in which it shows one seed."""

    runs: pd.DataFrame
    traces: pd.DataFrame
    phases: pd.DataFrame
    diagnostics: pd.DataFrame
    settings_left_out: int


def details_of(database: Path, runs: pd.DataFrame) -> Details:
    """Of the first settings in which anything ran, on the lowest seed that has the most strategies."""
    runs = runs.assign(new=runs["counted"] & runs["attempted"] & ~runs["redundant"])
    seeds = runs.groupby([*SETTING, "seed"], dropna=False, sort=False)[["counted", "new"]].sum()
    seeds = seeds[seeds["new"] > 0].sort_values(["counted", "seed"], ascending=[False, True]).reset_index()
    measured = runs[shares(runs, seeds.drop_duplicates(SETTING), [*SETTING, "seed"])]
    titled, seeded = runs["experiment"].nunique() > 1, runs["seed"].nunique() > 1
    panels = [
        text.joined(run.title * titled, setting_name(run), f"seed {run.seed}" * seeded)
        for run in plain_rows(measured[["title", "rank", "mem_max", "seed"]])
    ]
    titles = list(dict.fromkeys(panels))
    measured = measured.assign(panel=pd.Series(panels, measured.index, dtype=str))
    measured = measured[measured["panel"].isin(titles[:MOST_PANELS])]
    shown = with_one_peak_method(measured[measured["counted"]])
    diagnostics = _diagnostics(database, measured[shares(measured, shown, ["panel", "strategy"])])
    return Details(shown, _traces(database, shown), _phases(database, shown), diagnostics, len(titles[MOST_PANELS:]))


def _traces(database: Path, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each check, with the solver's `estimate` of the residual. A run without a trace keeps one row."""
    traces = read_traces(database, runs["id"]).rename(columns={"run_id": "id", "residual": "estimate"})
    return runs[_OF_THE_RUN].merge(traces, on="id", how="left")


def _phases(database: Path, runs: pd.DataFrame) -> pd.DataFrame:
    """Of the middle repeat, or the mean of the middle two, so that the phases add up to the median time."""
    phases = read_phases(database, runs["id"]).rename(columns={"run_id": "id"})
    totals = phases.groupby(["id", "repeat"])["seconds"].sum().groupby("id")
    places = totals.rank(method="first") - (totals.transform("size") + 1) / 2
    middle = places[places.abs() <= 0.5].rename("place").reset_index()
    phases = phases.merge(middle, on=["id", "repeat"])
    phases["seconds"] *= 1 - phases["place"].abs()
    return runs[_OF_THE_RUN].merge(phases.groupby(["id", "phase"], as_index=False)["seconds"].sum(), how="left")


def _diagnostics(database: Path, measurements: pd.DataFrame) -> pd.DataFrame:
    """A row for each value. A run that was measured again without diagnostics keeps those that it had.

    `x` is the step, or for the spectrum the place in order of size.
    """
    values = read_diagnostics(database, measurements["id"]).rename(columns={"run_id": "id"})
    diagnosed = measurements[measurements["id"].isin(values["id"])].drop_duplicates(["panel", "strategy"], keep="last")
    values = diagnosed[_OF_THE_RUN].merge(values, on="id")
    curves, size = [values["id"], values["name"]], values["value"].abs()
    by_size = size.groupby(curves).rank(method="first", ascending=False)
    values["x"] = by_size.where(values["name"] == "spectrum", values["iteration"].astype(float))
    values["visible"] = (np.isfinite(size) & (size > 0)).groupby(curves).transform("any")
    values["curve"] = values.groupby(["id", "name"], sort=False).ngroup()
    return values.dropna(subset="x").sort_values(["curve", "x"])
