"""Which stored run is compared with which: with its baseline in a report, or with its older self in `compare`.

Two runs are a pair only if they solved the same matrices, and agree in everything but what is being compared.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import pandas as pd

from ...db.frames import plain_rows
from ...db.records import IDENTITY, Environment

Row = Any
"""A row of `read_runs`, as a named tuple with None for what is missing."""

CASE = tuple(name for name in IDENTITY if name != "environment" and not name.endswith("_fingerprint"))
"""What a run shares with itself in another commit or environment, where a plugin may have been edited."""
SETUP = tuple(each.name for each in fields(Environment) if each.name not in ("version", "commit", "solver_fingerprint"))
"""The environment, without our own code."""


class Pair(NamedTuple):
    """A ratio is the run's cost over the reference's."""

    run: Row
    reference: Row


class References:
    """The runs that others are compared with, oldest first. `alike` are the columns in which a pair agrees."""

    def __init__(self, runs: Iterable[Row], alike: Sequence[str]) -> None:
        self._alike = alike
        self.by_case = grouped(runs, alike)

    def possible_pairs(self, run: Row) -> list[Pair]:
        candidates = self.by_case.get(values_of(run, self._alike), [])
        return [Pair(run, other) for other in candidates if other.problem_fingerprint == run.problem_fingerprint]

    def best_pair(self, run: Row) -> Pair | None:
        """With the reference that was timed in the same rounds if that converged, and otherwise with the latest."""
        newest_first = self.possible_pairs(run)[::-1]
        beside = [pair for pair in newest_first if pair.reference.batch == run.batch and pair.reference.converged]
        return next(iter(beside or newest_first), None)


def pair_old_and_new(old: pd.DataFrame, new: pd.DataFrame, *, same_setup: bool) -> tuple[list[Pair], Counter[str]]:
    """The latest run of each case on either side, and how many cases were left out for which reason."""
    references, new_cases = References(_latest(old), CASE), grouped(_latest(new), CASE)
    pairs: list[Pair] = []
    left_out: Counter[str] = Counter()
    for case in references.by_case | new_cases:
        if case not in references.by_case or case not in new_cases:
            left_out["only in NEW" if case in new_cases else "only in OLD"] += 1
            continue
        possible = [pair for run in new_cases[case] for pair in references.possible_pairs(run)]
        on_one_setup = [pair for pair in possible if not setup_differences(pair)]
        if not possible:
            left_out["on different matrices"] += 1
        elif on_one_setup:
            pairs += on_one_setup
        elif same_setup:
            left_out["on different machines, libraries or thread counts"] += 1
        elif any(len(grouped(side, SETUP)) > 1 for side in zip(*possible, strict=True)):
            left_out["in several environments, none on both sides"] += 1
        else:
            pairs += possible
    return pairs, left_out


def setup_differences(pair: Pair) -> list[str]:
    """An empty field is one that the release which made the run did not record."""
    values = zip(SETUP, values_of(pair.reference, SETUP), values_of(pair.run, SETUP), strict=True)
    return [f"{name} {old} -> {new}" for name, old, new in values if old != new and "" not in (old, new)]


def grouped(runs: Iterable[Row], columns: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for run in runs:
        groups[values_of(run, columns)].append(run)
    return dict(groups)


def values_of(run: Row, columns: Sequence[str]) -> tuple[Any, ...]:
    return tuple(getattr(run, name) for name in columns)


def _latest(runs: pd.DataFrame) -> Iterable[Row]:
    """Of each case, on each setup and set of matrices."""
    runs = runs.drop_duplicates([*CASE, *SETUP, "problem_fingerprint"], keep="last")
    return plain_rows(runs.assign(converged=runs["status"] == "converged"))
