"""`lyapbench show`: a study or one run, as text."""

from __future__ import annotations

from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..plain_text import print_table, with_spread
from . import options
from .filters import Filters, with_filters

if TYPE_CHECKING:
    import pandas as pd


@with_filters
def show(
    what: Annotated[
        str | None, typer.Argument(metavar="[STUDY|ID]", help="A study's name or a run's id. Default: everything.")
    ] = None,
    db: options.DatabaseFile = options.DEFAULT_DATABASE,
    limit: Annotated[int, typer.Option(min=0, metavar="K", help="List the latest K runs; 0 lists all.")] = 200,
    *,
    filters: Filters,
) -> None:
    """Show a study, or one run in full."""
    from ...db import read_runs

    if what is not None:
        if what.isdecimal() and len(what) <= 18 and len(found := read_runs(db, ids=[int(what)])):
            _show_run(db, found.iloc[0])
            return
        filters["study"] += (_study_name(db, what),)
    runs = read_runs(db, **filters)
    if runs.empty:
        print("No run matches." if any(filters.values()) else "No run is stored.")
        return
    _show_studies(runs)
    _show_environments(runs)
    _list_runs(runs, limit or len(runs))


def _study_name(db: Path, what: str) -> str:
    from ...db import DatabaseError, read_runs

    # A study is stored under its file's name without the suffix, and users give what they gave to `run`.
    for name in dict.fromkeys([what, Path(what).stem]):
        if len(read_runs(db, study=[name])):
            return name
    studies = sorted(set(read_runs(db).study))
    nearest = get_close_matches(what, studies, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"its studies: {', '.join(studies[:20]) or 'none'}"
    raise DatabaseError(f"{db} has no {'run or ' if what.isdecimal() else ''}study {what!r}; {hint}")


def _show_studies(runs: pd.DataFrame) -> None:
    rows = []
    for name, study in runs.groupby("study", sort=False):
        statuses = ", ".join(f"{count} {status}" for status, count in study.status.value_counts().items())
        counts = (len(study), study.problem.nunique(), study.strategy.nunique())
        rows.append((name, *counts, study.started.max()[:19], statuses))
    print_table(("study", "runs", "problems", "strategies", "latest (UTC)", "statuses"), rows)


def _show_environments(runs: pd.DataFrame) -> None:
    columns = ["environment", "commit", "host", "threads", "python", "numpy", "scipy", "cpu"]
    found = runs[columns + ["factorizers"] * any(runs.factorizers)].drop_duplicates()
    _print_frame(found.assign(environment=found.environment.str[:8], commit=found.commit.str[:12]))


def _list_runs(runs: pd.DataFrame, limit: int) -> None:
    from ...db.records import OPTIONS

    digests = {"environment": "environment", "source": "strategy_fingerprint", "matrices": "problem_fingerprint"}
    table = runs.assign(**{name: runs[column].str[:8] for name, column in digests.items()})
    has_space_plugin = runs.space_fingerprint != ""
    table["source"] = table.source.mask(has_space_plugin, table.source + "+" + runs.space_fingerprint.str[:8])
    columns = ["id", "problem", "strategy", "space", "rank", "mem_max", "seed"]
    # Whatever else tells two rows apart.
    columns += [name for name in ("equation", *OPTIONS, "environment") if name not in columns and _varies(table[name])]
    if (table.groupby(["strategy", "space"]).source.nunique() > 1).any():
        columns.append("source")
    if (table[table.matrices != ""].groupby(["problem", "rank", "seed"]).matrices.nunique() > 1).any():
        columns.append("matrices")
    columns += ["status", "iterations", "rises", "residual"]
    if runs.error.notna().any():
        columns.append("error")
    table = table.tail(limit)
    seconds = {"seconds [min, max]": list(map(with_spread, table.seconds, table.seconds_min, table.seconds_max))}
    _print_frame(
        table[columns].assign(
            **seconds, message=table.doubt.mask(table.doubt == "", table.message).str.partition("\n")[0]
        )
    )
    if len(runs) > limit:
        print(f"\nThese are the latest {limit} of {len(runs)} runs; --limit 0 lists all.")


def _varies(column: pd.Series) -> bool:
    return column.nunique(dropna=False) > 1


def _show_run(db: Path, run: pd.Series) -> None:
    from ...db import read_diagnostics, read_phases, read_repeats, read_traces

    fields = []
    for name, value in run.where(run.notna(), None).items():
        first, *others = (value.splitlines() or [""]) if isinstance(value, str) else [value]
        fields += [(name, first), *(("", line) for line in others)]
    print_table(None, fields)
    ids = [run["id"]]
    phases = read_phases(db, ids).groupby("phase")[["seconds", "cpu_seconds"]].median()
    diagnostics = read_diagnostics(db, ids).groupby("name").value.agg(["size", "min", "max"])
    sections = {
        "Repeats": read_repeats(db, ids).drop(columns="run_id"),
        "Phases (median of the repeats)": phases.sort_values("seconds", ascending=False).reset_index(),
        "Diagnostics": diagnostics.reset_index(),
        "Trace": read_traces(db, ids).drop(columns="run_id"),
    }
    for title, table in sections.items():
        if len(table):
            _print_frame(table, f"{title}\n")


def _print_frame(frame: pd.DataFrame, heading: str = "") -> None:
    from ...db.frames import plain_rows

    print(f"\n{heading}", end="")
    print_table(list(frame.columns), plain_rows(frame))
