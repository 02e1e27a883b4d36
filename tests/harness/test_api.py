"""`lyapbench.harness.run`, from a script and from a notebook."""

import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from lyapbench.db import read_runs
from lyapbench.harness import run
from lyapbench.problems import load
from lyapbench.solver import InputError, solve

pytestmark = pytest.mark.usefixtures("no_verdicts")

A = sparse.diags_array(-np.geomspace(1, 300, 60))
C = np.ones((60, 1))


def harmonic(p, weight=1.0):
    return weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)


def weighted(weight):
    return lambda p: harmonic(p, weight)


def test_functions_and_matrices_run_resume_and_are_told_apart(desk):
    def study(weight):
        strategies = {"mine": weighted(weight), "named": "pmr:weight=0.5"}
        return run(problems={"plate": (A, C)}, strategies=strategies, repeats=1).set_index("strategy")

    first = study(0.5)
    assert list(first.columns) == list(read_runs("results.sqlite").columns.drop("strategy"))
    assert set(first.problem) == {"plate"}
    direct = solve(A, C, strategy="pmr:weight=0.5", space="polynomial", check="every")
    assert list(first.residual[["mine", "named"]]) == pytest.approx([direct.residual] * 2)
    assert set(study(0.5).id) == set(first.id)
    changed = study(40)
    assert changed.id["named"] == first.id["named"]
    assert changed.residual["mine"] != pytest.approx(direct.residual)
    assert changed.batch["mine"] == changed.batch["galerkin"] != first.batch["galerkin"]


def test_lists_sweeps_and_the_names_that_they_get(desk):
    def rod():
        return A, C

    planned = run(
        problems=["laplacian_1d:n=5,6", rod, A, load("laplacian_2d:N=3,equation=riccati")],
        strategies=["pmr:weight=0.5,1", weighted(1), weighted(2), partial(harmonic, weight=0.25)],
        baseline=harmonic,
        ranks=np.arange(1, 2),
        seeds=range(2),
        tol=np.array([1e-3, 1e-4]),
        dry_run=True,
    )
    assert list(planned.strategy.unique()) == [
        *("harmonic", "pmr:weight=0.5", "pmr", "lambda", "lambda_2", "harmonic:weight=0.25")
    ]
    assert planned.groupby("problem", sort=False).seed.nunique().to_dict() == {
        "laplacian_1d:n=5": 2,
        "laplacian_1d:n=6": 2,
        "rod": 1,
        "matrices": 2,
        "laplacian_2d:N=3,equation=riccati": 1,
    }
    assert (set(planned.tol), planned.equation.iloc[-1]) == ({1e-3, 1e-4}, "riccati")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"problems": None}, "nothing to run"),
        ({"rank": 1}, "did you mean 'ranks'"),
        ({"seeds": range(10**9)}, "more than 250,000"),
        ({"jobs": 0}, "jobs"),
        ({"db": None}, "db must be a path"),
        ({"problems": {1: A}}, "must be text"),
        ({"problems": {"plate": (A, C[1:])}}, "60 rows"),
        ({"problems": {"plate": (A * np.nan, C)}}, "NaN"),
        ({"problems": [Path("model.mat")]}, "model.mat"),
        ({"strategies": [42]}, "must be a spec, a function"),
        ({"strategies": [lambda: 0]}, "function of p"),
        ({"strategies": [partial(harmonic, weight=threading.Lock())]}, "cannot be sent"),
        ({"strategies": {"galerkin": harmonic}}, "rename one"),
        ({"rivals": [harmonic]}, r"function of \(A, C, E, tol\)"),
    ],
)
def test_bad_input_raises_before_anything_is_stored(desk, keys, cause):
    before = desk.files()
    with pytest.raises(InputError, match=cause):
        run(**{"problems": {"plate": (A, C)}} | keys)
    assert desk.files() == before


def test_a_script_needs_no_guard_and_an_edit_to_its_helper_is_noticed(desk):
    (desk.folder / "work").mkdir()
    (desk.folder / "work" / "script.py").write_text(
        "import functools, os\nimport helpers\nfrom lyapbench.harness import run\n"
        "@functools.cache\ndef weight(k):\n    return weight(k - 1) if k else helpers.WEIGHT\n"
        "def damped(p):\n    return -weight(2) * p.last_block\n"
        "run(problems='laplacian_2d:N=3', strategies=[damped, lambda p: os._exit(1)], repeats=1)\n"
    )
    for weight in ("0.5", "40.0"):
        (desk.folder / "work" / "helpers.py").write_text(f"WEIGHT = {weight}\n")
        done = subprocess.run([sys.executable, "work/script.py"], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
    assert desk.statuses() == {"galerkin": "converged", "damped": "converged", "lambda": "crashed"}
    assert [row["strategy"] for row in desk.rows()].count("damped") == 2


def test_the_example_notebook_in_a_real_kernel(desk, monkeypatch):
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    monkeypatch.setenv("IPYTHONDIR", str(desk.folder / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(Path(__file__).parents[2] / "examples" / "idea_to_figure.ipynb", as_version=4)
    # A loose tolerance is enough to see that it works.
    briefly = "import functools, lyapbench.harness as h; h.run = functools.partial(h.run, tol=0.1)"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(briefly))
    nbclient.execute(notebook, cwd=str(desk.folder), timeout=600)
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("<progress" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
    assert set(read_runs("notebook.sqlite").status) == {"converged"}
