"""Tell the machines of a database apart, since a ratio of times on one says little about another."""

import pandas as pd

from .. import text


def with_machines(runs: pd.DataFrame) -> pd.DataFrame:
    """With each run's `machine` in words, and how many `hosts` that has. Hosts that shared a study are one cluster."""
    clusters = {host: frozenset([host]) for host in runs["host"].unique()}
    planned = runs.loc[runs["plan"] != "", ["plan", "host"]].drop_duplicates()
    for _, hosts in planned[planned.duplicated("plan", keep=False)].groupby("plan")["host"]:
        joined = frozenset[str]().union(*(clusters[host] for host in hosts))
        clusters |= dict.fromkeys(joined, joined)
    names = {
        host: f"host {host}" if len(cluster) == 1 else f"a cluster of {len(cluster)} hosts with {min(cluster)}"
        for host, cluster in clusters.items()
    }
    machine = runs["host"].map(names).astype(str)
    if runs["threads"].nunique() > 1:
        machine += [" on " + text.counted(count, "thread") if count else "" for count in runs["threads"].fillna(0)]
    return runs.assign(machine=machine, hosts=runs["host"].map(lambda host: len(clusters[host])).astype(int))
