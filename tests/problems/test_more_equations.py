"""Files and generators that pose indefinite and Sylvester equations."""

from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lyapbench.problems import load
from lyapbench.problems.loading import from_matrices
from lyapbench.problems.solving import solve_problem
from lyapbench.solver import InputError

pytestmark = pytest.mark.usefixtures("in_a_folder")

EXAMPLE = Path(__file__).parents[2] / "examples" / "time_limited.py"
rng = np.random.default_rng(0)
A, B = rng.random((5, 5)) - 4 * np.eye(5), rng.random((3, 3)) - 4 * np.eye(3)
C, F, S = rng.random((5, 2)), rng.random((3, 2)), np.array([[0.0, 2], [2, 1]])


def X_of(problem, **options):
    s = solve_problem(problem, **options)
    return (s.Z * s.D) @ getattr(s, "W", s.Z).conj().T


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(st.integers(1, 20), st.booleans(), st.booleans(), st.integers(0, 99))
def test_an_indefinite_q_is_factored_in_any_units(saved, rank, is_complex, is_sparse, seed):
    rng = np.random.default_rng(seed)
    L = rng.standard_normal((40, rank)) + (1j * rng.standard_normal((40, rank)) if is_complex else 0)
    L *= np.append(10.0 ** rng.uniform(-9, 9, 39), 0)[:, None]
    Q = (L * np.resize([-1, 1], rank)) @ L.conj().T
    problem = saved(A=-np.eye(40), Q=sp.csc_array(Q) if is_sparse else Q)
    assert (problem.equation, problem.C.shape) == ("indefinite", (40, rank))
    sizes = np.linalg.norm(L, axis=1)
    assert (
        abs(problem.C @ problem.S @ problem.C.conj().T - Q)[:39, :39] <= 1e-10 * np.outer(sizes, sizes)[:39, :39]
    ).all()


@pytest.mark.parametrize("Q", [1 - np.eye(5), np.diag([1.0, 0, -2, 0, 0]), np.fliplr(np.eye(5))])
def test_an_indefinite_q_is_solved(saved, Q):
    assert_allclose(X_of(saved(A=A, Q=Q)), scipy.linalg.solve_continuous_lyapunov(A, -Q), atol=1e-12)


def test_s_weighs_the_right_hand_side(saved):
    expected = scipy.linalg.solve_continuous_lyapunov(A, -C @ S @ C.T)
    for problem in (saved(A=A, B=C, S=S), saved("S=W", A=A, C=C, W=S), from_matrices("x", {"A": A, "C": C, "S": S})):
        assert_allclose(X_of(problem), expected, atol=1e-12)
    assert saved(A=A, B=C, S=S).fingerprint != saved(A=A, B=C, S=-S).fingerprint
    assert saved("S=none", A=A, B=C, S=S).fingerprint == saved(A=A, B=C, S=3).fingerprint
    definite = saved(A=A, B=C, S=S @ S)
    assert definite.equation == "lyapunov"
    assert_allclose(definite.C @ definite.C.T, C @ S @ S @ C.T)
    discrete = X_of(saved("discrete=true", A=A / 9, B=C, S=S))
    assert_allclose(discrete, scipy.linalg.solve_discrete_lyapunov(A / 9, C @ S @ C.T), atol=1e-12)


def test_a_riccati_equations_q_beside_an_output_matrix(saved):
    regulator, H = "equation=riccati,observability=true", C.T[::-1]
    weighted = saved(regulator, A=A, B=C, C=H, Q=S @ S)
    assert_allclose(X_of(weighted), scipy.linalg.solve_continuous_are(A, C, H.T @ S @ S @ H, np.eye(2)), atol=1e-9)
    assert_array_equal(saved(regulator, A=A, B=C, C=H, Q=H.T @ H).C, H.T)
    with pytest.raises(InputError, match="add Q=Q for the first, or Q=none"):
        saved(regulator, A=A, B=C, C=H, Q=np.eye(5))


def test_a_sylvester_equation_from_each_source(saved):
    expected = scipy.linalg.solve_sylvester(A, B.T, -C @ F.T)
    for letter, matrix in zip("ABCF", (A, B, C, F), strict=True):
        np.savetxt(f"{letter}.csv", matrix, delimiter=",")
    for problem in (
        saved("equation=sylvester", A=A, B=B, C=C, F=F),
        saved("equation=sylvester", A=A, B=sp.csc_array(B), C=C @ F.T),
        saved("equation=sylvester,negate=true,shift=1", A=-A - np.eye(5), B=-B - np.eye(3), C=C, F=F),
        load("file:A.csv,equation=sylvester"),
        from_matrices("x", {"A": A, "B": B, "C": C, "F": F}),
    ):
        assert (problem.equation, problem.C.shape, problem.seeded) == ("sylvester", (5, 2), False)
        assert_allclose(X_of(problem), expected, atol=1e-12)


def test_the_generator_has_two_sizes_and_seeded_factors():
    one, other = (load("conv_diff_sylvester:N=5,M=4", rank=2, seed=seed) for seed in (0, 1))
    assert (one.C.shape, one.F.shape, one.seeded) == ((25, 2), (16, 2), True)
    assert one.fingerprint != other.fingerprint
    x, y = (points.ravel() for points in np.meshgrid(*[np.arange(1, 5) / 5] * 2))
    u, v = x * (1 - x), y * (1 - y)  # central differences are exact for these
    assert_allclose(one.B @ (u * v), -0.04 * (u + v) - y * (1 - 2 * x) * v + x * u * (1 - 2 * y), atol=1e-13)


@pytest.mark.parametrize(
    ("options", "variables", "message"),
    [
        ("", {"B": B, "C": C, "F": F}, "equation=sylvester takes it"),
        ("equation=sylvester", {"C": C}, "has no B"),
        ("equation=sylvester", {"B": C}, "square"),
        ("equation=sylvester", {"B": B, "C": C}, "only one factor"),
        ("equation=sylvester", {"B": B, "C": C, "F": F.T}, "needs it to be 3 × 2"),
        ("equation=sylvester", {"B": B, "E": A}, "no mass matrix"),
        ("equation=sylvester,discrete=true", {"B": B}, "does not apply"),
        ("", {"B": C, "S": np.triu(S)}, "not Hermitian.*S=none"),
    ],
)
def test_refused_with_the_reason(saved, options, variables, message):
    with pytest.raises(InputError, match=message):
        saved(options, A=A, **variables)


def test_the_time_limited_gramian_of_the_example(capsys):
    plate = run_path(str(EXAMPLE), run_name="__main__")["heated_plate"]()
    rates, modes = np.linalg.eigh(plate["A"].toarray())
    weights, sums = modes[15 * 30 + 15] * (modes.T @ plate["C"][:, 0]), rates[:, None] + rates
    until_T, ever = weights @ (np.expm1(0.02 * sums) / sums) @ weights, weights @ (-1 / sums) @ weights
    assert f"{until_T / ever:.1%}" in capsys.readouterr().out
    assert X_of(load(f"{EXAMPLE}:heated_plate"), tol=1e-10)[465, 465] == pytest.approx(until_T, rel=1e-3)
