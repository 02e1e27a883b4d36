"""A wheel of the checkout and the example plugin, installed in a new environment and used outside the checkout.

All is offline: the environment borrows the running one's libraries.
"""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]
FOLDERS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["package-dir"]
LEFTOVERS = shutil.ignore_patterns("__pycache__", "build", "*.egg-info", ".*")
OFFLINE = ["--no-index", "--no-build-isolation", "--no-deps", "--no-cache-dir", "--disable-pip-version-check"]


def call(folder, *command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment |= {"LYAPBENCH_OFFLINE": "1", "PYTHONUTF8": "1"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    copy = tmp_path_factory.mktemp("copy")
    for folder in FOLDERS.values():
        shutil.copytree(CHECKOUT / folder, copy / folder, ignore=LEFTOVERS)
    for file in (CHECKOUT / "pyproject.toml", CHECKOUT / "README.md", *CHECKOUT.glob("LICEN[CS]E*")):
        shutil.copy(file, copy)
    wheels = tmp_path_factory.mktemp("wheels")
    call(wheels, sys.executable, "-m", "pip", "wheel", *OFFLINE, copy)
    shutil.rmtree(copy)
    (built,) = wheels.glob("*.whl")
    return built


def test_the_wheel_holds_every_source_file_and_nothing_at_the_top_level(wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {
        f"lyapbench/{file.relative_to(CHECKOUT).as_posix()}"
        for folder in FOLDERS.values()
        for file in (CHECKOUT / folder).rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert shipped == sources


def test_the_wheel_and_the_example_plugin_work_outside_the_checkout(wheel, tmp_path):
    root = tmp_path / "environment"
    venv.create(root, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": root, "platbase": root})
    packages, scripts = Path(paths["purelib"]), Path(paths["scripts"])
    # A folder named in a .pth file is searched, but its own .pth files are not run: the editable install stays out.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    example = shutil.copytree(CHECKOUT / "examples" / "plugin", tmp_path / "plugin", ignore=LEFTOVERS)
    call(tmp_path, scripts / "python", "-m", "pip", "install", *OFFLINE, "--ignore-installed", wheel, example)
    modules = {entry.name for entry in packages.iterdir() if entry.suffix not in (".dist-info", ".pth")}
    assert modules - {"__pycache__"} == {"lyapbench", "lyapbench_example.py"}

    work = tmp_path / "work"
    work.mkdir()
    for name in FOLDERS.values():
        (work / f"{name}.py").write_text("raise ImportError('a module of the user')")
    where = call(work, scripts / "python", "-c", "import lyapbench.solver as s; print(s.__file__)")
    assert Path(where.strip()).is_relative_to(packages)

    def lyapbench(line):
        return call(work, scripts / "lyapbench", *line.split())

    assert "Galerkin until the residual first rises" in lyapbench("list strategies")
    assert "Heat flow in a square plate" in lyapbench("list problems")
    assert "demo" in lyapbench("list studies")
    lyapbench("run -p heat_plate:N=8,anisotropy=2 -s cautious --repeats 1 --report out")
    runs = json.loads(lyapbench("export --format json"))
    assert sorted((run["strategy"], run["status"], run["n"]) for run in runs) == [
        ("cautious", "converged", 64),
        ("galerkin", "converged", 64),
    ]
    page = (work / "out" / "index.html").read_text(encoding="utf-8")
    assert "heat_plate:N=8,anisotropy=2" in page
    assert any("cautious" in figure.read_text(encoding="utf-8") for figure in (work / "out").rglob("*.svg"))
