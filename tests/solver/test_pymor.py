"""pyMOR's reductors on our solvers, against the same reductors on its own."""

import numpy as np
import pytest
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import InputError, hankel_singular_values

pytest.importorskip("pymor")
from pymor.core.logger import log_levels
from pymor.models.iosys import LTIModel
from pymor.reductors.bt import BTReductor, LQGBTReductor
from pymor.solvers.matrix_equations.equations import LyapunovEquation, RiccatiEquation

from lyapbench.solver.pymor import solvers

pytestmark = pytest.mark.filterwarnings("error::lyapbench.solver.ConvergenceWarning")


@pytest.fixture(autouse=True)
def quiet():
    with log_levels({"pymor": "ERROR"}):
        yield


@pytest.mark.parametrize("reductor", [BTReductor, LQGBTReductor])
def test_a_reduction_is_pymors_own(reductor):
    problem, rng = load("conv_diff_3d:N=10,eps=0.1", rank=2), np.random.default_rng(0)
    E = sparse.diags_array([rng.uniform(1, 2, 1000), np.full(999, 0.1)], offsets=[0, 1], format="csc")
    matrices = problem.A.tocsc(), problem.C, rng.random((1, 1000)) / 30
    ours, theirs = (
        reductor(LTIModel.from_matrices(*matrices, E=E, **options))
        for options in ({"matrix_equation_solvers": solvers()}, {})
    )
    assert ours.error_bounds()[:6] == pytest.approx(theirs.error_bounds()[:6], rel=1e-3)
    responses = [each.reduce(5).transfer_function.freq_resp(np.geomspace(0.01, 100, 9)) for each in (ours, theirs)]
    assert np.abs(responses[0] - responses[1]).max() < 1e-7 * np.abs(responses[1]).max()


@pytest.mark.parametrize("trans", [False, True])
def test_weights_discrete_time_and_cross_terms(reference, trans):
    A, B, E = reference.system(12, mass="general")
    C, R = np.random.default_rng(0).random((2, 12)), np.array([[2.0, 1], [1, 3]])
    crossed = RiccatiEquation.from_matrices(A, E, B, C, S=0.01 * (B if trans else C), trans=trans)
    assert np.array_equal(crossed.solve_lr(solvers().riccati_lr).to_numpy(), crossed.solve_lr().to_numpy())
    for equation, ours in (
        (RiccatiEquation.from_matrices(A, E, B, C, R=R, trans=trans), solvers().riccati_lr),
        (LyapunovEquation.from_matrices(A / 100, E, C if trans else B, trans, cont_time=False), solvers().lyapunov_lr),
    ):
        Z = equation.solve_lr(ours).to_numpy()
        assert pytest.approx(equation.solve(), abs=1e-9) == Z @ Z.T


def test_a_far_output_is_as_safe_as_with_pymors_own_solver():
    A, ports = sparse.diags_array([1.0, -3, 1], offsets=[-1, 0, 1], shape=(1000, 1000), format="csc"), np.eye(16, 1000)
    expected = hankel_singular_values(A, ports[0], ports[15], count=3, rtol=1e-8)
    ours, theirs = (
        np.abs(LTIModel.from_matrices(A, ports[:1].T, ports[15:], **options).hsv()[:3] / expected - 1).max()
        for options in ({"matrix_equation_solvers": solvers()}, {})
    )
    assert ours <= theirs


def test_an_unstable_model_gets_no_factor():
    with pytest.raises(InputError, match="not stable"):
        LyapunovEquation.from_matrices(np.diag([-1.0, 2]), None, np.ones((2, 1))).solve_lr(solvers().lyapunov_lr)
