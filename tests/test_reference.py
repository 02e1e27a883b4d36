"""docs/reference.md lists every public name, each has a complete docstring, and its example runs."""

import doctest
import inspect
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from lyapbench.harness import run

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
LISTED = {
    f"{module}:{name}"
    for module, block in re.findall(r"currentmodule:: (\S+)(.*?)```", PAGE, re.DOTALL)
    for name in re.findall(r"^   (\w+)$", block, re.MULTILINE)
}
PACKAGES = [f"lyapbench.{name}" for name in ("solver", "problems", "db", "reports", "harness")]
PYMOR = "lyapbench.solver.pymor:solvers"
RECORDS = [f"lyapbench.db.records:{name}" for name in ("Run", "Environment", "Repeat", "TraceRecord", "Trace", "Cause")]
EXPORTED = [f"{package}:{name}" for package in PACKAGES for name in import_module(package).__all__]


def is_class(name):
    return name.partition(":")[2][0].isupper()


NAMES = [*EXPORTED, PYMOR, *RECORDS]
CLASSES = [name for name in NAMES if is_class(name)]
FUNCTIONS = [name for name in NAMES if not is_class(name)]


def public(name):
    if name == PYMOR:
        pytest.importorskip("pymor")
    return resolve_name(name)


def sections(value):
    """The text under each heading of a docstring in NumPy's style."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(value, *headings):
    """The names that these sections explain. One entry may name several, as in `Z, D : ndarray`."""
    text = "\n".join(sections(value).get(heading, "") for heading in headings)
    return {name for line in re.findall(r"^[\w*\\][^:\n]*", text, re.MULTILINE) for name in re.findall(r"\w+", line)}


def test_the_page_lists_exactly_the_public_names():
    assert set(NAMES) == LISTED


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_sections_and_explains_each_argument(name):
    function = public(name)
    assert {"Parameters", "Returns", "Raises", "Examples"} <= set(sections(function))
    assert ">>> " in sections(function)["Examples"]
    arguments = inspect.signature(function).parameters
    explained = entries(function, "Parameters", "Other Parameters")
    assert set(arguments) <= explained
    if all(each.kind is not each.VAR_KEYWORD for each in arguments.values()):
        assert explained <= set(arguments)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_explains_each_attribute(name):
    cls = public(name)
    assert cls.__doc__
    # GROUP and NOUN are how a class of plugins describes itself to the loader.
    members = {each for each in (*vars(cls), *inspect.get_annotations(cls)) if each[0] != "_"} - {"GROUP", "NOUN"}
    with_docstring = {each for each, value in vars(cls).items() if hasattr(value, "__get__") and value.__doc__}
    assert members - with_docstring <= entries(cls, "Attributes", "Parameters")


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "results.sqlite"
    problems = ["laplacian_2d:N=8", "laplacian_2d:N=10"]
    grid = {"problems": problems, "strategies": ["galerkin", "pmr"], "ranks": [2], "mem_max": [None, 24]}
    run(**grid, tol=1e-4, repeats=1, error=True, diagnostics=True, db=path)
    return path


def examples_of(name):
    """Those of a function, or of a class and its methods."""
    return [test for test in doctest.DocTestFinder().find(public(name), name, globs={}) if test.examples]


def has_examples(name):
    return not is_class(name) or examples_of(name)


@pytest.mark.parametrize("name", list(filter(has_examples, NAMES)))
def test_the_example_runs_as_written(name, tmp_path, monkeypatch, request, drawing_only):
    drawing_only("heatmaps")
    if not name.startswith(("lyapbench.solver", "lyapbench.problems")):
        shutil.copy(request.getfixturevalue("database"), tmp_path)
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in examples_of(name):
        test.globs["__name__"] = "__main__"
        runner.run(test, out=sys.stdout.write)
    assert runner.tries
    assert not runner.failures
