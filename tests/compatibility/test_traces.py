"""A named space runs as it is defined, so each release's traces stay the same to rounding."""

import json
from functools import cache
from pathlib import Path
from runpy import run_path

import pytest

HERE = Path(__file__).parent
traces = run_path(str(HERE / "traces.py"))
PINNED = {file.stem: json.loads(file.read_text(encoding="utf-8")) for file in sorted(HERE.glob("traces/*.json"))}
CHANGED = ("1396490", "rational")
"""The one trace that is no longer as it was released."""
DRIFTS_AFTER = {"restarts": 27}
"""Restarts magnify rounding. After this step, another processor or last digit of C moves the residuals by 0.1%."""


@cache
def today(name):
    return traces["trace"](*traces["CASES"][name])


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in PINNED for name in PINNED[release] if (release, name) != CHANGED],
)
def test_a_named_space_gives_the_released_trace(release, name):
    released = PINNED[release][name]
    assert today(name) == released | {"residual": pytest.approx(released["residual"], rel=1e-2)}
    steady = slice(DRIFTS_AFTER.get(name))
    assert today(name)["residual"][steady] == pytest.approx(released["residual"][steady], rel=1e-5)


def test_the_rational_space_takes_one_step_more_than_in_the_first_release():
    """It weighs a new pole against the cost of factorising, and 66f18d6 changed the model of that cost.

    The first release's result was not wrong. The later releases pin the whole of today's trace.
    """
    release, name = CHANGED
    released, now = PINNED[release][name], today(name)
    assert now["residual"][:12] == pytest.approx(released["residual"][:12], rel=1e-5)
    assert (released["iteration"], now["iteration"]) == ([*range(1, 14)], [*range(1, 15)])
    assert (released["work"], now["work"]) == ([2, 24, 2], [2, 26, 2])


def test_every_release_and_every_case_is_pinned():
    assert len(PINNED) == len(list(HERE.glob("releases/*.json")))
    assert {name for cases in PINNED.values() for name in cases} == traces["CASES"].keys()
