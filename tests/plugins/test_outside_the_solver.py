"""The machinery of plugins concerns no equation, so an edit to it leaves stored studies valid."""

import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

PACKAGES = ("db", "harness", "plugins", "problems", "reports", "solver", "strategies")
STUDY = "run -p laplacian_2d:N=3 -s pmr --rival solve --repeats 1"


def test_a_changed_message_in_the_registry_reruns_no_study_but_one_in_the_solver_does(tmp_path):
    copy = tmp_path / "source" / "lyapbench"
    for name in PACKAGES:
        shutil.copytree(Path(import_module(f"lyapbench.{name}").__file__).parent, copy / name)

    def lyapbench(line):
        command = [sys.executable, "-m", "lyapbench.harness", *line.split()]
        variables = os.environ | {"PYTHONPATH": str(copy.parent)}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, check=True).stdout

    def change(file, old, new):
        source = (copy / file).read_text(encoding="utf-8")
        assert old in source
        (copy / file).write_text(source.replace(old, new), encoding="utf-8")

    lyapbench(STUDY)
    change("plugins/registry.py", "uninstall or rename", "remove or rename")
    assert "0 to run, 3 stored" in lyapbench(f"{STUDY} --dry-run")
    change("strategies/pmr.py", "weight * ", "2 * weight * ")
    assert "stored:" not in lyapbench(f"{STUDY} -s galerkin --dry-run").partition(" solve ")[2].splitlines()[0]
    change("solver/settings.py", "must be a positive number", "must be above zero")
    assert "3 to run, 0 stored" in lyapbench(f"{STUDY} --dry-run")
