"""Spaces as what is compared, and what is kept apart: edits, machines and matrices."""

import pytest

from lyapbench.reports import heatmap, pooled_ratios, ratio_plot
from lyapbench.reports.analysis.sentences import summary

RULE = {"space": "mine.py:poles", "space_fingerprint": "aaaaaaaa", "space_defaults": '{"shift": 1}'}


def add_spaces(store, strategy="pmr", seeds=3, scale=1):
    for seed in range(seeds):
        case = {"seed": seed, "batch": f"{strategy}{seed}"}
        store.add(strategy, steps=100, solves=0, factorizations=0, **case)
        store.add(strategy, space="extended", steps=20 * scale, times=(0.5,) * 3, solves=60, factorizations=1, **case)
        store.add(strategy, steps=10 * scale, times=(2.0,) * 3, solves=30, factorizations=10, **RULE, **case)


def test_a_space_as_baseline_compares_the_spaces_of_each_strategy(store):
    add_spaces(store)
    add_spaces(store, "galerkin", scale=2)
    cells = store.cells("iterations", baseline="polynomial")
    assert [(cell.strategy, cell.space, cell.ratio, cell.verdict, cell.marks) for cell in cells] == [
        ("galerkin", "extended", pytest.approx(0.4), "better", ""),
        ("galerkin", "mine.py:poles", pytest.approx(0.2), "better", ""),
        ("pmr", "extended", pytest.approx(0.2), "better", ""),
        ("pmr", "mine.py:poles", pytest.approx(0.1), "better", ""),
    ]
    pooled = pooled_ratios(store.path, "solves", "extended", strategy="pmr", space="mine.py:poles")
    assert pooled[["space", "baseline", "ratio"]].to_numpy().tolist() == [
        ["mine.py:poles", "extended", pytest.approx(0.5)]
    ]
    rows = heatmap(store.path, baseline="polynomial", strategy="pmr").axes[0].get_yticklabels()
    assert [row.get_text() for row in rows] == ["polynomial", "extended", "mine.py:poles"]


def test_the_sentences_on_spaces_count_their_solves(store):
    add_spaces(store)
    opening, extended, *_ = summary(store.path, "polynomial")
    assert opening == "Compared with polynomial on 1 problem (strategy pmr):"
    assert extended.startswith("  extended takes 0.20 times as many steps (0.19 to 0.21), 0.50 times as much time")
    assert extended.endswith("It needs 60 solves and 1 factorisation for a typical run, where polynomial needs none.")
    assert "10.0 times as many factorisations" in summary(store.path, "extended")[1]
    assert store.cells("solves", baseline="polynomial")[0].verdict == "no baseline solves"


def test_a_rival_joins_the_spaces_that_it_was_timed_with(store):
    add_spaces(store, seeds=1)
    store.add_rival("adi", batch="pmr0", times=(3.0, 3.0, 3.0))
    (rival,) = (cell for cell in store.cells(baseline="polynomial") if cell.rival)
    assert (rival.strategy, rival.ratio) == ("adi", pytest.approx(3, rel=1e-3))


def test_an_option_of_a_space_is_a_sweep(store):
    add_spaces(store, seeds=1)
    store.add("pmr", steps=30, **RULE | {"space": "mine.py:poles,shift=2"})
    (axes,) = ratio_plot(store.path, "iterations", "polynomial").axes
    assert (axes.get_xlabel(), axes.lines[1].get_xydata().round(9).tolist()) == ("shift", [[1, 0.1], [2, 0.3]])


def test_an_edited_space_is_another_contender_and_another_experiment(store):
    for fingerprint, steps in (("aaaaaaaa", 10), ("bbbbbbbb", 40)):
        store.add("galerkin", **RULE | {"space_fingerprint": fingerprint})
        store.add("pmr", steps=steps, **RULE | {"space_fingerprint": fingerprint})
    store.add("pmr")
    assert {cell.space: cell.ratio for cell in store.cells("iterations", baseline="polynomial", strategy="pmr")} == {
        "mine.py:poles": 2,
        "mine.py:poles (earlier source aaaaaaaa)": 0.5,
    }
    assert pooled_ratios(store.path, "iterations", space="mine.py:poles")["ratio"].tolist() == [2]


@pytest.mark.parametrize(
    "edit",
    [{"strategy_fingerprint": "other"}, {"problem_fingerprint": "other"}, {"space_fingerprint": "other"}],
    ids=str,
)
def test_the_last_call_decides_what_is_current(store, edit):
    asked_again = {"requested": "2026-01-01T00:00:00+00:00", "plan": "first"}
    store.add("galerkin", **RULE, **asked_again)
    store.add("pmr", steps=10, **RULE, **asked_again)
    store.add("galerkin", plan="second", batch="second", **RULE | edit)
    store.add("pmr", steps=40, plan="second", batch="second", **RULE | edit)
    assert summary(store.path)[1].startswith("  pmr takes 0.50 times as many steps")


@pytest.mark.parametrize("elsewhere", [{"seed": 1}, {"rank": 4}, {"seed": 1, "environment": {"numpy": "3"}}], ids=str)
def test_two_models_of_one_name_are_kept_apart_though_they_share_no_rank_and_seed(store, elsewhere):
    for model, steps, case in (("aaaaaaaa", 10, {}), ("bbbbbbbb", 40, elsewhere)):
        store.add("galerkin", problem="plate", model_fingerprint=model, **case)
        store.add("pmr", steps=steps, problem="plate", model_fingerprint=model, **case)
    assert {cell.ratio: "earlier matrices aaaaaaaa" in cell.variant for cell in store.cells("iterations")} == {
        0.5: True,
        2: False,
    }
    assert pooled_ratios(store.path, "iterations")["ratio"].tolist() == [2]


def test_two_hosts_are_not_pooled(store):
    for host, seconds in (("desk", 0.5), ("laptop", 2.0)):
        case = {"environment": {"host": host}, "plan": host, "batch": host}
        store.add("galerkin", times=(1.0, 1.0), **case)
        store.add("pmr", times=(seconds, seconds), **case)
    pooled = pooled_ratios(store.path)
    assert dict(zip(pooled["machine"], pooled["ratio"], strict=True)) == {"host desk": 0.5, "host laptop": 2}
    assert "Compared with galerkin on 1 problem (polynomial space, host laptop):" in summary(store.path)


def test_the_hosts_of_one_study_are_pooled_with_a_word(store):
    for seed in range(4):
        case = {"environment": {"host": f"node{seed}"}, "plan": "one", "seed": seed}
        store.add("galerkin", steps=100, **case)
        store.add("pmr", steps=80 + seed, **case)
    (row,) = pooled_ratios(store.path, "iterations").itertuples()
    assert (row.verdict, row.machine) == ("better", "a cluster of 4 hosts with node0")
    assert row.machine in summary(store.path)[0]


def test_two_studies_at_once_each_keep_the_baseline_that_they_were_timed_with(store):
    store.add("galerkin", batch="a", study="a", times=(1.0, 1.0))
    store.add("galerkin", batch="b", study="b", times=(3.0, 3.0))
    store.add("pmr", batch="a", study="a", times=(2.0, 2.0))
    store.add("radau", batch="b", study="b", times=(6.0, 6.0))
    for filters in ({}, {"study": "a"}, {"strategy": "pmr"}):
        assert {(round(cell.ratio, 9), cell.marks) for cell in store.cells(**filters)} == {(2.0, "")}
