from itertools import product

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

from lyapbench.harness import sweep
from lyapbench.harness.planning import cases
from lyapbench.harness.workers.limits import Limits
from lyapbench.harness.workers.process import Worker
from lyapbench.problems import load
from lyapbench.solver import solve

SMALL = "run -p laplacian_2d:N=3"


def save_model(path, **others):
    scipy.io.savemat(path, {"A": -np.diag(np.arange(1.0, 13)), "B": np.eye(12, 2) + 1} | others)


def save_singular_pencil():
    save_model("singular.mat", A=-sp.diags(np.arange(12.0)), E=sp.diags(np.arange(12.0)))


def test_stores_what_the_solver_gives(desk):
    code, out, err = desk("run -p laplacian_2d:N=8 -s pmr -s mr --rank 1,2 --seed 0,1 --tol 1e-2 --repeats 3")
    assert (code, out) == (0, "")
    rows = desk.rows()
    assert len(rows) == 12
    for row in rows:
        problem = load("laplacian_2d:N=8", rank=row["rank"], seed=row["seed"])
        direct = solve(problem.A, problem.C, strategy=row["strategy"], space="polynomial", check="every", tol=1e-2)
        assert (row["status"], row["iterations"], row["n"]) == ("converged", direct.iterations, 64)
        assert (row["columns"], row["applications"]) == (direct.Z.shape[1], direct.applications)
        assert row["residual"] == pytest.approx(direct.residual, rel=1e-3)
        assert row["problem_fingerprint"] == problem.fingerprint
        assert (row["repeats"], row["shared_machine"]) == (3, 0)
        assert row["peak_bytes"] > 64 * row["rank"] * row["iterations"] * 8
        trace = desk.rows(f"SELECT residual FROM traces WHERE run_id = {row['id']} ORDER BY position")
        assert [entry["residual"] for entry in trace] == pytest.approx(direct.trace.residual, rel=1e-3)
    assert len({row["batch"] for row in rows}) == 4
    assert err.count("C is random") == 1
    assert "12 runs: 12 converged" in err


def test_spaces_and_memory_limits_are_axes_and_mr_is_a_labelled_cell(desk):
    axes = "--space polynomial,extended --mem-max none,16"
    code, _, err = desk(f"run -p laplacian_2d:N=12 -s mr --rank 1 {axes} --tol 1e-3 --repeats 1")
    assert code == 0
    cells = {(row["strategy"], row["space"], row["mem_max"]): row for row in desk.rows()}
    assert len(cells) == 8
    assert cells["galerkin", "polynomial", 16]["cycles"] > 1
    assert cells["galerkin", "polynomial", None]["cycles"] == 1
    assert cells["mr", "extended", None]["solves"] > 0
    assert {key for key, row in cells.items() if row["status"] == "unsupported"} == {
        ("mr", "polynomial", 16),
        ("mr", "extended", 16),
    }
    assert "cannot restart" in err


def test_every_solver_option_is_a_flag_and_an_axis(desk):
    line = "run -p laplacian_2d:N=4,5 -s galerkin --tol 1e-2,1e-8 --kernel auto,dense --balance --factorizer superlu"
    code, _, err = desk(f"{line} --space extended --rank 1 --repeats 1")
    assert code == 0
    assert [(row["n"], row["tol"], row["kernel"]) for row in desk.rows()] == list(
        product((16, 25), (1e-2, 1e-8), ("auto", "dense"))
    )
    assert {(row["balance"], row["factorizer"], row["factorizer_used"]) for row in desk.rows()} == {
        (1, "superlu", "superlu")
    }
    assert all(row["residual"] <= row["tol"] for row in desk.rows())
    assert "kernel" in err


def test_each_kind_of_equation_runs_with_one_plugin(desk):
    save_model("discrete.mat", A=np.diag(np.linspace(-0.5, 0.9, 12)))
    save_model("descriptor.mat", E=np.diag(np.arange(12.0)))
    problems = "-p file:discrete.mat,discrete=true -p file:descriptor.mat -p laplacian_2d:N=4,equation=riccati"
    assert desk(f"run {problems} -s mine.py:zeros -s mr --repeats 1").code == 0
    rows = [row for row in desk.rows() if row["strategy"] == "mine.py:zeros"]
    assert [row["equation"] for row in rows] == ["discrete", "lyapunov", "riccati"]
    assert all(row["status"] == "converged" and row["backward_error"] < 1e-6 for row in rows)
    assert desk.statuses()["mr"] == "unsupported"


def test_no_convergence_is_a_result_and_the_default_strategies_are_galerkin_and_pmr(desk):
    assert desk(f"{SMALL} --max-iter 2 --repeats 1").code == 0
    assert desk.statuses() == {"galerkin": "max_iter", "pmr": "max_iter"}


def test_spellings_of_one_run_are_one_run(desk):
    desk(f"{SMALL} -p laplacian_2d:N=3.0,mass=true -s pmr -s pmr:weight=1 -s galerkin --rank 2,2 --repeats 1")
    assert [row["strategy"] for row in desk.rows()] == ["galerkin", "pmr"]


def test_seeds_and_ranks_that_a_problem_lacks_are_explained(desk):
    save_model("model.mat")
    code, _, err = desk("run -p file:model.mat -s galerkin --rank 1,3 --seed 4..6 --repeats 1")
    assert code == 0
    assert [(row["rank"], row["seed"], row["status"]) for row in desk.rows()] == [
        (1, 4, "converged"),
        (3, 4, "unsupported"),
    ]
    assert err.count("the seed has no effect") == 1
    assert "rank 3 is not available; add rhs=random" in err


def test_matrices_that_the_solver_refuses_spoil_only_their_own_runs(desk):
    save_singular_pencil()
    assert desk("run -p file:singular.mat -p laplacian_1d:n=9 -s galerkin --repeats 1").code == 0
    refused, solved = desk.rows()
    assert (refused["status"], solved["status"]) == ("unsupported", "converged")
    assert "singular" in refused["message"]


def test_a_singular_pencil_alone_is_bad_input(desk):
    save_singular_pencil()
    assert "singular" in desk.refuses("run -p file:singular.mat -s mr --mem-max 9,none --db new/results.sqlite")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "nothing to run"),
        ("-p laplacian_2e:N=6", "did you mean 'laplacian_2d'"),
        ("-p laplacian_2d:N=3 -p file:absent.mat", "no such file"),
        ("-p laplacian_2d:N=3 -p file:nan.mat", "NaN"),
        ("-p file:model.mat --rank 5", "rank 5 is not available"),
        ("-p slicot:iss", "iss"),
        ("-p laplacian_2d:N=3 -s pmr:wieght=1", "did you mean 'weight'"),
        ("-p laplacian_2d:N=3 -s prm", "did you mean 'pmr'"),
        ("-p laplacian_2d:N=3 -s absent.py:f", "absent.py"),
        ("-p laplacian_2d:N=3 --rank 0", "--rank"),
        ("-p laplacian_2d:N=3 --rank 1,,2", "--rank"),
        ("-p laplacian_2d:N=3 --mem-max lots", "--mem-max"),
        ("-p laplacian_2d:N=3 --space extnded", "did you mean 'extended'"),
        ("-p laplacian_2d:N=3 --tol nan", "tol"),
        ("-p laplacian_2d:N=3 --seed 9..0", "9..0 is an empty range"),
        ("-p laplacian_2d:N=3 --kernel dens", "did you mean 'dense'"),
        ("-p laplacian_2d:N=3 --rival pymor", "did you mean 'pymor_adi'"),
        ("-p laplacian_2d:N=3 --repeats many", "repeats"),
        ("-p laplacian_2d:N=3 --repeats 0", "repeats"),
        ("-p laplacian_2d:N=3 --timeout nan", "timeout"),
        ("-p laplacian_2d:N=3 --threads 100000", "threads are more than"),
        ("-p laplacian_2d:N=3 --jobs 0", "--jobs"),
        ("-p laplacian_2d:N=3 --jbos 2", "--jobs"),
        ("-p laplacian_2d:N=3 --db mine.py", "not a lyapbench database"),
        ("-p laplacian_2d:N=3 --db mine.py/results.sqlite", "is a file, not a folder"),
        ("-p laplacian_2d:N=3 --db .", "it is a folder"),
        ("-p laplacian_2d:N=3 --report mine.py", "is a file, not a folder"),
        ("-p laplacian_2d:N=3 --report out --db out", "clashes"),
        ("dmeo", "did you mean 'demo'"),
        ("laplacian_2d:N=3", "write -p laplacian_2d:N=3"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(desk, flags, cause):
    save_model("model.mat")
    save_model("nan.mat", A=np.full((12, 12), np.nan))
    assert cause in desk.refuses(f"run {flags}")


@pytest.mark.slow
def test_report_covers_what_was_asked_for_stored_runs_included(desk):
    desk(f"{SMALL} -p laplacian_1d:n=17 --repeats 1")
    assert desk(f"{SMALL} -s pmr -s radau --repeats 1 --report out").code == 0
    page = (desk.folder / "out" / "index.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("laplacian_2d:N=3", "pmr", "radau"))
    assert "laplacian_1d" not in page


def test_jobs_run_at_once_and_are_recorded_but_never_exceed_the_cores(desk, monkeypatch):
    monkeypatch.setattr(sweep, "usable_cores", lambda: 2)
    code, _, err = desk(f"{SMALL} -s mine.py:Logged --seed 0,1,2,3 --jobs 8 --repeats 1")
    assert code == 0
    assert "Using 2 jobs, not 8" in err
    assert [row["shared_machine"] for row in desk.rows()] == [1] * 8
    workers = {solve.pid for solve in desk.solves()}
    assert len(workers) == 2
    assert all(map(desk.is_gone, workers))


def test_a_file_that_changes_in_mid_study_is_not_solved_under_its_old_fingerprint(desk, monkeypatch):
    monkeypatch.setattr(cases, "KEPT_BYTES", 0)
    save_model("model.mat")
    with Worker() as worker:
        built = cases.Cases(worker)
        model, other = built.build("file:model.mat", None, 0, Limits()), built.build("laplacian_1d:n=5", 1, 0, Limits())
        assert built.problem(model, worker).C.shape == (12, 2)
        assert built.problem(other, worker).C.shape == (5, 1)
        save_model("model.mat", B=np.ones((12, 2)))
        assert built.problem(model, worker).status == "unavailable"
