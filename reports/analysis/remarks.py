"""What the opening sentences say of the runs themselves: rises, doubts, rivals, and unmeasurable errors."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from .. import text
from .judging import geometric_mean

Runs = Mapping[str, pd.DataFrame]
"""By the name of the contender."""
REMARKED_ON = [
    *("contender", "converged", "rival", "doubt", "seconds", "call_seconds", "steps_are_calls", "peak_child_bytes"),
    *("over_limit", "mem_max", "vectors", "error", "error_floor", "reference", "rises"),
]
"""The columns that are read here. pandas selects rows column by column, and a run has over a hundred."""


def remarks(runs: pd.DataFrame, contenders: Sequence[str]) -> list[str]:
    own = {name: runs[runs["contender"] == name] for name in contenders}
    converged = {name: each[each["converged"]] for name, each in own.items()}
    of_rivals = [*_own_clocks(converged), *_unlike_measures(converged)]
    return [*_doubts(converged), *of_rivals, *_unmeasured_errors(converged), *_rises(own)]


def _doubts(runs: Runs) -> Iterator[str]:
    for name, own in runs.items():
        if len(doubts := own.loc[own["doubt"] != "", "doubt"]):
            share = f"{len(doubts):,} of {text.counted(len(own), 'run')}"
            yield f"The time of {name} gets no verdict in {share}: {doubts.mode().iloc[0].rstrip('.')}."


def _own_clocks(runs: Runs) -> Iterator[str]:
    for name, own in runs.items():
        if len(timed := own[(own["call_seconds"] > 0) & (own["seconds"] > 0) & (own["doubt"] == "")]):
            claimed, whole = (text.duration(geometric_mean(list(timed[each]))) for each in ("seconds", "call_seconds"))
            yield f"{name} is timed by its own clock, which says {claimed} for a typical call that takes {whole}."


def _unlike_measures(runs: Runs) -> Iterator[str]:
    for name, own in runs.items():
        if own["steps_are_calls"].any():
            yield f"{name} did not number its steps with iteration=, so its calls of report were counted instead."
        if len(started := own[own["peak_child_bytes"].fillna(0) > 0]):
            size = text.size(geometric_mean(list(started["peak_child_bytes"])))
            yield f"The memory of {name} includes {size} for the whole of another program, such as an interpreter."
        if len(over := own[own["over_limit"]]):
            tightest = over.sort_values("mem_max").iloc[0]
            held = f"{text.significant(tightest['vectors'])} vectors under a limit of {tightest['mem_max']}"
            yield f"{name} exceeded the memory limit in {text.counted(len(over), 'run')}, such as with {held}."


def _unmeasured_errors(runs: Runs) -> Iterator[str]:
    every = pd.concat(runs.values())
    if below := int((every["error"] <= every["error_floor"]).sum()):
        yield f"The final error of {text.counted(below, 'run')} is too small to measure, and gets no ratio."
    if len(reasons := every.loc[every["error"].isna() & (every["reference"] != ""), "reference"]):
        yield f"No error was measured for {text.counted(len(reasons), 'run')}: {reasons.mode().iloc[0].rstrip('.')}."


def _rises(runs: Runs) -> Iterator[str]:
    """From all runs that took steps, converged or not: one that rose and then gave up has still risen."""
    rose = {
        f"{name} (self-reported)" if own["rival"].any() else name: rises > 0
        for name, own in runs.items()
        if len(rises := own["rises"].dropna())
    }
    rising = [
        f"in {each.sum():,} of {text.counted(len(each), 'run')} of {name}" for name, each in rose.items() if each.any()
    ]
    never = [name for name, each in rose.items() if not each.any()]
    if rising:
        exceptions = f", and never with {text.in_a_row(never, 'or')}" if never else ""
        yield f"The residual rises {text.in_a_row(rising)}{exceptions}."
    elif len(never) > 1:
        yield f"The residual never rises with {text.in_a_row(never, 'or')}."
