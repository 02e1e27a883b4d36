"""Every timed solve starts from the same state, or the run says why its time is in doubt."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lyapbench.db import read_diagnostics, read_repeats, read_traces
from lyapbench.harness import run
from lyapbench.harness.workers.measurement import first_difference

PAUSE = 0.06
PLUGINS = f"""
import functools, os, sys, time
import numpy as np
from lyapbench.harness.rivals.scipy_dense import scipy_dense

def harmonic(p):
    return p.solve(p.last_block @ (p.H_next.T @ p.H_next), adjoint=True)

calls = 0
def counter(p):
    global calls
    calls += 1
    return harmonic(p) * (calls <= 3)

def honest(p):
    return harmonic(p) * (p.iteration <= 3)

def hidden_flag(p):
    sys.calls = getattr(sys, "calls", 0) + 1
    return harmonic(p) * (sys.calls <= 3)

def unseeded(p):
    return harmonic(p) * np.random.default_rng().uniform()

@functools.cache
def factorised(n, total):
    time.sleep({PAUSE})

def cached(A, C, E, tol):
    factorised(len(C), A.sum())
    return scipy_dense(A, C, E, tol)

def cached_outside(A, C, E, tol):
    if (key := f"SEEN_{{hash(A.data.tobytes())}}") not in os.environ:
        time.sleep({PAUSE})
        os.environ[key] = "yes"
    return scipy_dense(A, C, E, tol)

compiled = []
def compiles(A, C, E, tol, report):
    report(1.0, compiled_now=not compiled)
    compiled.append(True)
    return scipy_dense(A, C, E, tol)
"""


class Counting:
    calls = 0

    def modification(self, p):
        self.calls += 1
        return p.solve(p.last_block @ (p.H_next.T @ p.H_next), adjoint=True) * (self.calls <= 3)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    (file := folder / "state.py").write_text(PLUGINS)
    strategies = {name: f"{file}:{name}" for name in ("honest", "counter", "hidden_flag", "unseeded")}
    rivals = {name: f"{file}:{name}" for name in ("cached", "cached_outside", "compiles")}
    keys = {"strategies": strategies | {"instance": Counting()}, "rivals": rivals}
    runs = run(problems="laplacian_2d:N=5", ranks=1, repeats=2, db=folder / "runs.sqlite", **keys)
    return runs.set_index("strategy"), folder / "runs.sqlite"


@pytest.mark.parametrize("name", ["counter", "instance"])
def test_a_plugin_with_state_is_stored_as_it_runs_when_fresh(study, name):
    runs, db = study
    own, honest, galerkin = (read_traces(db, [runs.id[each]]).residual for each in (name, "honest", "galerkin"))
    np.testing.assert_allclose(own, honest)
    assert own[1] != pytest.approx(galerkin[1])
    assert (runs.doubt[name], runs.message[name]) == ("", "")


def test_state_that_a_fresh_load_keeps_is_a_failure_with_its_cause(study):
    assert study[0].status["hidden_flag"] == "error"
    assert "keeps state" in study[0].message["hidden_flag"]


def test_a_cache_in_the_module_saves_no_time(study):
    runs, db = study
    assert read_repeats(db, [runs.id["cached"]]).seconds.min() >= PAUSE
    assert runs.doubt["cached"] == ""


def test_a_cache_elsewhere_and_unseeded_numbers_leave_a_doubt(study):
    doubts = study[0].doubt
    assert "cache" in doubts["cached_outside"]
    assert "seed" in doubts["unseeded"]
    assert set(doubts[doubts != ""].index) == {"cached_outside", "unseeded"}


def test_compiling_is_done_on_other_matrices(study):
    runs, db = study
    assert read_diagnostics(db, [runs.id["compiles"]]).value.tolist() == [0]


@given(st.lists(st.floats(1e-8, 1), min_size=12, max_size=30), st.integers(0, 11))
def test_rounding_that_grows_is_no_other_method_but_a_jump_is(residuals, step):
    drifting = [residual * (1 + min(1, 1e-15 * 10**k)) for k, residual in enumerate(residuals)]
    assert not first_difference(residuals, drifting)
    assert f"number {step + 1} " in first_difference(residuals, [*residuals[:step], 2 * residuals[step]])


@pytest.mark.slow
def test_an_installed_plugin_is_loaded_afresh_too(desk, monkeypatch):
    site = desk.folder / "site-packages"
    (site / "theirs-1.dist-info").mkdir(parents=True)
    (site / "theirs.py").write_text(PLUGINS)
    (site / "theirs-1.dist-info" / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (site / "theirs-1.dist-info" / "entry_points.txt").write_text(
        "[lyapbench.strategies]\ncounter = theirs:counter\nhonest = theirs:honest\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), *sys.path]))
    runs = run(problems="laplacian_2d:N=5", ranks=1, baseline="honest", strategies="counter", max_iter=5, repeats=1)
    assert runs.residual[0] == pytest.approx(runs.residual[1])
