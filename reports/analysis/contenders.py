"""Name what is compared. A contender is a rival, or one version of a strategy or space: whichever the baseline is."""

from collections.abc import Mapping, Sequence

import pandas as pd

from .. import text
from .selection import PLUGINS, Baseline


def with_contenders(runs: pd.DataFrame, baseline: Baseline, sources: Mapping[str, Mapping[str, str]]) -> pd.DataFrame:
    """With `strategy` and `space` as labels that tell edits apart, and with these columns added.

    contender, spec, spec_defaults: the label of what is compared, and its spec and defaults as stored.
    compared: whether that is the strategy or the space.
    fixed, fixed_spec: the other of the two, in words and as stored.
    edited, fixed_edited: whether either has been edited since.
    """
    plugins = {column: _labelled(runs, column, sources[column]) for column in PLUGINS}
    own, fixed = plugins[baseline.column], plugins[baseline.fixed]
    if baseline.column == "space":
        # A rival has neither a space nor a strategy. It joins the strategy beside which it was timed.
        partners = runs[~runs["rival"]].sort_values("strategy", key=lambda specs: specs != "galerkin", kind="stable")
        beside = runs["batch"].map(partners.drop_duplicates("batch").reset_index().set_index("batch")["index"])
        source = beside.where(runs["rival"]).fillna(runs.index.to_series()).astype(int)
        own = own.mask(runs["rival"], fixed, axis="index")
        fixed = fixed.loc[source].set_axis(runs.index)
    return runs.assign(
        strategy=plugins["strategy"]["label"],
        space=plugins["space"]["label"].mask(runs["rival"] & (baseline.column == "space"), baseline.spec),
        contender=own["label"],
        spec=own["spec"],
        spec_defaults=own["defaults"],
        edited=own["edited"].astype(bool),
        compared=baseline.column,
        fixed=fixed["label"] + " space" if baseline.fixed == "space" else "strategy " + fixed["label"],
        fixed_spec=fixed["spec"],
        fixed_edited=fixed["edited"],
    )


def places(runs: pd.DataFrame, order: Sequence[str]) -> pd.Series:
    """Each run's place among the contenders: the baseline first unless `order` has it, then `order`, then the rest."""
    rest = sorted(set(runs["contender"]) - set(order), key=text.natural_order)
    numbers = runs["contender"].map({name: i for i, name in enumerate([*order, *rest])}).astype(int)
    return numbers.mask((runs["contender"] == runs["baseline"]) & ~runs["contender"].isin(order), -1)


def contenders_of(frame: pd.DataFrame) -> list[str]:
    """In the order of a report."""
    return list(frame.sort_values("place", kind="stable")["contender"].unique())


def _labelled(runs: pd.DataFrame, column: str, sources: Mapping[str, str]) -> pd.DataFrame:
    spec, source = runs[column], runs[f"{column}_fingerprint"]
    edited = source != spec.map(lambda name: sources.get(name, "")).astype(str)
    label = spec.mask(edited, spec + " (earlier source " + source.str[:8].replace("", "unknown") + ")")
    return pd.DataFrame({"label": label, "spec": spec, "defaults": runs[f"{column}_defaults"], "edited": edited})
