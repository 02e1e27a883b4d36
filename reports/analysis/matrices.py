"""Notice that the matrices behind a spec changed, as when a file is saved again."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...db.frames import plain_rows

_Version = dict[object, object]
"""What is known of one version: its size, and the fingerprint at each rank and seed."""


def earlier_matrices(runs: pd.DataFrame) -> pd.Series:
    """For runs on matrices that have since been replaced, a fingerprint of that version; otherwise empty."""
    columns = [
        "id",
        "problem",
        "environment",
        "equation",
        "plan",
        "requested",
        "problem_fingerprint",
        "n",
        "rank",
        "seed",
    ]
    problems = defaultdict(list)
    for run in plain_rows(runs.loc[runs["loaded"], columns]):
        problems[run.problem, run.environment, run.equation].append(run)
    names: dict[int, str] = {}
    for group in problems.values():
        version_of = _versions(group)
        last = {version_of[run.problem_fingerprint]: run.problem_fingerprint[:8] for run in group}
        asked_for_last = max(reversed(group), key=lambda run: run.requested)
        last[version_of[asked_for_last.problem_fingerprint]] = ""
        names |= {run.id: last[version_of[run.problem_fingerprint]] for run in group}
    return runs["id"].map(lambda run_id: names.get(run_id, "")).astype(str)


def _versions(runs: Sequence[Any]) -> dict[str, int]:
    """Number the versions behind one problem's fingerprints, given its runs oldest first.

    A fingerprint covers C too, so it differs between ranks and seeds anyway. The runs of one plan saw one version.
    A plan belongs to the version with which it shares a fingerprint, or else to the one before it,
    unless its size or its fingerprint at some rank and seed contradicts that.
    """
    plans: dict[object, list[Any]] = defaultdict(list)
    for run in runs:
        plans[run.plan or run.id, run.n].append(run)
    versions: list[_Version] = [{}]
    version_of: dict[str, int] = {}
    current = 0
    for plan in plans.values():
        seen: _Version = {"n": plan[0].n} | {(run.rank, run.seed): run.problem_fingerprint for run in plan}
        fingerprints = [run.problem_fingerprint for run in plan]
        current = next((version_of[each] for each in fingerprints if each in version_of), current)
        if any(versions[current].get(key, value) != value for key, value in seen.items()):
            current = len(versions)
            versions.append({})
        versions[current] |= seen
        for each in fingerprints:
            version_of.setdefault(each, current)
    return version_of
