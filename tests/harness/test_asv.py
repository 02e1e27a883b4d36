import ast
import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from runpy import run_path

import pytest
from asv.util import load_json

from lyapbench.harness import asv_suite
from lyapbench.problems import load
from lyapbench.solver import InputError, solve

CHECKOUT = Path(__file__).parents[2]
TRACKED = CHECKOUT / load_json(CHECKOUT / "asv.conf.json")["benchmark_dir"]

# An asv plugin. Its environments borrow the running one's libraries, so nothing is downloaded.
BORROWED = """
import site, sysconfig, venv
from pathlib import Path
from asv.plugins.virtualenv import Virtualenv

class Borrowed(Virtualenv):
    tool_name = "borrowed"

    def _setup(self):
        venv.create(self._path)
        packages = sysconfig.get_path("purelib", "venv", {"base": self._path})
        lines = (f"import site; site.addsitedir({folder!r})\\n" for folder in site.getsitepackages())
        Path(packages, "borrowed.pth").write_text("".join(lines))
"""


def measured(suite, benchmark, *parameters):
    instance = suite()
    instance.setup(*parameters)
    try:
        return getattr(instance, benchmark)(*parameters)
    finally:
        instance.teardown(*parameters)


def test_a_suite_measures_what_solve_gives():
    suite = asv_suite("laplacian_2d:N=8,12", ["pmr:weight=0.5,40"], ranks=[1], tol=1e-8, seed=2)
    assert suite.params == (["laplacian_2d:N=8", "laplacian_2d:N=12"], ["pmr:weight=0.5", "pmr:weight=40"], [1])
    problem = load("laplacian_2d:N=12", rank=1, seed=2)
    own, galerkin = (
        solve(problem.A, problem.C, strategy=strategy, space="polynomial", check="every", tol=1e-8).iterations
        for strategy in ("pmr:weight=40", "galerkin")
    )
    case = ("laplacian_2d:N=12", "pmr:weight=40", 1)
    assert measured(suite, "track_iterations", *case) == own != galerkin
    assert measured(suite, "track_iteration_ratio", *case) == own / galerkin
    allocated = measured(suite, "track_allocated", *case)
    assert allocated > 8 * 144 * own  # the basis
    assert measured(suite, "track_vectors", *case) == pytest.approx(allocated / (8 * 144), rel=0.2)


@pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")
def test_giving_up_is_a_failure_and_a_missing_rank_a_skip():
    suite = asv_suite(["laplacian_2d:N=8"], ["pmr"], max_iter=2)
    with pytest.raises(RuntimeError, match="max_iter"):
        measured(suite, "time_solve", "laplacian_2d:N=8", "pmr", 1)
    with pytest.raises(NotImplementedError, match="rank 3"):
        suite().setup("laplacian_1d:n=2,rhs=identity", "pmr", 3)


@pytest.mark.parametrize("mistake", [{"strategies": []}, {"strategies": [print]}, {"space": "polynomal"}])
def test_a_mistake_is_told_at_once(mistake):
    with pytest.raises(InputError):
        asv_suite(**{"problems": ["laplacian_1d"], "strategies": ["pmr"]} | mistake)


def test_suites_have_their_own_names_and_a_version_that_follows_their_options():
    module = {"asv_suite": asv_suite}
    exec("Few = asv_suite('a', 'b'); More = asv_suite('a', ['b', 'c']); Tight = asv_suite('a', 'b', tol=1e-9)", module)
    assert [module[name].__name__ for name in ("Few", "More", "Tight")] == ["Few", "More", "Tight"]
    assert module["Few"].version == module["More"].version != module["Tight"].version


def test_our_suites_have_versions_and_every_built_in_strategy():
    module = run_path(str(TRACKED / "suites.py"))
    suites = [
        value
        for name, value in module.items()
        if isinstance(value, type) and hasattr(value, "prepare") and not name.startswith("_")
    ]
    assert all("version" in vars(suite) for suite in suites)
    files = {file.stem for file in (CHECKOUT / "strategies").glob("*.py")}
    assert {"galerkin", "pmr", "mr", "nks"} <= set(module["Strategies"].params[0]) <= files


def imported_names(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{each.name}" for each in node.names)


def test_our_suites_import_only_what_asv_installs_for_any_release():
    """`asv check` runs in our own environment, which has the optional libraries and today's lyapbench."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    libraries = {*sys.stdlib_module_names, *(re.match(r"\w+", each)[0] for each in project["dependencies"])}
    first_release = load_json(CHECKOUT / "tests" / "compatibility" / "releases" / "1396490.json")["names"]
    public = {f"lyapbench.{name}" for key in first_release for name in (key, key.partition(".")[0])}
    imported = {name for file in TRACKED.rglob("*.py") for name in imported_names(file)}
    assert "lyapbench.solver" in imported
    assert {name for name in imported - public if name.partition(".")[0] not in libraries} == set()


def test_code_of_another_commit_is_never_measured(tmp_path, monkeypatch):
    info = tmp_path / "mine-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (info / "direct_url.json").write_text(json.dumps({"url": f"file:///env/asv-build-cache/{'a' * 40}/mine.whl"}))
    monkeypatch.syspath_prepend(tmp_path)
    suite, problem = asv_suite(["laplacian_1d:n=9"], ["pmr"]), "laplacian_1d:n=9"
    monkeypatch.setenv("ASV_COMMIT", "a" * 40)
    assert measured(suite, "track_iterations", problem, "pmr", 3) == 3
    with pytest.raises(InputError, match="same file for every commit"):
        suite().setup(problem, f"{CHECKOUT / 'strategies' / 'pmr.py'}:pmr", 3)
    monkeypatch.setenv("ASV_COMMIT", "b" * 40)
    with pytest.raises(InputError, match="mine is still installed from aaaaaaaa"):
        suite().setup(problem, "pmr", 3)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_copy_of_the_example_measures_each_commit(tmp_path):
    """The package is renamed, and "project" is forgotten, so asv cannot uninstall the commit before."""
    ignored = shutil.ignore_patterns(".asv", "build", "*.egg-info", "__pycache__")
    plugin = shutil.copytree(CHECKOUT / "examples" / "plugin", tmp_path / "plugin", ignore=ignored)
    metadata = plugin / "pyproject.toml"
    metadata.write_text(metadata.read_text(encoding="utf-8").replace("lyapbench-example", "my-idea"), encoding="utf-8")
    configuration = load_json(plugin / "asv.conf.json", js_comments=True)
    del configuration["repo_subdir"]
    configuration |= {
        "repo": ".",
        "plugins": [".borrowed"],
        "environment_type": "borrowed",
        # lyapbench is borrowed with the other libraries.
        "install_command": [each.replace("{conf_dir}/../..", "") for each in configuration["install_command"]],
    }
    (plugin / "asv.conf.json").write_text(json.dumps(configuration))
    (plugin / "borrowed.py").write_text(BORROWED)
    home = dict.fromkeys(["HOME", "USERPROFILE"], str(tmp_path))  # where asv describes the machine
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0"}  # pip takes 0 to turn the isolation off
    offline |= {"PIP_NO_DEPS": "1", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}

    def call(*command):
        variables = os.environ | home | offline
        return subprocess.run(command, cwd=plugin, env=variables, capture_output=True, text=True, timeout=300)

    def commit():
        call("git", "add", ".")
        call("git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", "commit", "-m", "A change")

    call("git", "init")
    commit()
    source = plugin / "lyapbench_example.py"
    slip = "\n        if p.iteration < 90:\n            return -0.999 * p.H @ p.last_block"
    method = "def modification(self, p):"
    source.write_text(source.read_text(encoding="utf-8").replace(method, method + slip), encoding="utf-8")
    commit()
    call(sys.executable, "-m", "asv", "machine", "--yes")
    done = call(sys.executable, "-m", "asv", "continuous", "--quick", "-b", r"track_iterations.*1\)", "HEAD~1", "HEAD")
    assert done.returncode == 1, done.stdout + done.stderr
    (worse,) = (line for line in done.stdout.splitlines() if line.startswith("| +"))
    assert "suites.Cautious.track_iterations('heat_plate', 'cautious', 1)" in worse
    problem = load(f"{source}:heat_plate", rank=1)
    before, after = (
        solve(problem.A, problem.C, E=problem.E, strategy=f"{file}:Cautious", space="polynomial", check="every")
        for file in (CHECKOUT / "examples" / "plugin" / source.name, source)
    )
    assert [int(cell) for cell in worse.split("|")[2:4]] == [before.iterations, after.iterations]
