import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from lyapbench.problems import load


@pytest.mark.parametrize(("name", "read"), [("X.npz", np.load), ("new/X.mat", scipy.io.loadmat)])
def test_the_written_factors_solve_the_equation(desk, name, read):
    code, out, _ = desk(f"solve conv_diff_3d:N=4,eps=0.1 --rank 2 --seed 3 --tol 1e-9 --json --out {name}")
    assert code == 0
    problem, factors = load("conv_diff_3d:N=4,eps=0.1", rank=2, seed=3), dict(read(name))
    exact = scipy.linalg.solve_continuous_lyapunov(problem.A.toarray(), -problem.C @ problem.C.T)
    X = factors["Z"] * factors["D"].ravel() @ factors["Z"].T
    assert np.linalg.norm(X - exact) < 1e-7 * np.linalg.norm(exact)
    outcome = json.loads(out)
    assert (outcome["status"], outcome["rank"], outcome["columns"]) == ("converged", 2, factors["Z"].shape[1])


def test_no_convergence_exits_with_1_and_still_writes_the_factors(desk):
    code, out, _ = desk("solve laplacian_2d:N=9 --space polynomial --max-iter 2 --out X.npz")
    assert code == 1
    assert out.startswith("max_iter: ")
    assert dict(np.load("X.npz"))["Z"].shape[0] == 81


def test_a_failing_plugin_is_one_line(desk):
    code, _, err = desk("solve laplacian_2d:N=9 -s mine.py:raises")
    assert (code, len(err.splitlines())) == (1, 1)
    assert "my mistake" in err


def test_prints_of_a_plugin_stay_out_of_the_json(desk):
    (desk.folder / "loud.py").write_text("print('hello')\ndef f(p):\n    print('step')\n    return 0 * p.last_block\n")
    assert json.loads(desk("solve laplacian_2d:N=9 -s loud.py:f --json").out)["strategy"] == "loud.py:f"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("laplacian_2d:N=5 --out X.txt", ".npz or .mat"),
        ("laplacian_2d:N=5 --out mine.py/X.npz", "not a folder"),
        ("laplacian_2d:N=5 --mem-max 9,12", "one value"),
        ("laplacian_2d:N=5 -s mr --mem-max 12", "restart"),
        ("laplacian_2d:N=5 --rank 0", "rank"),
        ("file:model.mat --out X.npz", "singular"),
        ("file:model.mat,mass=false --out model.mat", "overwrite"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(desk, flags, cause):
    scipy.io.savemat("model.mat", {"A": -np.eye(4), "E": np.diag(np.arange(4.0))})
    assert cause in desk.refuses(f"solve {flags}")


def test_help_imports_nothing_heavy():
    script = "import sys, lyapbench.harness.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "pandas", "sqlalchemy", "rich", "matplotlib"} & set(loaded)
