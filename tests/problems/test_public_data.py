"""Other people's files, against what their authors computed."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from lyapbench.problems import load, slicot
from lyapbench.problems.loading import load_both_gramians
from lyapbench.problems.solving import solve_problem
from lyapbench.solver import ConvergenceWarning, InputError, solve

WITH_HANKEL_VALUES = ["build", "CDplayer", "heat-cont", "iss", "Orr-Som,rhs=identity", "pde", "tline"]


def both_equations(name):
    return load(f"slicot:{name}"), load(f"slicot:{name},observability=true")


def stored_hankel_values(public, name):
    return np.sort(scipy.io.loadmat(public / "slicot" / f"{name.partition(',')[0]}.mat")["hsv"].ravel())[::-1][:4]


def hankel_values(P, Q):
    """As the files have them: tline, the only one with an E, leaves it out of P E* Q E."""
    return np.sqrt(np.sort(abs(np.linalg.eigvals(P @ Q)))[::-1][:4])


def true_residual(problem, Z, D):
    AZ, EZ = problem.A @ Z * D, Z if problem.E is None else problem.E @ Z
    left, right = np.hstack([AZ, EZ, problem.C]), np.hstack([EZ, AZ, problem.C])
    core = np.linalg.qr(left, mode="r") @ np.linalg.qr(right, mode="r").conj().T
    return np.linalg.norm(core) / np.linalg.norm(problem.C.conj().T @ problem.C)


@pytest.mark.parametrize("name", WITH_HANKEL_VALUES)
def test_the_equations_give_the_stored_hankel_values(name, public, dense):
    def gramian(problem):
        E = np.eye(problem.A.shape[0]) if problem.E is None else dense(problem.E)
        A, C = np.linalg.solve(E, dense(problem.A)), np.linalg.solve(E, problem.C)
        return scipy.linalg.solve_continuous_lyapunov(A, -C @ C.conj().T)

    controllability, observability = both_equations(name)
    values = hankel_values(gramian(controllability), gramian(observability))
    assert values == pytest.approx(stored_hankel_values(public, name), rel=1e-4, abs=0)


@pytest.mark.filterwarnings("ignore::lyapbench.solver.ConvergenceWarning")  # rounding may stop it short of 1e-9
@pytest.mark.parametrize("name", WITH_HANKEL_VALUES)
def test_our_gramians_give_the_stored_hankel_values(name, public):
    def gramian(problem):
        solution = solve(problem.A, problem.C, E=problem.E, tol=1e-9)
        return solution.Z * solution.D @ solution.Z.conj().T

    controllability, observability = both_equations(name)
    values = hankel_values(gramian(controllability), gramian(observability))
    assert values == pytest.approx(stored_hankel_values(public, name), rel=1e-4, abs=0)


@pytest.mark.parametrize(
    "name",
    [
        "oberwolfach/LF10.mat",
        "oberwolfach/rail_1357_c60.A",
        "suitesparse/nasa1824.mat",
        *(f"slicot/{name}.mat" for name in ("build", "CDplayer", "heat-cont", "iss", "Orr-Som", "pde")),
    ],
)
def test_solves_to_a_true_residual(name, public):
    problem = load(f"file:{public / name}")
    solution = solve(problem.A, problem.C, E=problem.E)
    assert solution.converged and true_residual(problem, solution.Z, solution.D) <= 1.001e-6


def test_file_written_by_matlab_as_v73(public):
    problem = load(f"file:{public}/matlab73/mor_4813_10.mat")
    assert (problem.A.shape, problem.A.nnz, problem.E.nnz, problem.C.shape) == ((4813, 4813), 59809, 4813, (4813, 23))


def test_tline_is_not_passed_off_as_solved(public):
    """Rounding holds even its authors' Gramian at a residual of 2.6e-4."""
    problem = load("slicot:tline")
    with pytest.warns(ConvergenceWarning):
        solution = solve(problem.A, problem.C, E=problem.E)
    assert not solution.converged
    assert solution.residual == pytest.approx(true_residual(problem, solution.Z, solution.D), rel=0.1, abs=1e-3)


def test_singular_mass_matrix_is_named(public):
    problem = load("slicot:MNA_1")
    with pytest.raises(InputError, match="singular"):
        solve(problem.A, problem.C, E=problem.E)


def test_one_model_in_two_formats(public, dense):
    matlab, market = load("suitesparse:Oberwolfach/rail_1357"), load(f"file:{public}/oberwolfach/rail_1357_c60")
    for ours, theirs in ((market.A, matlab.A), (market.E, matlab.E), (market.C, matlab.C)):
        assert abs(dense(ours) - dense(theirs)).max() <= 1e-14 * abs(theirs).max()


def test_collection_files_are_found_without_a_network(public):
    assert load("suitesparse:rail_5177").spec == load("suitesparse:1444").spec == "suitesparse:Oberwolfach/rail_5177"
    nasa = load("suitesparse:Nasa/nasa1824")
    assert "Problem.b" in nasa.notes and "negate=true" in nasa.notes


def test_checksums_are_the_published_ones(public):
    lines = (public / "slicot" / "SHA256SUMS").read_text().splitlines()
    published = {name.removesuffix(".mat"): checksum for checksum, name in map(str.split, lines)}
    assert published == {name: checksum for name, checksum in slicot.CHECKSUMS.items() if checksum}


def test_heat_disc_is_discrete_without_being_told(public):
    solution = solve_problem(load("slicot:heat-disc"))
    assert np.sum(solution.Z**2 * solution.D) == pytest.approx(0.0552792, rel=1e-5)
    assert load(f"file:{public}/slicot/heat-disc.mat").discrete
    assert not load("slicot:heat-disc,discrete=false").discrete


def test_a_power_system_with_names_in_lower_case(public):
    inputs, outputs, _ = load_both_gramians(f"file:{public}/power/bips98_606.mat,shift=0.05")
    assert (inputs.C.shape, outputs.C.shape, inputs.seeded, outputs.seeded) == ((7135, 4), (7135, 4), False, False)
