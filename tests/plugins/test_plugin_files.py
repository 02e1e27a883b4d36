"""Plugin files with modules of their own, and what a fingerprint does and does not see."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from lyapbench.plugins import registry
from lyapbench.plugins.fingerprint import fingerprint_folder
from lyapbench.plugins.identity import fingerprint_object, own_modules
from lyapbench.plugins.loading import ImportFailure, load_plugin, read_unloaded
from lyapbench.problems import load
from lyapbench.solver import load_strategy


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def plugin(spec, source=None):
    return load_plugin(str(spec), group="lyapbench.strategies", noun="strategy", source=source)


@pytest.mark.parametrize(
    ("main", "helper"),
    [
        ("import helpers\nf = lambda: helpers.W", "helpers.py"),
        ("from helpers import *\nf = lambda: W", "helpers.py"),
        ("from . import helpers\nf = lambda: helpers.W", "helpers.py"),
        ("def f():\n    from helpers import W\n    return W", "helpers.py"),
        ("import importlib\nf = lambda: importlib.import_module('helpers').W", "helpers.py"),
        ("from importlib import import_module\nW = import_module('HELPERS'.lower()).W\nf = lambda: W", "helpers.py"),
        ("from relay import W\nf = lambda: W", "helpers.py"),
        ("import kit.deep.w as w\nf = lambda: w.W", "kit/deep/w.py"),
        ("from kit import outer\nf = lambda: outer.W", "kit/deep/w.py"),
        ("import statistics\nf = lambda: statistics.W", "statistics.py"),
        ("import sys\nsys.path.insert(0, __file__[:-7] + 'lib')\nfrom far import W\nf = lambda: W", "lib/far.py"),
    ],
)
def test_modules_stay_apart_travel_along_and_count(tmp_path, monkeypatch, main, helper):
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {"mine.py": main, "relay.py": "from helpers import W", "kit/__init__.py": ""}
    files["kit/outer.py"] = "from .deep.w import W"
    one, two, again = (
        plugin(write(tmp_path / name, files | {helper: text}) / "mine.py:f")
        for name, text in (("a", "W = 1"), ("b", "W = 2"), ("c", "'Größe'\nW = (1)  # as in a"))
    )
    assert (one.value(), two.value()) == (1, 2)
    assert one.fingerprint == again.fingerprint != two.fingerprint
    write(tmp_path / "a", {helper: "W = 3"})
    assert (plugin(tmp_path / "a/mine.py:f").value(), one.value()) == (3, 1)
    shutil.rmtree(tmp_path / "b")
    elsewhere = plugin("mine.py:f", two.source)
    assert (elsewhere.value(), elsewhere.fingerprint) == (2, two.fingerprint)
    assert "helpers" not in sys.modules


def test_a_module_on_the_search_path_counts_and_travels(tmp_path, monkeypatch):
    write(tmp_path, {"mine.py": "import far\nf = lambda: far.W", "lib/far.py": "from farther import W"})
    with monkeypatch.context() as patch:
        patch.syspath_prepend(write(tmp_path / "lib", {"farther.py": "W = 0.5"}))
        before = plugin(tmp_path / "mine.py:f")
        write(tmp_path / "lib", {"farther.py": "W = 40", "unused.py": "W = 0"})
        after = plugin(tmp_path / "mine.py:f")
    assert after.fingerprint != before.fingerprint
    assert (after.value(), plugin("mine.py:f", before.source).value()) == (40, 0.5)


def test_libraries_go_before_plain_folders_and_the_plugin_itself(tmp_path):
    text = "import numpy, scipy, dataclasses, pickle\n@dataclasses.dataclass\nclass P:\n    x: 'int' = 1\n"
    text += "f = lambda: (numpy.pi, scipy.__name__, pickle.loads(pickle.dumps(P())).x)"
    loaded = plugin(write(tmp_path, {"scipy.py": text, "numpy/data.txt": ""}) / "scipy.py:f")
    assert loaded.value() == (pytest.approx(3.14159265), "scipy", 1)
    assert loaded.source == (tmp_path / "scipy.py").read_bytes()


def test_a_library_on_the_search_path_is_imported_as_usual(tmp_path, monkeypatch):
    files = {"their_lib/__init__.py": "", "their_lib-1.dist-info/RECORD": "their_lib/__init__.py,,"}
    monkeypatch.syspath_prepend(write(tmp_path / "target", files))
    loaded = plugin(write(tmp_path, {"mine.py": "import their_lib as f"}) / "mine.py:f")
    assert loaded.value is sys.modules["their_lib"]


def test_a_failed_import_has_the_fingerprint_of_its_modules(tmp_path):
    spec, prints = f"{tmp_path}/mine.py:f", set()
    for text in ("1 / 0", "def ("):
        write(tmp_path, {"mine.py": "import helpers", "helpers.py": text})
        with pytest.raises(ImportFailure) as failure:
            load_strategy(spec)
        assert (failure.value.spec, failure.value.fingerprint) == ("mine.py:f", read_unloaded(spec, group="")[0])
        prints.add(failure.value.fingerprint)
    assert len(prints) == 2


def test_an_installed_plugin_counts_what_it_imports_and_no_more(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    files = {"__init__.py": "", "rule.py": "from .w import W\nf = lambda p: W", "w.py": "W = 1", "other.py": "x = 1"}
    write(site / "their_kit", files)
    monkeypatch.syspath_prepend(site)
    entry = EntryPoint("theirs", "their_kit.rule:f", "lyapbench.strategies")
    monkeypatch.setitem(registry.installed(entry.group), "theirs", [entry])
    before = load_strategy("theirs").fingerprint
    write(site / "their_kit", {"other.py": "x = 2"})
    assert load_strategy("theirs").fingerprint == before
    write(site / "their_kit", {"w.py": "W = 2"})
    assert load_strategy("theirs").fingerprint != before


def test_a_generator_in_a_file(tmp_path, monkeypatch):
    rod = "import numpy as np\nfrom helpers import K\ndef rod(n=3):\n    return -K * np.eye(n)"
    monkeypatch.chdir(write(tmp_path / "a,b", {"mine.py": rod, "helpers.py": "K = 7"}))
    problem = load("mine.py:rod,n=2,shift=1")
    assert (problem.A.tolist(), problem.defaults["n"]) == ([[-8, 0], [0, -8]], 3)
    monkeypatch.chdir(tmp_path)
    assert load(problem.spec).fingerprint == problem.fingerprint


PACKAGE = {"a.py": "import os\nfrom .b import f\ndef g():\n    return f(1)", "b.py": "f = abs", "c.py": "f = float"}


@pytest.mark.parametrize(
    ("changes", "same"),
    [
        ({"a.py": '"Doc."\nfrom .b import f\nimport os\n\ndef g():\n\t"Doc."\n\treturn f(\n1,\n)  # why'}, True),
        ({"b.py": "f = abs\nif __name__ == '__main__':\n    print(f)"}, True),
        (
            {
                "b.py": "",
                "sub/__init__.py": "'Doc.'",
                "sub/z.py": "f = abs",
                "a.py": PACKAGE["a.py"].replace(".b", ".sub.z"),
            },
            True,
        ),
        ({"a.py": PACKAGE["a.py"].replace(".b", "kit.b")}, True),
        ({"a.py": PACKAGE["a.py"].replace(".b", ".c")}, False),
        ({"a.py": PACKAGE["a.py"].replace("1", "1.0")}, False),
        ({"a.py": PACKAGE["a.py"].replace("import os", "import sys as os")}, False),
        ({"b.py": PACKAGE["c.py"], "c.py": PACKAGE["b.py"]}, False),
    ],
)
def test_a_folder_is_fingerprinted_by_what_it_does(tmp_path, changes, same):
    before = fingerprint_folder(write(tmp_path, PACKAGE), "kit")
    assert (fingerprint_folder(write(tmp_path, changes), "kit") == before) is same


CELL = """
import dataclasses, enum, functools, re
import numpy as np
from scipy import sparse
WEIGHT, UNUSED = 0.5, 100
TABLE = {"names": {"a", "b", "c"}, "array": np.array([1.5]), "matrix": 2.5 * sparse.eye_array(2)}
TABLE["pattern"] = re.compile("x+")
class Side(enum.Enum):
    LEFT = 3.5
@functools.cache
def helper(k):
    return helper(k - 1) if k else 4.5
def make(scale):
    def inner(p, power=5.5, *, floor=6.5):
        try:
            return np.add([WEIGHT * scale for _ in TABLE], helper(power), where=Side.LEFT)
        except ValueError:
            return None
    return inner
@dataclasses.dataclass
class Rule:
    gain: float
    @property
    def bias(self):
        return 7.5
    @staticmethod
    def modification(p):
        return 8.5
f = functools.partial(lambda p, rule, g: g(p), rule=Rule(9.5), g=make(10.5))
"""


def defined(cell):
    names = {"__name__": "__main__"}
    exec(compile(cell, f"<cell {len(cell)}>", "exec"), names)
    return fingerprint_object(names["f"])


@pytest.mark.parametrize(
    ("old", "new"),
    [(f"{k}.5", f"{k}.25") for k in range(11)]
    + [("np.add", "np.subtract"), ("where=", "out="), ('"c"', '"d"'), ("x+", "y")],
)
def test_a_changed_definition_or_value_is_another_strategy(old, new):
    assert defined(CELL.replace(old, new, 1)) != defined(CELL)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("100", "200"),
        ("@dataclasses", "\n@dataclasses"),
        ("        try:", '        """Doc."""\n\n        # why\n        try:'),
        ("    gain:", '    """Doc."""\n    gain:'),
        ("helper(power), ", "\n helper(power),\n"),
        ("import numpy as np", "np = __import__('numpy')"),
        ("f = func", "helper(3), TABLE['matrix'].tocsr()\nf = func"),
    ],
)
def test_the_same_definition_in_another_cell_is_the_same_strategy(old, new):
    assert defined(CELL.replace(old, new, 1)) == defined(CELL)


def test_the_same_definition_in_another_process_is_the_same_strategy(tmp_path):
    script = CELL + "from lyapbench.plugins.identity import fingerprint_object\nprint(fingerprint_object(f))"
    command = [sys.executable, write(tmp_path, {"script.py": script}) / "script.py"]
    printed = subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": "7"}, capture_output=True, text=True)
    assert printed.stdout.strip() == defined(CELL), printed.stderr


def test_a_function_counts_the_modules_that_it_uses(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(write(tmp_path, {"my_weights.py": "W = 1", "my_late.py": "W = 1"}))
    cell = "import my_weights, numpy\ndef f(p):\n    import my_late\n    return numpy.pi * my_weights.W * my_late.W"
    prints = [defined(cell)]
    write(tmp_path, {"my_late.py": "W = 2"})
    prints.append(defined(cell))
    module = sys.modules["my_weights"]
    module.W = 2
    assert len({*prints, defined(cell)}) == 3
    assert module in own_modules(lambda: module.W + len(Path().parts))
