"""The three methods behind one protocol, and the plan by which `auto` chooses among them."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from lyapbench.problems import load
from lyapbench.solver import ConvergenceWarning, InputError, solve, solve_riccati

METHODS = ["projection", "adi", "dense"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("hermitian", [True, False])
@pytest.mark.parametrize("mass", [None, "general"])
def test_each_method_gives_the_kronecker_solution(reference, method, hermitian, mass):
    A, C, E = reference.system(24, hermitian=hermitian, mass=mass)
    s = solve(A, C, E=E, method=method, tol=1e-10)
    assert (s.method, s.status) == (method, "converged")
    assert reference.X(s) == pytest.approx(reference.kronecker_solution(A, C @ C.T, E), abs=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_takes_the_other_equations(reference, method):
    A, C, _ = reference.system(24)
    G = np.ones((24, 1))
    s = solve_riccati(A, C, G, method=method, tol=1e-10)
    assert s.method == method
    assert reference.X(s) == pytest.approx(scipy.linalg.solve_continuous_are(A.T, G, C @ C.T, 1), abs=1e-8)
    step = scipy.linalg.expm(A / 50)
    s = solve(step, C, discrete=True, method=method, tol=1e-10)
    assert reference.X(s) == pytest.approx(scipy.linalg.solve_discrete_lyapunov(step, C @ C.T), abs=1e-7)


@pytest.mark.parametrize(
    ("spec", "method"),
    [("laplacian_2d:N=10", "dense"), ("laplacian_2d:N=60", "adi"), ("conv_diff_3d:N=9", "projection")],
)
def test_auto_says_which_method_gave_the_answer(spec, method):
    problem = load(spec)
    chosen, named = (solve(problem.A, problem.C, method=name) for name in ("auto", method))
    assert (chosen.method, chosen.iterations) == (method, named.iterations)


@pytest.mark.parametrize("method", ["adi", "dense"])
@pytest.mark.parametrize("option", [{"strategy": "pmr"}, {"space": "rational"}, {"mem_max": 20}, {"kernel": "dense"}])
def test_an_option_of_the_projection_is_refused_by_the_others(method, option):
    with pytest.raises(InputError, match=f"the method {method} has no {next(iter(option))}"):
        solve(-np.eye(3), np.ones(3), method=method, **option)


def test_other_refusals_name_their_reason():
    with pytest.raises(InputError, match="did you mean 'adi'"):
        solve(-np.eye(3), np.ones(3), method="ADI")
    with pytest.raises(InputError, match="pass shifted_solver"):
        solve(aslinearoperator(-np.eye(3)), np.ones(3), method="adi")
    with pytest.raises(InputError, match="takes up to 15,000 states"):
        solve(-sparse.eye_array(20_000), np.ones(20_000), method="dense")


@pytest.mark.parametrize("method", ["projection", "adi"])
def test_an_iteration_obeys_the_limit_and_the_callback(reference, method):
    problem, seen = load("laplacian_2d:N=20", rank=2), []
    with pytest.warns(ConvergenceWarning, match="limit of 3 steps"):
        limited = solve(problem.A, problem.C, method=method, check="every", max_iter=3, callback=seen.append)
    with pytest.warns(ConvergenceWarning, match="the callback stopped it"):
        stopped = solve(problem.A, problem.C, method=method, check="every", callback=lambda step: step.iteration == 3)
    assert [(s.status, s.iterations) for s in (limited, stopped)] == [("max_iter", 3), ("stopped", 3)]
    assert [step.residual for step in seen] == limited.trace.residual.tolist()
    assert reference.residual(limited, problem.A, problem.C) == pytest.approx(seen[-1].residual, rel=1e-2)


def test_adi_on_its_own_says_that_it_fails():
    problem = load("laplacian_2d:N=20,negate=true")
    with pytest.warns(ConvergenceWarning, match="ADI makes no progress"):
        assert solve(problem.A, problem.C, method="adi").status == "stagnated"


@pytest.mark.parametrize(
    "watching", [{"max_iter": 10_000}, {"callback": lambda step: None}, {"diagnostics": True}, {"check": "every"}]
)
def test_watching_selects_an_iteration_but_does_not_spoil_the_answer(watching):
    easy, hard = load("laplacian_1d:n=60", rank=1), load("bad_cond_diag:n=150", rank=1)
    assert solve(easy.A, easy.C, **watching).method == "projection"
    plain, watched = solve(hard.A, hard.C), solve(hard.A, hard.C, **watching)
    assert (watched.status, watched.method, watched.residual) == ("converged", "dense", plain.residual)


@pytest.mark.parametrize("limit", [{"max_iter": 2}, {"callback": lambda step: True}])
def test_auto_tries_nothing_else_after_the_callers_own_limit(limit):
    problem = load("laplacian_1d:n=60", rank=1)
    with pytest.warns(ConvergenceWarning):
        s = solve(problem.A, problem.C, **limit)
    assert (s.method, s.converged) == ("projection", False)


def test_the_message_names_an_earlier_step_whose_factors_are_returned(data):
    problem = load("slicot:iss")
    with pytest.warns(ConvergenceWarning, match="the factors are those of step 2,"):
        s = solve(problem.A, problem.C, strategy="galerkin", space="polynomial", check="every", max_iter=14)
    assert s.residual == pytest.approx(s.trace.residual[1])


@pytest.mark.parametrize(
    "options",
    [
        {"method": "adi"},
        {"method": "dense"},
        {"space": "polynomial", "check": "every", "mem_max": 40},
        {"space": "rational", "check": "every", "strategy": "mr"},
    ],
    ids=str,
)
@pytest.mark.parametrize("form", ["plain", "general mass", "badly scaled"])
def test_the_error_of_each_check_is_that_of_its_factors(reference, options, form):
    problem = load("laplacian_2d:N=12", rank=2)
    A, C, E = problem.A, problem.C, None
    if form == "general mass":
        E = sparse.diags_array([0.1, 1, 0.3], offsets=[-1, 0, 1], shape=A.shape).toarray()
    K, B = (A.toarray(), C) if E is None else (np.linalg.solve(E, A.toarray()), np.linalg.solve(E, C))
    values, Z = np.linalg.eigh(scipy.linalg.solve_continuous_lyapunov(K, -B @ B.T))
    if form == "badly scaled":
        units = np.where(np.arange(144) < 70, 1e3, 1.0)[:, None]
        A, C, Z, options = (
            A.toarray() * units / units.T,
            C * units * 1e30,
            Z * units * 1e30,
            options | {"balance": True},
        )
    X, steps = (Z * values) @ Z.T, []
    s = solve(A, C, E=E, exact=(Z, values), callback=steps.append, **options)
    errors = [np.linalg.norm((W * D) @ W.T - X) / np.linalg.norm(X) for W, D in (step.factors() for step in steps)]
    assert s.diagnostics["error"] == pytest.approx(errors, rel=1e-6, abs=1e-13)
    assert errors[-1] < 1e-5
    unwatched = solve(A, C, E=E, **options)
    assert s.trace.residual == pytest.approx(unwatched.trace.residual, rel=1e-9)
    assert (s.applications, s.solves) == (unwatched.applications, unwatched.solves)


def test_a_callbacks_step_is_still_a_tuple_of_five():
    steps = []
    solve(-np.diag([1.0, 2, 3]), np.ones(3), callback=steps.append)
    assert len(steps[0]) == 5
    assert pickle.loads(pickle.dumps(steps)) == steps


@pytest.mark.parametrize(
    ("exact", "reason"),
    [(np.eye(3), "a Solution or a pair"), ((np.eye(4), np.ones(4)), "3 rows"), ((np.eye(3), np.ones(2)), "3 real")],
)
def test_a_wrong_exact_solution_is_refused(exact, reason):
    with pytest.raises(InputError, match=reason):
        solve(-np.eye(3), np.ones(3), exact=exact)
