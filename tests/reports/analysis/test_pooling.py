"""Ratios over many settings and problems, and the sentences that tell them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from lyapbench.reports import ReportError, pooled_ratios
from lyapbench.reports.analysis.metrics import STEPS, TIME
from lyapbench.reports.analysis.sentences import size_in_words, summary


def add_pair(store, steps, **case):
    store.add("galerkin", steps=100, **case)
    store.add("pmr", steps=steps, **case)


def student(ratios):
    return np.exp([np.log(ratios).mean(), *stats.ttest_1samp(np.log(ratios), 0).confidence_interval()])


def test_in_one_problem_a_seed_is_one_observation_however_many_settings_share_it(store):
    steps = np.array([[90, 95, 88, 93], [96, 99, 91, 97], [80, 86, 83, 82]])
    for (rank, seed), count in np.ndenumerate(steps):
        add_pair(store, count, rank=rank + 1, seed=seed)
    (row,) = pooled_ratios(store.path, "iterations").itertuples()
    assert (row.ratio, row.low, row.high) == pytest.approx(student(stats.gmean(steps / 100)))
    assert (row.problems, row.cells, row.verdict) == (1, 3, "better")
    by_rank = pooled_ratios(store.path, "iterations", by="rank")
    assert by_rank["low"].tolist() == pytest.approx([cell.low for cell in store.cells("iterations")])


def test_a_problem_is_one_observation_however_many_runs_it_has(store):
    for problem, steps, seeds in (("a", 80, 6), ("b", 90, 1), ("c", 105, 1)):
        for seed in range(seeds):
            add_pair(store, steps, problem=problem, seed=seed)
    (row,) = pooled_ratios(store.path, "iterations").itertuples()
    assert (row.ratio, row.low, row.high) == pytest.approx(student([0.8, 0.9, 1.05]))
    assert (row.smallest, row.largest, row.verdict) == pytest.approx((0.8, 1.05, "undecided"))


@pytest.mark.parametrize("other", [{"equation": "riccati"}, {"kernel": "dense"}, {"space": "rational"}], ids=str)
def test_equations_and_methods_are_not_pooled(store, other):
    add_pair(store, 50)
    add_pair(store, 200, problem="other", **other)
    assert pooled_ratios(store.path, "iterations")["ratio"].tolist() == pytest.approx([0.5, 2])
    first, second = (line for line in summary(store.path) if line.startswith("Compared"))
    assert next(iter(other.values())) in second.lower() and first != second


def test_idle_limits_replaced_matrices_and_replaced_software_are_no_evidence(store):
    add_pair(store, 10, environment={"version": "0.0.1"})
    add_pair(store, 20, problem_fingerprint="before", plan="first")
    add_pair(store, 50, plan="second")
    add_pair(store, 50, plan="second", mem_max=1000)
    (row,) = pooled_ratios(store.path, "iterations").itertuples()
    assert (row.ratio, row.cells) == (pytest.approx(0.5), 1)


def test_an_unknown_column_to_pool_by(store):
    with pytest.raises(ReportError, match="'ranks'"):
        pooled_ratios(store.path, by=["ranks"])


def test_the_opening_gives_sizes_failures_and_rises(store):
    for seed, steps in enumerate((95, 96, 97, 96)):
        store.add("galerkin", seed=seed, steps=100, rises=seed)
        store.add("pmr", seed=seed, steps=steps, times=np.array([0.99, 1.0, 1.01]) * (1.16 + seed / 75))
        store.add("slow", seed=seed, steps=100, times=(1.98, 2.0, 2.02), status="converged" if seed else "max_iter")
    assert summary(store.path) == [
        "Compared with galerkin on 1 problem (polynomial space):",
        "  pmr takes 4% fewer steps (3 to 5%, undecided) and 18% more time (15 to 21%).",
        "  slow takes as many steps (1% fewer to 1% more, undecided) and 2.00 times as much time (2.00 to 2.00)."
        " It fails in 1 setting where galerkin converges.",
        "  The residual rises in 3 of 4 runs of galerkin, and never with pmr or slow.",
    ]


@pytest.mark.parametrize(
    ("metric", "evidence", "words"),
    [
        (TIME, (1.02, 0.93, 1.12, "undecided"), "2% more time (7% less to 12% more, undecided)"),
        (TIME, (0.3, 0.25, 0.36, "better"), "0.30 times as much time (0.25 to 0.36)"),
        (STEPS, (0.99, 0.982, 0.998, "same"), "1.0% fewer steps (0.2 to 1.8%, same)"),
        (STEPS, (0.99, 0.987, 0.993, "same"), "1.0% fewer steps (0.7 to 1.3%, same)"),
        (STEPS, (0.93, None, None, "undecided"), "7% fewer steps (no interval, undecided)"),
    ],
)
def test_sizes_in_words(metric, evidence, words):
    row = SimpleNamespace(**dict(zip(("ratio", "low", "high", "verdict"), evidence, strict=True)), marks="")
    assert size_in_words(row, metric) == words
