"""Sort runs into what may be compared: experiment → setting → contender → seed.

An experiment is one version of one problem, under the same conditions and in the same environment.
A setting is one rank and memory limit in it, and a cell is one contender in a setting.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from ...db.frames import plain_rows
from ...db.records import DEFAULTS, OPTIONS
from .. import text
from .contenders import places
from .machines import with_machines
from .matrices import earlier_matrices
from .selection import shares

MOST_SOURCES = 3
"""How many edits of one plugin an experiment compares; older ones are left to the table of runs."""

CONDITIONS = ["fixed", *(name for name in OPTIONS if name not in ("space", "mem_max")), "equation"]
"""`fixed` is the space where strategies are compared, and the strategy where spaces are."""
ACCURACY = ["tol", "max_iter", "compress_tol"]
METHOD = [name for name in CONDITIONS if name not in ACCURACY]
"""The conditions that make it another method or another question, so that nothing is pooled across them."""
SETTING = ["experiment", "mem_max", "rank"]

_CLEARLY_MORE = 1.25
_EQUATIONS = {
    "lyapunov": "Lyapunov equation",
    "indefinite": "indefinite right-hand side",
    "discrete": "discrete time",
    "riccati": "Riccati equation",
    "sylvester": "Sylvester equation",
    "bilinear": "bilinear equation",
}


def sort_into_experiments(runs: pd.DataFrame, baseline: str, order: Sequence[str] = ()) -> pd.DataFrame:
    """The rows of `with_contenders`, in the order of a report and then oldest first, with these columns added.

    experiment, variant, title: what its files are called after, what tells it from others, and both in words.
    baseline, place: the label of the baseline, and the place among the contenders. Specs in `order` come first.
    attempted: whether the contender had its chance. Any other run counts neither for it nor against it.
    superseded: why a run is not the latest word, or empty.
    counted: whether it is the measurement that its cell uses.
    over_limit: whether it is a rival that held more than its memory limit allows.
    redundant: whether it repeats a run under a looser memory limit, as neither reached its own.
    outdated: whether its matrices or its fixed plugin were replaced, or its machine ran it again with other software.
    """
    runs = with_machines(runs.assign(converged=runs["status"] == "converged"))
    runs["loaded"] = (runs["problem_fingerprint"] != "") & (runs["status"] != "unavailable")
    runs["attempted"] = runs["loaded"] & (runs["status"] != "unsupported")
    runs["matrices"] = earlier_matrices(runs)
    runs = _with_experiments(runs, order)

    # Few columns, since pandas selects rows column by column.
    names = runs[["id", *SETTING, "seed", "contender", "spec", "edited", "loaded"]]
    labels = names[::-1].drop_duplicates(["experiment", "contender"]).sort_values("edited", kind="stable")
    recent = labels.groupby(["experiment", "spec"]).head(MOST_SOURCES)
    baselines = labels[labels["spec"] == baseline].groupby("experiment")["contender"].first().to_dict()
    runs["baseline"] = [baselines.get(name, baseline) for name in runs["experiment"]]

    kept = names[~_loaded_at_another_time(names)]
    again = kept.duplicated([*SETTING, "contender", "seed"], keep="last").reindex(runs.index, fill_value=True)
    superseded = pd.Series("", runs.index).mask(runs["edited"] | runs["fixed_edited"], "earlier source")
    runs["superseded"] = superseded.mask(again, "measured again")
    runs["counted"] = ~again & shares(runs, recent, ["experiment", "contender"])
    question = ["problem", "matrices", "loaded", "rank", "seed", "mem_max", *CONDITIONS, "contender", "host", "threads"]
    runs["outdated"] = (runs["matrices"] != "") | runs["fixed_edited"] | runs.duplicated(question, keep="last")
    runs["over_limit"] = runs["redundant"] = False
    if runs["mem_max"].notna().any():
        runs["over_limit"] = _over_limit(runs[runs["counted"]]).reindex(runs.index, fill_value=False)
        runs["redundant"] = _redundant(runs[runs["counted"]]).reindex(runs.index, fill_value=False)

    runs["place"] = places(runs, order)
    keys = ["position", "mem_max", "rank", "place", "seed", "started", "id"]
    return runs.sort_values(keys, na_position="first", ignore_index=True)


def as_stored(conditions: Sequence[str]) -> list[str]:
    """For the frames that users get, which have the columns of a run."""
    return ["space" if name == "fixed" else name for name in conditions]


def phrase(name: str, value: Any) -> str:
    """One condition in words; empty where it is not set."""
    if value is None:
        return ""
    if name == "equation":
        return _EQUATIONS.get(value, value)
    if name in ("fixed", "machine"):
        return value
    if name == "environment":
        return f"environment {value[:8]}"
    return f"{name} {text.tolerance(value) if isinstance(value, float) else str(value).lower()}"


def conditions_of(run: Any, names: Sequence[str] = CONDITIONS) -> list[str]:
    """In words, without those that are at their default."""
    stated = (name for name in names if name not in DEFAULTS or getattr(run, name) != DEFAULTS[name])
    return list(filter(None, (phrase(name, getattr(run, name)) for name in stated)))


def varying(rows: Sequence[Any], names: Sequence[str]) -> list[str]:
    return [name for name in names if len({getattr(row, name) for row in rows}) > 1]


def differences(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    """For each row, in words, those of the conditions `names` in which the rows differ."""
    rows = list(plain_rows(frame[list(names)]))
    told = varying(rows, names)
    words = {row: text.joined(*(phrase(name, getattr(row, name)) for name in told)) for row in set(rows)}
    return pd.Series([words[row] for row in rows], frame.index, dtype=str)


def rank_name(rank: int | None) -> str:
    return "default rank" if rank is None else f"rank {rank}"


def limit_name(mem_max: int | None) -> str:
    return "no memory limit" if mem_max is None else f"memory limit {mem_max}"


def setting_name(row: Any) -> str:
    return text.joined(rank_name(row.rank), "" if row.mem_max is None else limit_name(row.mem_max))


def with_one_peak_method(frame: pd.DataFrame, columns: Sequence[str] = ("peak_bytes", "vectors")) -> pd.DataFrame:
    """Without the peaks that were measured in another way than the latest, as they cannot stand beside it."""
    measured = frame.loc[frame[columns[0]].notna(), ["started", "peak_method"]].sort_values("started")
    alike = frame["peak_method"].isin(measured["peak_method"][-1:])
    return frame.assign(**{column: frame[column].astype(float).where(alike) for column in columns})


def _with_experiments(runs: pd.DataFrame, order: Sequence[str]) -> pd.DataFrame:
    runs["group"] = runs.groupby(["problem", "matrices", "environment", *CONDITIONS], dropna=False).ngroup()
    problems: dict[str, list[Any]] = {}
    described = ["group", "problem", "matrices", "environment", "host", "fixed_spec", "fixed_edited", *CONDITIONS]
    for run in plain_rows(runs[described].drop_duplicates("group", keep="last")[::-1]):  # the newest first
        problems.setdefault(run.problem, []).append(run)
    first = [problem for problem in order if problem in problems]
    named = [
        each
        for problem in [*first, *sorted(problems.keys() - set(first), key=text.natural_order)]
        for each in sorted(_named(problems[problem]), key=lambda each: text.natural_order(each[2]))
    ]
    names = pd.DataFrame(named, columns=["group", "experiment", "variant", "title"]).reset_index(names="position")
    return runs.merge(names, on="group", how="left")


def _named(newest_first: Sequence[Any]) -> Iterator[tuple[int, str, str, str]]:
    """Name one problem's experiments from a run of each. The latest under the same conditions has the plain name."""
    differing, several_environments = varying(newest_first, CONDITIONS), bool(varying(newest_first, ["environment"]))
    first_environment: dict[str, str] = {}
    for run in newest_first:
        # A condition at its default leaves no mark, so that adding one renames no file.
        fixed = run.fixed if run.fixed_edited else run.fixed_spec
        values = [fixed, *(getattr(run, name) for name in CONDITIONS if name not in (*DEFAULTS, "fixed"))]
        later = conditions_of(run, [name for name in CONDITIONS if name in DEFAULTS])
        name = f"{text.slug(run.problem)}-{text.slug(run.fixed_spec)}-{text.digest(run.problem, *values, *later)}"
        words = [phrase(each, getattr(run, each)) for each in differing]
        if several_environments:
            words += [run.host, phrase("environment", run.environment)]
        if first_environment.setdefault(name, run.environment) != run.environment:
            name += f"-{text.slug(run.environment[:8])}"
        if run.matrices:
            name += f"-{text.slug(run.matrices)}"
            words.append(f"earlier matrices {run.matrices}")
        variant = text.joined(*words)
        yield run.group, name, variant, f"{run.problem} ({variant})" if variant else run.problem


def _loaded_at_another_time(runs: pd.DataFrame) -> pd.Series:
    """Runs whose problem could not be loaded, where it has been solved before or since."""
    if runs["loaded"].all():
        return ~runs["loaded"]
    keys, loaded = ["experiment", "spec", "mem_max", "seed"], runs[runs["loaded"]]
    found = shares(runs, loaded, [*keys, "rank"]) | (runs["rank"].isna() & shares(runs, loaded, keys))
    return ~runs["loaded"] & found


def _over_limit(runs: pd.DataFrame) -> pd.Series:
    """A limit counts the columns of a basis, so the answer, a copy of it and a few blocks may come on top.

    On a small problem any solver holds more than that, so a rival must also hold clearly more than the strategies
    beside it. The size of another program says nothing of the vectors in it, and is left out.
    """
    held = (runs["vectors"] * (1 - runs["peak_child_bytes"].fillna(0) / runs["peak_bytes"])).astype(float)
    allowed = (runs["mem_max"] + 2 * runs["columns"].fillna(0) + 10 * runs["rank"]).astype(float)
    cases = [runs[name] for name in (*SETTING, "seed")]
    by_strategies = (
        held.where(runs["converged"] & ~runs["rival"]).groupby(cases, dropna=False).transform("max").fillna(0)
    )
    return runs["rival"] & (held > allowed) & (held > _CLEARLY_MORE * by_strategies)


def _redundant(runs: pd.DataFrame) -> pd.Series:
    has_result = runs["residual"].notna() & ~runs["over_limit"]
    # A space that shrinks or forgets its basis goes beyond its limit without a restart.
    built = (runs["iterations"] * runs["rank"]).astype(float).clip(upper=runs["applications"].astype(float))
    reached = (runs["cycles"].fillna(2) > 1) | (built > runs["mem_max"].astype(float))
    outcome = ["experiment", "rank", "seed", "contender", "status", "space_used", "iterations", "residual"]
    # A rival does not say whether it reached its limit, but then its residual would differ.
    outcomes = runs[[*outcome, "mem_max"]].assign(residual=runs["residual"].where(runs["rival"]))
    unlimited = outcomes[has_result.where(runs["rival"], ~reached).astype(bool)]
    return unlimited.sort_values("mem_max", ascending=False, na_position="first").duplicated(outcome)
