"""Notice that the matrices behind a spec changed, as when a file is saved again."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ...db.frames import plain_rows
from .pairing import grouped

_Version = dict[object, object]
"""What is known of one version: its size, and the fingerprint at each rank and seed."""


def earlier_matrices(runs: pd.DataFrame) -> pd.Series:
    """For runs on matrices that have since been replaced, a fingerprint of that version; otherwise empty."""
    columns = ["id", "problem", "equation", "environment", "machine", "plan", "requested", "n", "rank", "seed"]
    loaded = list(plain_rows(runs.loc[runs["loaded"], [*columns, "problem_fingerprint", "model_fingerprint"]]))
    names: dict[int, str] = {}
    for group in grouped((run for run in loaded if run.model_fingerprint), ["problem", "equation", "machine"]).values():
        names |= _by_model(group)
    for group in grouped(
        (run for run in loaded if run.id not in names), ["problem", "equation", "environment"]
    ).values():
        names |= _by_contradiction(group)
    return runs["id"].map(lambda run_id: names.get(run_id, "")).astype(str)


def _by_model(runs: Sequence[Any]) -> dict[int, str]:
    """The model that was asked for last is current, and so is an equation that it shares with an earlier one.

    A B that gained a column still has its first columns.
    """
    last = _asked_for_last(runs)
    current = {
        run.problem_fingerprint
        for run in runs
        if run.model_fingerprint == last.model_fingerprint or run.requested == last.requested
    }
    models = {run.problem_fingerprint: run.model_fingerprint[:8] for run in runs}
    return {run.id: "" if run.problem_fingerprint in current else models[run.problem_fingerprint] for run in runs}


def _by_contradiction(runs: Sequence[Any]) -> dict[int, str]:
    """For the runs of earlier releases, which stored no fingerprint of the model."""
    version_of = _versions(runs)
    names = {version_of[run.problem_fingerprint]: run.problem_fingerprint[:8] for run in runs}
    names[version_of[_asked_for_last(runs).problem_fingerprint]] = ""
    return {run.id: names[version_of[run.problem_fingerprint]] for run in runs}


def _asked_for_last(runs: Sequence[Any]) -> Any:
    return max(reversed(runs), key=lambda run: run.requested)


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
