import io
from importlib.metadata import EntryPoint
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from lyapbench.harness.cli import main
from lyapbench.plugins import registry

INDEX = b"""3
08-Oct-2020 17:09:58
HB,small,4,4,4,1,0,1,1,1,1,structural problem,4
HB,wide,4,9,9,1,0,0,0,0,0,least squares problem,9
Nasa,smaller,2,2,2,1,0,1,0,1,1,structural problem,2
"""


@pytest.fixture
def command(capsys, mirror):
    file = io.BytesIO()
    scipy.io.savemat(file, {"Problem": {"A": -np.eye(4)}})
    mirror.files = {"/files/ssstats.csv": INDEX, "/mat/HB/small.mat": file.getvalue()}

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(line.split())
        return ended.value.code, *capsys.readouterr()

    return run


def test_fetch_goes_on_after_a_failure(command, mirror):
    code, out, err = command("fetch suitesparse:smaller laplacian_1d suitesparse:HB/small,negate=true")
    assert code == 2 and "status 404" in err and "needs no file" in err
    assert Path(out.strip()).read_bytes() == mirror.files["/mat/HB/small.mat"]
    assert command("fetch suitesparse:1") == (0, out, "")


def test_fetch_checks_every_spec_first(command, mirror):
    code, _, err = command("fetch suitesparse:HB/small slicot:isss")
    assert code == 2 and "did you mean 'iss'" in err and not mirror.requests


def test_fetch_index(command):
    code, out, _ = command("fetch --index")
    assert code == 0 and Path(out.strip()).read_bytes() == INDEX


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--name SMALL", ["HB/small", "Nasa/smaller"]),
        ("--group hb", ["HB/small"]),
        ("--name nasa/small", ["Nasa/smaller"]),
        ("--max-size 3", ["Nasa/smaller"]),
        ("--min-size 3", ["HB/small"]),
        ("--name none", []),
        (f"--min-size {10**30}", []),
    ],
)
def test_search(command, flags, expected):
    code, out, err = command(f"list problems {flags}")
    assert code == 0 and f"{len(expected)} found" in err
    assert [line.split()[0] for line in out.splitlines()[1:]] == [f"suitesparse:{name}" for name in expected]


@pytest.mark.parametrize(
    ("what", "expected"),
    [
        ("problems", ["conv_diff_3d:N=25,eps=0.01", "slicot:iss", "file:PATH"]),
        ("strategies", ["galerkin", "pmr"]),
        ("studies", ["demo", "paper"]),
    ],
)
def test_lists_need_no_network(command, mirror, what, expected):
    code, out, _ = command(f"list {what}")
    assert code == 0 and not mirror.requests
    assert all(any(line.startswith(name) for line in out.splitlines()) for name in expected)


@pytest.mark.parametrize("what", ["problems", "strategies"])
def test_broken_plugin_hides_no_other(command, monkeypatch, what):
    group = f"lyapbench.{what}"
    healthy = command(f"list {what}")[1].splitlines()
    monkeypatch.setitem(registry.installed(group), "broken", [EntryPoint("broken", "no_such_module:f", group)])
    code, out, _ = command(f"list {what}")
    assert code == 0 and "No module named 'no_such_module'" in out and len(out.splitlines()) == len(healthy) + 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("list problem", "did you mean 'problems'"),
        ("list studies --name x", "search problems"),
        ("list problems --group Nase", "did you mean 'Nasa'"),
        ("list problems --min-size 9 --max-size 3", "above"),
        ("fetch", "needs a problem"),
    ],
)
def test_bad_input(command, line, message):
    code, out, err = command(line)
    assert code == 2 and not out and message in err.splitlines()[-1]
