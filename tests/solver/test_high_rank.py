"""Lightly damped models, whose Gramians need hundreds of columns."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from lyapbench.solver import ConvergenceWarning, balanced_truncation, solve
from lyapbench.solver.api import run
from lyapbench.solver.methods.adi.compression import axes_above

pytestmark = pytest.mark.filterwarnings("error")


def line(nodes, resistance):
    """A transmission line with matched ends, and a port at each end and in the middle."""
    across = sparse.eye_array(nodes - 1, nodes) - sparse.eye_array(nodes - 1, nodes, k=1)
    ends = sparse.diags_array(np.isin(np.arange(nodes), [0, nodes - 1]).astype(float))
    A = sparse.block_array([[-ends, -across.T], [across, -resistance * sparse.eye_array(nodes - 1)]], format="csr")
    return A, sparse.eye_array(2 * nodes - 1, format="csc")[:, [0, nodes // 2, nodes - 1]].toarray()


def variances(s, outputs):
    return (outputs @ s.Z) ** 2 @ s.D


def test_adi_may_take_more_columns_than_there_are_states():
    A, B = line(130, 0.05)
    s = solve(A, B, outputs=B.T, method="adi")
    assert s.solves > 2 * len(B)
    X = scipy.linalg.solve_continuous_lyapunov(A.toarray(), -B @ B.T)
    assert np.abs((s.Z * s.D) @ s.Z.T - X).max() < 1e-5 * np.abs(X).max()


def test_an_input_takes_no_steps_with_the_poles_of_another():
    blocks = [[[-0.02 * w, w], [-w, -0.02 * w]] for w in np.r_[1:2:60j, 100:200:60j]]
    A, B = sparse.block_diag(blocks, format="csr"), np.kron(np.eye(2), np.ones((120, 1)))
    together, *apart = (solve(A, inputs, outputs=inputs.T, method="adi") for inputs in (B, B[:, :1], B[:, 1:]))
    assert together.solves < 1.5 * sum(each.solves for each in apart)
    X = scipy.linalg.solve_continuous_lyapunov(A.toarray(), -B @ B.T)
    assert variances(together, B.T) == pytest.approx((B.T @ X @ B).diagonal(), rel=1e-3)


def far_too_many_modes():
    """2,100 lightly damped oscillators need thousands of columns, and the model is too large to be dense."""
    w = np.linspace(1, 2, 2100)
    A = sparse.kron(sparse.diags_array(w), [[-1e-3, 1], [-1, -1e-3]], format="csr")
    return A, np.random.default_rng(0).random((4200, 10))


@pytest.mark.slow
def test_no_projection_follows_where_the_rank_is_too_high():
    A, B = far_too_many_modes()
    with pytest.warns(ConvergenceWarning, match="too high a rank"):
        s = solve(A, B, outputs=B.T)
    assert (s.accurate, s.applications) == (False, 0)


def test_the_bound_holds_for_a_lightly_damped_line():
    A, B = line(200, 0.7)
    with pytest.warns(ConvergenceWarning, match="the Gramians' errors allow no less"):
        rom = balanced_truncation(A, B, B.T, tol=1e-14)
    for s in 1j * np.geomspace(1e-4, 3, 30):
        full = B.T @ np.linalg.solve(s * np.eye(399) - A.toarray(), B)
        assert np.linalg.norm(full - rom.C @ np.linalg.solve(s * np.eye(rom.order) - rom.A, rom.B), 2) <= rom.bound


def test_adi_leaves_a_model_to_the_dense_solve_once_it_has_cost_as_much():
    A, B = line(130, 0.05)
    s = solve(A, B, outputs=B.T)
    assert (s.method, 0 < s.solves < 2 * len(B)) == ("dense", True)
    X = scipy.linalg.solve_continuous_lyapunov(A.toarray(), -B @ B.T)
    assert s.variances == pytest.approx((B.T @ X @ B).diagonal(), rel=1e-8)


def test_outputs_go_to_adi_once_polynomial_steps_have_cost_as_much_as_poles():
    across = sparse.diags_array([1.02, -2, 0.98], offsets=[-1, 0, 1], shape=(120, 120))
    A, B = sparse.kronsum(across, across), np.eye(120**2, 1)
    s = solve(A, B, outputs=np.eye(1, 120**2, 40 * 121))
    assert (s.method, s.applications > 0) == ("adi", True)
    # The response on the diagonal is the square of that along one side.
    times = np.exp(np.arange(2, 10, 0.2))
    responses = np.array([scipy.linalg.expm(t * across.toarray())[40, 0] for t in times])
    assert s.variances == pytest.approx([0.2 * times @ responses**4], rel=1e-3, abs=0)


def test_a_gramians_uncertainty_covers_what_compression_dropped():
    """The far output takes ADI far below the tolerance, by which its factor is compressed all the same."""
    A = sparse.diags_array([1.0, -3, 1], offsets=[-1, 0, 1], shape=(300, 300), format="csr")
    B = np.eye(300, 1)
    outcome, _ = run(A, B, outputs=np.eye(1, 300, 40), tol=1e-3, method="adi")
    Z, D = outcome.factors[:2]
    error = (Z * D) @ Z.T - scipy.linalg.solve_continuous_lyapunov(A.toarray(), -B @ B.T)
    assert np.abs(error).max() > 1e-9
    assert (np.abs(error.diagonal()) <= outcome.uncertainty + 1e-15).all()


@given(seed=st.integers(0, 1000), digits=st.floats(1, 13), complex_data=st.booleans())
def test_gram_matrices_find_the_singular_vectors_above_any_level(seed, digits, complex_data):
    rng, values = np.random.default_rng(seed), np.logspace(0, -15, 31)
    U, V = (np.linalg.qr(rng.normal(size=(rows, 31, 2)) @ [1, 1j if complex_data else 0])[0] for rows in (50, 31))
    Z, least = (U * values) @ V.conj().T, 10**-digits
    axes = axes_above([Z[:45], Z[45:]], least)
    assert np.linalg.norm(Z - Z @ axes @ axes.conj().T, 2) <= 1.1 * least + 1e-14
    assert axes.shape[1] <= (values > least).sum() + 3
