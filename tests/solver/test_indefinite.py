"""A constant term C S C* with any Hermitian S."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from lyapbench.problems import load
from lyapbench.solver import InputError, solve, solve_riccati

pytestmark = pytest.mark.filterwarnings("error")

WAYS = [
    {},
    {"method": "adi"},
    {"space": "polynomial", "strategy": "mr"},
    {"space": "polynomial", "strategy": "nks"},
    {"space": "extended"},
    {"space": "rational", "strategy": "galerkin"},
]


@given(
    st.sampled_from(WAYS),
    st.integers(0, 99),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, "definite", "general"]),
)
def test_agrees_with_the_kronecker_solution(reference, options, seed, hermitian, complex_data, mass):
    A, C, E = reference.system(15, 3, seed=seed, hermitian=hermitian, complex_data=complex_data, mass=mass)
    S = np.array([[1, 2, 0], [2, -1, 1j if complex_data else 1], [0, 0, 0.5]])
    S = np.triu(S) + np.triu(S, 1).conj().T
    s = solve(A, C, E=E, S=S, tol=1e-10, **options)
    assert reference.X(s) == pytest.approx(reference.kronecker_solution(A, C @ S @ C.conj().T, E), abs=1e-7)


@pytest.mark.parametrize(
    "options", [{}, {"method": "projection"}, {"space": "polynomial", "mem_max": 96}, {"space": "rational"}], ids=str
)
def test_the_residual_is_relative_to_the_constant_term_and_the_signs_raise_no_alarm(reference, options):
    problem = load("laplacian_2d:N=24", rank=2)
    A, C = problem.A.toarray(), problem.C
    s = solve(problem.A, C, S=[1, -0.9], **options)
    Q, X = C @ np.diag([1, -0.9]) @ C.T, reference.X(s)
    assert s.residual == pytest.approx(np.linalg.norm(A @ X + X @ A + Q) / np.linalg.norm(Q), rel=1e-3)
    assert s.converged
    assert s.D.min() < 0 < s.D.max()
    assert len(s.D) < 80


@pytest.mark.parametrize("method", ["projection", "adi", "dense"])
def test_discrete_time(reference, method):
    A, C, _ = reference.system(20)
    step, S = scipy.linalg.expm(A / 50), np.array([[0, 1], [1, 0]])
    s = solve(step, C, S=S, discrete=True, method=method, tol=1e-10)
    assert reference.X(s) == pytest.approx(scipy.linalg.solve_discrete_lyapunov(step, C @ S @ C.T), abs=1e-7)


def test_a_semidefinite_or_zero_core_loses_its_null_space(reference):
    A, C, _ = reference.system(20)
    both = C.sum(axis=1, keepdims=True)
    assert reference.X(solve(A, C, S=np.ones((2, 2)))) == pytest.approx(reference.X(solve(A, both)))
    assert solve(A, C, S=np.zeros((2, 2))).Z.shape == (20, 0)


def test_a_core_that_cannot_be_used_is_refused():
    with pytest.raises(InputError, match="S must be 2 × 2"):
        solve(-np.eye(3), np.ones((3, 2)), S=np.eye(3))
    with pytest.raises(InputError, match="S must be Hermitian"):
        solve(-np.eye(3), np.ones((3, 2)), S=[[0, 1], [0, 0]])
    with pytest.raises(InputError, match="semidefinite"):
        solve_riccati(-np.eye(3), np.ones((3, 2)), np.ones(3), S=[1, -1])
