"""Print each strategy's operator applications relative to Galerkin, and its rises: `python table.py DATABASE`."""

import sys

import numpy as np

from lyapbench.db import read_runs

CASE = ["problem", "rank", "mem_max"]


def main(database: str) -> None:
    runs = read_runs(database).drop_duplicates([*CASE, "seed", "strategy"], keep="last")
    galerkin = runs[runs.strategy == "galerkin"]
    runs = runs.merge(galerkin[[*CASE, "seed", "applications", "status"]], on=[*CASE, "seed"], suffixes=("", "_g"))
    runs["log_ratio"] = np.log(runs.applications.astype(float) / runs.applications_g.astype(float))
    strategies = list(runs.strategy.unique())
    print("| Problem, rank, `mem_max` |", " | ".join(f"`{name}`" for name in strategies), "|")
    print("|---" * (1 + len(strategies)) + "|")
    groups = [(", ".join(map(str, case)), group) for case, group in runs.groupby(CASE, sort=False)]
    for title, group in [*groups, ("All", runs)]:
        cells = []
        for name in strategies:
            own = group[group.strategy == name]
            both = own[(own.status == "converged") & (own.status_g == "converged")]
            error = both.log_ratio.sem()
            missing = f", {len(own) - len(both)} unconverged" if len(both) < len(own) else ""
            cells.append(f"{np.exp(both.log_ratio.mean()):.3f} ± {error:.3f} ({own.rises.mean():.3g}){missing}")
        print(f"| {title} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main(sys.argv[1])
