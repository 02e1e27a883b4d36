"""The winners of each setting, and the performance profiles."""

import math

import pytest

from lyapbench.reports import performance_profile
from lyapbench.reports.analysis.metrics import MEMORY, STEPS, TIME
from lyapbench.reports.analysis.profiles import factors_of_best
from lyapbench.reports.analysis.winners import winners
from lyapbench.reports.tables.verdicts import strategies_table


def leads(store):
    (row,) = winners(store.comparison()).itertuples()
    return row


def factors(store, metric):
    frame = factors_of_best(store.comparison(), metric)
    return {name: sorted(own) for name, own in frame.groupby("contender")["factor"]}


def test_each_question_has_its_own_winner(store):
    for seed in range(3):
        store.add("galerkin", seed=seed, times=(0.5, 0.51), steps=30, rises=4)
        store.add("pmr", seed=seed, steps=25)
        store.add("radau", seed=seed, steps=20, rises=1)
    row = leads(store)
    assert [str(lead) for lead in (row.time, row.steps, row.rises)] == [
        "galerkin (505 ms; next 1.00 s)",
        "radau (20 steps; next 25)",
        "pmr (0 rises; next 1)",
    ]


def test_a_tie_is_no_win_and_an_undecided_lead_is_no_tie(store):
    for rank, times in enumerate([(1.0, 1.01, 1.02), (0.7, 1.0, 1.1), (0.5,)], 1):
        store.add("galerkin", rank=rank)
        store.add("pmr", rank=rank, times=times)
        store.add("mr", rank=rank, times=(3.0, 3.1, 3.2))
    comparison = store.comparison()
    found = winners(comparison)
    assert [lead.kind for lead in found["time"]] == ["tie", "undecided", "undecided"]
    records = strategies_table(comparison, found).rows
    assert [(row["time_wins"], row["time_ties"]) for row in records] == [(0, 1), (0, 0), (0, 1)]


def test_twice_as_slow_shares_no_lead_however_the_machine_drifts(store):
    drift = [1.0, 1.5, 3.0, 1.2, 2.2, 1.1]
    store.add("galerkin", times=drift)
    store.add("slow", times=[2 * seconds for seconds in drift])
    assert (leads(store).time.kind, leads(store).time.best) == ("win", ("galerkin",))


def test_nobody_wins_where_it_depends_on_the_seed(store):
    for seed, (steps, rises) in enumerate([(10, 0), (21, 2)]):
        store.add("galerkin", seed=seed, steps=20, rises=1)
        store.add("pmr", seed=seed, steps=steps, rises=rises)
    assert leads(store).steps.kind == leads(store).rises.kind == "undecided"


def test_strategies_are_judged_on_the_seeds_that_they_share(store):
    store.add("galerkin", seed=0, steps=50)
    store.add("galerkin", seed=1, steps=5)
    store.add("pmr", seed=0, steps=40)
    assert str(leads(store).steps) == "undecided: pmr, galerkin (40 steps; next 50; on 1 of 2 seeds)"


def test_giving_up_early_wins_nothing(store):
    store.add("galerkin", rises=3)
    store.add("pmr", status="breakdown", steps=2, times=(0.01, 0.01))
    row = leads(store)
    assert (str(row.time), row.steps.best, row.rises.best) == ("galerkin (no other converged)", ("galerkin",), ())


def test_nobody_wins_unopposed_and_a_rival_takes_no_steps(store):
    store.add("galerkin")
    store.add("mr", status="unsupported", steps=0)
    store.add_rival("adi", times=(0.5, 0.5, 0.5))
    assert (str(leads(store).steps), leads(store).time.best) == ("only one strategy ran", ("adi",))
    assert (factors(store, STEPS), factors(store, TIME)) == ({}, {"adi": [1], "galerkin": [2]})


def test_runs_cut_at_the_same_step_are_compared_in_rises_only(store):
    store.add("galerkin", status="max_iter", rises=5)
    store.add("mr", status="max_iter")
    row = leads(store)
    assert (row.time.best, row.steps.best, row.rises.best) == ((), (), ("mr",))


def test_a_limit_that_never_bound_is_one_setting_with_no_limit(store):
    for mem_max in (None, 1000):
        store.add("galerkin", mem_max=mem_max)
        store.add("pmr", mem_max=mem_max, steps=10)
    store.add("mr", mem_max=1000, status="unsupported", steps=0)
    assert leads(store).mem_max is None
    assert factors(store, STEPS) == {"galerkin": [2], "pmr": [1]}


def test_unlike_peaks_have_no_winner_and_no_profile(store):
    store.add("galerkin")
    store.add("pmr", peak_method="resident")
    assert (str(leads(store).memory), factors(store, MEMORY)) == ("no comparable runs", {})


@pytest.mark.parametrize("status", ["max_iter", "timeout"])
def test_profiles_count_failures_and_compare_on_one_set_of_cases(store, status):
    for rank in (1, 2, 3, 4):
        store.add("galerkin", rank=rank, steps=20)
    store.add("pmr", rank=1, steps=10)
    store.add("pmr", rank=2, steps=5, status=status)
    store.add("pmr", rank=3, steps=30)
    # Rank 4 has no contest.
    assert factors(store, STEPS) == {"galerkin": [1, 1, 2], "pmr": [1, 1.5, math.inf]}
    store.add("mr", rank=1, steps=0, status="unsupported")
    store.add("mr", rank=2, steps=40)
    store.add("mr", rank=3, steps=10)
    store.add("late", rank=4)  # with it, no case would be left
    assert factors(store, STEPS) == {"galerkin": [1, 2], "pmr": [3, math.inf], "mr": [1, 2]}
    caption = performance_profile(store.path, "iterations").caption
    assert "the same 2 cases" in caption and "2 cases that not all" in caption and "1 curve with none" in caption
