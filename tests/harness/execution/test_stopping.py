"""Automatic repeats are calibrated: by simulation here, and on real solves by benchmarks/calibration.py."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from lyapbench.harness.execution.measure import measure
from lyapbench.harness.execution.stopping import LOOKS, is_decided
from lyapbench.harness.planning.batch import Batch, Repeats, Task
from lyapbench.harness.planning.cases import Case
from lyapbench.harness.workers import solving
from lyapbench.harness.workers.environment import describe_environment
from lyapbench.harness.workers.limits import Failure, Limits
from lyapbench.harness.workers.measurement import Measurement, Results
from lyapbench.harness.workers.method import Entrant, Method
from lyapbench.reports.analysis.evidence import judge_pairs
from lyapbench.solver.settings import Settings

CELLS = 300


def verdicts(slowdown, scatter):
    """A loaded machine: scatter, a drift that both sides share, and one solve in twenty held up by half."""
    rng, found = np.random.default_rng(0), Counter()
    for _ in range(CELLS):
        shape = (2, LOOKS[-1])
        drift = rng.normal(0, 0.02, LOOKS[-1]).cumsum()
        own, baseline = np.exp(rng.normal(0, scatter, shape) + drift + 0.4 * (rng.random(shape) < 0.05))
        own *= slowdown
        rounds = next(rounds for rounds in range(1, 200) if is_decided(own[:rounds], baseline))
        found[judge_pairs(own[:rounds], baseline[:rounds]).verdict] += 1 / CELLS
    return found


@pytest.mark.parametrize("scatter", [0.02, 0.08, 0.2])
def test_a_copy_of_the_baseline_is_seldom_called_different_and_a_slower_one_is_found(scatter):
    copy = verdicts(1, scatter)
    assert copy["better"] + copy["worse"] < 0.05
    assert copy["same"] > 0.8 or scatter > 0.1
    assert verdicts(1.25, scatter)["worse"] > 0.95


class ScriptedWorker:
    """Its solves take the seconds that each strategy's function gives for the round, on a clock of its own."""

    def __init__(self, seconds):
        self.seconds, self.rounds, self.now = seconds, Counter(), 0.0
        self.environment, self.holding = describe_environment(), None

    def start(self, threads):
        return False

    def has_grown(self):
        return False

    def call(self, limits, function, job, *arguments):
        if function is not solving.solve:
            return {solving.hold: None, solving.load: [], solving.peak: solving.Peak(1, 0)}[function]
        method = job.entrant.method
        self.rounds[method.spec] += 1
        seconds = self.seconds[method.spec](self.rounds[method.spec])
        if isinstance(seconds, Failure):
            return seconds
        self.now += abs(seconds)
        results = Results(status="converged" if seconds > 0 else "max_iter", message="", residual=0.0, columns=1)
        return Measurement(results, {"all": (abs(seconds), 0.0)})


@pytest.fixture
def rounds_of(monkeypatch):
    def rounds_of(least=1, **seconds):
        worker = ScriptedWorker(seconds)
        monkeypatch.setattr("lyapbench.harness.execution.solves.monotonic", lambda: worker.now)
        tasks = tuple(
            Task(
                Entrant(
                    Method(request=name, spec=name, fingerprint=""),
                    Method(request="", spec="", fingerprint="", kind="space"),
                )
            )
            for name in seconds
        )
        batch = Batch(
            study="",
            plan="",
            case=Case("problem", 1, 0),
            settings=Settings(),
            threads=1,
            repeats=replace(Repeats(1, budget=5.0), least=least),
            limits=Limits(),
            baseline=tasks[0].entrant,
            tasks=tasks,
        )
        return [(run.strategy, len(run.repeats)) for run in measure(batch, object(), worker, shared_machine=False)]

    return rounds_of


def steady(seconds):
    return lambda number: seconds


def erratic(seconds):
    return lambda number: seconds * 2 ** math.sin(number)


def test_each_run_is_timed_until_it_is_decided_and_the_baseline_as_long_as_any(rounds_of):
    found = rounds_of(base=steady(0.01), slow=steady(0.02), close=steady(0.0104), vague=erratic(0.01), stuck=steady(-1))
    assert found == [("base", 192), ("slow", 6), ("close", 6), ("vague", 192), ("stuck", 3)]


def test_long_solves_get_few_rounds(rounds_of):
    assert rounds_of(base=steady(0.5), vague=erratic(0.5)) == [("base", 8), ("vague", 8)]
    assert rounds_of(base=steady(100), quick=erratic(0.01)) == [("base", 3), ("quick", 3)]


def test_without_a_baseline_there_is_nothing_to_wait_for(rounds_of):
    def dies(number):
        return Failure("crashed", "") if number == 2 else 0.01

    assert rounds_of(base=dies, vague=erratic(0.01)) == [("base", 0), ("vague", 6)]
    assert rounds_of(base=erratic(0.01)) == [("base", 6)]


def test_a_run_that_replaces_another_has_no_fewer_repeats(rounds_of):
    assert rounds_of(least=10, base=steady(0.01), slow=steady(0.02)) == [("base", 12), ("slow", 12)]
