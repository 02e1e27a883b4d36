import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from lyapbench.db import Database, DatabaseError
from lyapbench.reports import ReportError
from lyapbench.solver import InputError


def test_version(cli):
    assert cli("--version") == (0, f"lyapbench {version('lyapbench')}\n", "")


@pytest.mark.parametrize("line", ["shwo", "show --rnak 1", "show --rank x", "merge", "show --tol small"])
def test_a_wrong_command_line_is_one_line(cli, line):
    code, out, err = cli(*line.split())
    assert (code, out, err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("kind", [InputError, DatabaseError, ReportError, ValueError])
def test_bad_input_is_told_from_a_bug_by_its_type(cli, monkeypatch, kind):
    def fail(*arguments):
        raise kind("no \x1b[2J\ngood")

    monkeypatch.setattr("lyapbench.db.merge", fail)
    if kind is ValueError:
        with pytest.raises(ValueError, match="good"):
            cli("merge", "a")
    else:
        assert cli("merge", "a") == (2, "", "error: no \\x1b[2J good\n")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("line", ["export --format csv", "list studies"])
def test_output_into_a_full_disk_is_one_line(tmp_path, line):
    Database(tmp_path / "results.sqlite", create=True).close()
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "lyapbench.harness", *line.split()]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: cannot write the output: No space left on device\n")
