import json
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from lyapbench.harness.planning import cases
from lyapbench.problems import load


@pytest.fixture
def guarded():
    """Keeps the worker process, which the other tests save the time to start."""


@pytest.fixture(autouse=True)
def loaded_in_process(request, monkeypatch):
    if "guarded" not in request.fixturenames:
        monkeypatch.setattr(cases, "load_guarded", lambda spec, rank, seed, limits, load=load: load(spec, rank, seed))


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
    assert (outcome["rhs"], factors["rhs"].item(), factors["equation"].item()) == ("random", "random", "lyapunov")
    assert np.array_equal(factors["C"], problem.C) and "C is random" in factors["notes"].item()
    assert factors["backward_error"].item() == outcome["backward_error"] < 1e-9


@pytest.mark.parametrize(
    ("arguments", "method", "strategy"),
    [
        ("laplacian_2d:N=60", "adi", None),
        ("laplacian_2d:N=8", "dense", None),
        ("laplacian_2d:N=8 --method adi", "adi", None),
        ("laplacian_2d:N=8 --method projection", "projection", "pmr"),
    ],
)
def test_the_method_that_gave_the_answer_is_named(desk, arguments, method, strategy):
    outcome = json.loads(desk(f"solve {arguments} --json --out X.npz").out)
    assert (outcome["method"], outcome["strategy"], np.load("X.npz")["method"].item()) == (method, strategy, method)


A = np.array([[-0.5, 0.3, 0], [0, -0.4, 0.2], [0.1, 0, -0.8]])
B, C = np.array([[1.0], [0], [2]]), np.array([[1.0, 1, 0]])


@pytest.mark.parametrize(
    ("options", "extra", "equation", "exact"),
    [
        ("", {"Ts": 0.1}, "discrete", scipy.linalg.solve_discrete_lyapunov(A, B @ B.T)),
        (",equation=riccati", {}, "riccati", scipy.linalg.solve_continuous_are(A.T, C.T, B @ B.T, 1)),
        (",equation=riccati,observability=true", {}, "riccati", scipy.linalg.solve_continuous_are(A, B, C.T @ C, 1)),
    ],
)
def test_each_kind_of_equation(desk, options, extra, equation, exact):
    scipy.io.savemat("m.mat", {"A": A, "B": B, "C": C, **extra})
    outcome, factors = json.loads(desk(f"solve file:m.mat{options} --json --out X.npz").out), dict(np.load("X.npz"))
    assert [outcome[key] for key in ("equation", "rhs", "space", "strategy")] == [equation, "own", "dense", None]
    np.testing.assert_allclose(factors["Z"] * factors["D"] @ factors["Z"].T, exact, rtol=1e-5)


@pytest.mark.parametrize(("body", "flags"), [("os._exit(3)", ""), ("time.sleep(600)", "--load-timeout 0.5")])
def test_a_generator_that_crashes_or_hangs_is_one_line(desk, guarded, body, flags):
    (desk.folder / "rods.py").write_text(f"import os, time\ndef rod():\n    {body}\n")
    code, out, err = desk(f"solve rods.py:rod {flags}")
    assert (code, out, len(err.splitlines())) == (1, "", 1)


def test_hankel_singular_values(desk, guarded):
    scipy.io.savemat("m.mat", {"A": A + 0.2j * np.eye(3), "B": B, "C": C * [1, 1j, 1], "dt": 1})
    model = scipy.io.loadmat("m.mat")
    P = scipy.linalg.solve_discrete_lyapunov(model["A"], B @ B.T)
    Q = scipy.linalg.solve_discrete_lyapunov(model["A"].conj().T, model["C"].conj().T @ model["C"])
    outcome = json.loads(desk("hsv file:m.mat --count 2 --json --plot decay.svg").out)
    assert outcome["values"] == pytest.approx(sorted(np.sqrt(np.linalg.eigvals(P @ Q).real))[:0:-1])
    assert (outcome["settled"], outcome["outputs"]) == ([True, True], "own")
    assert "Hankel singular value" in (desk.folder / "decay.svg").read_text(encoding="utf-8")


def test_hankel_singular_values_out_of_reach_are_marked(desk):
    code, out, err = desk("hsv laplacian_1d:n=40 --rank 1 --count 40")
    lines = out.splitlines()
    assert (code, len(lines), "reach" in lines[0], "out of reach" in lines[-1]) == (0, 40, False, True)
    assert "C is random" in err
    assert ".png, .pdf or .svg" in desk.refuses("hsv laplacian_1d --plot decay.jpg")


def test_no_convergence_exits_with_1_and_still_writes_the_factors(desk):
    code, out, _ = desk("solve laplacian_2d:N=9 --space polynomial --max-iter 2 --out X.npz")
    assert code == 1
    assert out.startswith("max_iter: ")
    assert dict(np.load("X.npz"))["Z"].shape[0] == 81


def test_a_failing_plugin_is_one_line(desk):
    code, _, err = desk("solve laplacian_2d:N=9 -s mine.py:raises")
    assert (code, len(err.splitlines())) == (1, 1)
    assert "my mistake" in err


def test_prints_of_a_plugin_stay_out_of_the_json(desk, guarded):
    text = "print('hello')\ndef f(p):\n    print('step')\n    return 0 * p.last_block\ndef g():\n    return [[-1]]"
    (desk.folder / "loud.py").write_text(text)
    assert json.loads(desk("solve loud.py:g -s loud.py:f --json").out)["strategy"] == "loud.py:f"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("laplacian_2d:N=5 --out X.txt", ".npz or .mat"),
        ("laplacian_2d:N=5 --out mine.py/X.npz", "not a folder"),
        ("laplacian_2d:N=5 --mem-max 9,12", "one value"),
        ("laplacian_2d:N=5 -s mr --mem-max 12", "restart"),
        ("laplacian_2d:N=5,6", "one value"),
        ("laplacian_2d:N=5 --rank 0", "rank"),
        ("file:model.mat --out model.mat", "overwrite"),
        ("file:model.mat,B=in.mat --out in.mat", "overwrite"),
        ("file:model.mat,K=A,M=A --out X.npz", "undamped, so it has no Gramian; add Rayleigh damping"),
        ("file:model.mat,equation=riccati,discrete=true", "continuous time only"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(desk, flags, cause):
    scipy.io.savemat("model.mat", {"A": -np.eye(4)})
    scipy.io.savemat("in.mat", {"x": np.ones((4, 1))})
    assert cause in desk.refuses(f"solve {flags}")


def test_help_imports_nothing_heavy():
    script = "import sys, lyapbench.harness.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "pandas", "sqlalchemy", "rich", "matplotlib"} & set(loaded)
