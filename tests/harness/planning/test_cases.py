"""A generator or a file reader spoils only its own runs."""

import sys

import pytest

from lyapbench.harness.planning.cases import load_guarded
from lyapbench.harness.workers import limits
from lyapbench.problems import GeneratorError, RankUnavailable, load

pytestmark = pytest.mark.usefixtures("no_verdicts")

GENERATORS = """
import ctypes
import time

import numpy as np
from sizes import SIZE


def rod(n=SIZE):
    return -np.diag(np.arange(1.0, n + 1)), np.ones((n, 1))


def hangs():
    time.sleep(1000)


def crashes():
    ctypes.string_at(0)


def hoards():
    kept = np.ones(60_000_000)
    time.sleep(1000)
"""


@pytest.fixture
def models(desk):
    folder = desk.folder / "models"
    folder.mkdir()
    (folder / "made.py").write_text(GENERATORS)
    (folder / "sizes.py").write_text("SIZE = 7\n")
    return folder


@pytest.mark.skipif(sys.platform == "win32", reason="ctypes turns a segfault into an exception")
def test_a_generator_that_hangs_crashes_or_hoards(desk, models, monkeypatch):
    monkeypatch.setattr(limits, "LOADING_SECONDS", 0)
    names = ", ".join(f'"made.py:{name}"' for name in ("hangs", "crashes", "hoards", "rod", "rod,n=4,5"))
    (models / "study.toml").write_text(f"problems = [{names}]\nstrategies = 'galerkin'\nrepeats = 1\n")
    code, _, err = desk("run models/study.toml --timeout 2 --memory-cap 0.3")
    assert code == 1, err
    assert [(row["status"], row["n"]) for row in desk.rows()] == [
        *((status, None) for status in ("timeout", "crashed", "out_of_memory")),
        *(("converged", n) for n in (7, 4, 5)),
    ]
    assert [row["cause"] for row in desk.rows()[:3]] == ["problem_failed"] * 3
    assert len({row["plan"] for row in desk.rows()} - {""}) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="ctypes turns a segfault into an exception")
def test_loading_one_problem_under_guard(models):
    assert load_guarded("laplacian_2d:N=3", 2, 5).fingerprint == load("laplacian_2d:N=3", 2, 5).fingerprint
    with pytest.raises(RankUnavailable):
        load_guarded("models/made.py:rod", rank=2)
    with pytest.raises(GeneratorError, match="signal 11"):
        load_guarded("models/made.py:crashes")
