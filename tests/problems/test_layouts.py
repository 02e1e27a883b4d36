"""Row numbers, headers and weights are taken for what they are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lyapbench.problems import load
from lyapbench.problems.solving import solve_problem
from lyapbench.solver import InputError

pytestmark = pytest.mark.usefixtures("in_a_folder")

A = np.array([[-4.0, 1, 0, 0], [2, -5, 0, 0], [0, 3, -6, 0], [0, 0, 0.5, -7]])
B = np.array([[1.0, 2], [3, 4], [5, 6], [7, 8]])


def with_inputs(text, options=""):
    np.savetxt("A.csv", A, delimiter=",")
    Path("B.csv").write_text(text)
    return load(f"file:A.csv{options}")


def rows(labels):
    return "".join(f"{label},{u:g},{v:g}\n" for label, (u, v) in zip(labels, B, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "node,u1,u2\n" + rows(range(4)),
        "Node ID,heater,fan\n" + rows(range(1, 5)),
        "Unnamed: 0,u1,u2\n" + rows(range(4)),
        "# dof u1 u2\n" + rows([10, 20, 30, 45]),
        "node,u1,u2\n-,W,W\n" + rows(range(4)),
        pd.DataFrame(B, columns=["a", "b"]).assign(node=range(4)).to_csv(index=False),
        "node,0,1\n" + rows(range(4)),
        pd.DataFrame(B).to_csv(index=False),
    ],
)
def test_numbering_that_is_clear_is_skipped_with_a_note(text):
    problem = with_inputs(text)
    assert_array_equal(problem.C, B)
    assert "numbers the" in problem.notes


@pytest.mark.parametrize("text", [rows(range(4)), "ramp,a,b\n" + rows(range(4)), "node,a,b\n" + rows([2, 1, 3, 4])])
def test_numbering_in_doubt_is_asked_about(text):
    with pytest.raises(InputError, match=r"numbered=true.*numbered=false"):
        with_inputs(text)
    assert_array_equal(with_inputs(text, ",numbered=true").C, B)
    assert with_inputs(text, ",numbered=false").C.shape == (4, 3)


def test_data_that_happens_to_count_is_kept():
    assert with_inputs("u1,u2,u3\n" + rows(range(4))).C.shape == (4, 3)
    assert with_inputs("1\n2\n3\n4\n").C.shape == (4, 1)
    assert with_inputs("0 1\n5 5\n2 7\n1 1\n").C.shape == (4, 2)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(3, 5), st.integers(1, 6), st.sampled_from("ABC"), st.booleans(), st.booleans(), st.booleans())
def test_what_pandas_writes_is_read_right_or_asked_about(n, width, role, header, index, is_named):
    rng = np.random.default_rng(0)
    matrices = {"A": rng.random((n, n)), "B": rng.random((n, width)), "C": rng.random((width, n))}
    for letter, matrix in matrices.items():
        np.savetxt(f"{letter}.csv", matrix)
    frame = pd.DataFrame(matrices[role]).rename_axis("state" if is_named else None)
    frame.to_csv(f"{role}.csv", header=header, index=index)
    spec = f"file:A.csv,observability={role == 'C'}"
    try:
        problem = load(spec)
    except InputError as error:
        problem = load(spec + ",numbered=true" * ("numbered=true" in str(error)))
    assert_array_equal({"A": problem.A, "B": problem.C, "C": problem.C.T}[role], matrices[role])


@pytest.mark.parametrize(
    "header", ["col,row,value", "col,row,value\n-,-,1/s", "j,i,v", "value,Row Index,Column Index", "# col,row,data"]
)
def test_triplets_follow_their_header(header):
    i, j = A.nonzero()
    columns = [A[i, j], i + 1, j + 1] if header.startswith("value") else [j + 1, i + 1, A[i, j]]
    np.savetxt("t.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    assert_array_equal(load("file:t.csv").A.toarray(), A)


def X_of(problem):
    s = solve_problem(problem)
    return (s.Z * s.D) @ s.Z.conj().T


def test_the_weight_of_the_inputs_is_used(saved):
    regulator = "equation=riccati,observability=true"
    assert_allclose(X_of(saved(regulator, A=0.0, B=1, Q=1, R=9)), 3)
    assert_allclose(X_of(saved(regulator + ",R=none", A=0.0, B=1, Q=1, R=9)), 1)
    assert_allclose(X_of(saved(regulator, A=0.0, B=1, Q=1, r=9)), 1)
    R = np.array([[2, 1j], [-1j, 3]])
    expected = scipy.linalg.solve_continuous_are(A, B, np.eye(4), R)
    assert_allclose(X_of(saved(regulator, A=A, B=B, Q=np.eye(4), R=R)), expected, atol=1e-9)
    kalman = scipy.linalg.solve_continuous_are(A.T, B, np.eye(4), 5 * np.eye(2))
    assert_allclose(X_of(saved("equation=riccati", A=A, C=B.T, Q=np.eye(4), R=5)), kalman, atol=1e-9)


@pytest.mark.parametrize(
    ("weights", "message"),
    [({"R": -np.eye(2)}, "positive definite"), ({"R": np.eye(3)}, "2 × 2; R=none"), ({"N": B}, "cross term")],
)
def test_weights_that_cannot_be_used(saved, weights, message):
    with pytest.raises(InputError, match=message):
        saved("equation=riccati,observability=true", A=A, B=B, Q=np.eye(4), **weights)


def test_slicots_gramian_factor_is_no_weight(public):
    assert "weighted" not in load("slicot:build,equation=riccati").notes


@pytest.mark.parametrize("sign", [1, -1])
def test_a_heat_model_is_offered_the_first_order_reading(saved, sign):
    K, M = -(A + A.T), np.diag([1.0, 2, 3, 4])
    with pytest.raises(InputError, match=r"Rayleigh.*first order") as caught:
        solve_problem(saved(M=M, K=sign * K, B=B))
    X = X_of(saved(str(caught.value).rpartition("write ")[2], M=M, K=sign * K, B=B))
    assert_allclose(K @ X @ M + M @ X @ K, B @ B.T, atol=1e-8)
