"""The machinery of plugins concerns no equation, so an edit to it leaves stored studies valid."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from subprocess import PIPE

PACKAGES = ("db", "harness", "plugins", "problems", "reports", "solver", "strategies")
STUDY = "run -p laplacian_2d:N=3 -s pmr --rival solve --repeats 1"
SESSION = """
import sys
from contextlib import suppress
from lyapbench.harness.cli import main
for line in sys.stdin:
    with suppress(SystemExit):
        main(line.split())
    print("END", flush=True)
"""


@contextmanager
def session(folder):
    """One process, which runs each command line that it is given with the source in `folder`."""
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "source")}, "text": True}
    with subprocess.Popen([sys.executable, "-c", SESSION], stdin=PIPE, stdout=PIPE, **options) as process:

        def lyapbench(line):
            print(line, file=process.stdin, flush=True)
            return "".join(takewhile(lambda printed: printed != "END\n", process.stdout))

        yield lyapbench
    assert process.returncode == 0


def test_a_changed_message_in_the_registry_reruns_no_study_but_one_in_the_solver_does(tmp_path):
    copy = tmp_path / "source" / "lyapbench"
    for name in PACKAGES:
        shutil.copytree(Path(import_module(f"lyapbench.{name}").__file__).parent, copy / name)

    def change(file, old, new):
        source = (copy / file).read_text(encoding="utf-8")
        assert old in source
        (copy / file).write_text(source.replace(old, new), encoding="utf-8")

    with session(tmp_path) as lyapbench:
        lyapbench(STUDY)
    change("plugins/registry.py", "uninstall or rename", "remove or rename")
    with session(tmp_path) as lyapbench:  # a new one, which remembers no fingerprint
        assert "0 to run, 3 stored" in lyapbench(f"{STUDY} --dry-run")
        change("strategies/pmr.py", "weight * ", "2 * weight * ")
        assert "stored:" not in lyapbench(f"{STUDY} -s galerkin --dry-run").partition(" solve ")[2].splitlines()[0]
        change("solver/settings.py", "must be a positive number", "must be above zero")
        assert "3 to run, 0 stored" in lyapbench(f"{STUDY} --dry-run")
