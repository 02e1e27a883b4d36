"""A named space runs as it is defined, so a release's traces stay the same to rounding."""

import json
from pathlib import Path
from runpy import run_path

import pytest

HERE = Path(__file__).parent
traces = run_path(str(HERE / "traces.py"))
PINNED = json.loads((HERE / "traces" / "0cc67c2.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", PINNED)
def test_a_named_space_gives_the_released_trace(name):
    released, today = PINNED[name], traces["trace"](*traces["CASES"][name])
    assert today == released | {"residual": pytest.approx(released["residual"], rel=1e-5)}
