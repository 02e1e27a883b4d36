from importlib.metadata import EntryPoint

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from lyapbench.plugins import registry
from lyapbench.problems import GeneratorError, RankUnavailable, canonical, fetch, load
from lyapbench.solver.errors import InputError

# Relative residuals of the first two textbook Galerkin steps, from seed 0.
REFERENCE = {
    ("laplacian_1d:n=100", 2): [1.81286339, 3.27026506],
    ("log_diag:n=1000", 3): [0.828309741, 0.588406682],
    ("bad_cond_diag:n=500", 3): [2.52591347, 3.33920294],
    ("laplacian_2d:N=100", 1): [1.35108751, 2.40122453],
    ("laplacian_2d:N=100", 3): [2.19298679, 3.70774466],
    ("conv_diff_3d:N=25,eps=0.01", 3): [2.15124213, 3.34073146],
    ("conv_diff_3d:N=25,eps=0.001", 3): [12.67933, 6.43064799],
    ("suitesparse:Oberwolfach/rail_1357,mass=false", 7): [0.817090863, 0.618787134],
    ("slicot:iss", 3): [3.00498503, 0.756333832],
}


def galerkin_residual(A, C, steps):
    blocks = [C]
    while len(blocks) < steps:
        blocks.append(A @ np.linalg.qr(blocks[-1])[0])
    V = np.linalg.qr(np.hstack(blocks))[0]
    Y = scipy.linalg.solve_continuous_lyapunov(V.T @ (A @ V), -(V.T @ C) @ (V.T @ C).T)
    left, right = np.hstack([A @ V @ Y, V, C]), np.hstack([V, A @ V @ Y, C])
    return np.linalg.norm(np.linalg.qr(left)[1] @ right.T) / np.linalg.norm(C.T @ C)


@pytest.mark.parametrize(("spec", "rank"), REFERENCE)
def test_reference_residuals(spec, rank, request):
    if spec.startswith(("slicot", "suitesparse")):
        request.getfixturevalue("public")
    problem = load(spec, rank=rank)
    assert problem.spec.lower() == spec.lower()
    assert [galerkin_residual(problem.A, problem.C, steps) for steps in (1, 2)] == pytest.approx(REFERENCE[spec, rank])


def test_laplacian_has_the_known_eigenvalues():
    line = -4 * 36 * np.sin(np.arange(1, 6) * np.pi / 12) ** 2
    A = load("laplacian_2d:N=5").A
    assert (A.format, A.dtype) == ("csr", np.float64)
    assert np.linalg.eigvalsh(A.toarray()) == pytest.approx(np.sort(np.add.outer(line, line).ravel()))


def test_convection_diffusion_is_exact_on_a_quadratic():
    z, y, x = (axis.ravel() for axis in np.meshgrid(*[np.arange(1, 5) / 5] * 3, indexing="ij"))
    u, v, w = x * (1 - x), y * (1 - y), z * (1 - z)
    diffusion = -2 * (v * w + u * w + u * v)
    convection = (
        x * np.sin(x) * (1 - 2 * x) * v * w
        + y * np.cos(y) * (1 - 2 * y) * u * w
        + np.exp(z**2 - 1) * (1 - 2 * z) * u * v
    )
    assert load("conv_diff_3d:N=4,eps=0.3").A @ (u * v * w) == pytest.approx(0.3 * diffusion - convection)


def test_random_right_hand_side():
    problem = load("laplacian_1d:n=7", rank=2, seed=5)
    assert np.array_equal(problem.C, np.random.default_rng(5).random((2, 7)).T)
    assert problem.seeded and problem.E is None
    assert load("laplacian_1d:n=7").C.shape == (7, 3)
    assert fetch("laplacian_1d") is None


def test_fingerprint_follows_the_matrices():
    cases = [("n=7", 2, 0), ("n=7", 2, 1), ("n=7", 3, 0), ("n=8", 2, 0), ("n=7,shift=1e-9", 2, 0)]
    prints = [load(f"laplacian_1d:{options}", rank, seed).fingerprint for options, rank, seed in [*cases, cases[0]]]
    assert len(set(prints)) == len(cases) and prints[0] == prints[-1]


def test_fingerprint_does_not_follow_the_thread_count():
    with threadpool_limits(2):
        on_two = load("log_diag:n=300").fingerprint
    assert load("log_diag:n=300").fingerprint == on_two


@pytest.mark.parametrize(
    ("spelling", "expected"),
    [
        ("conv_diff_3d", "conv_diff_3d:N=25,eps=0.01"),
        (" conv_diff_3d: eps = 1e-3 , N=1e1 ", "conv_diff_3d:N=10,eps=0.001"),
        ("log_diag:rhs=own,mass=TRUE,shift=0j,negate=false", "log_diag:n=1000"),
        ("log_diag:rhs=random,shift=2.0,negate=True,n=4", "log_diag:n=4,negate=true,shift=2,rhs=random"),
        ("log_diag:shift=2+0j", "log_diag:n=1000,shift=2"),
        ("log_diag:shift=1+2j", "log_diag:n=1000,shift=1+2j"),
        ("laplacian_2d:N=1000000", "laplacian_2d:N=1000000"),
    ],
)
def test_canonical(spelling, expected):
    assert canonical(spelling) == expected == canonical(expected)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("laplacian2d", "did you mean 'laplacian_2d'"),
        ("slicott:iss", "did you mean 'slicot'"),
        ("model.mat", "write file:model.mat"),
        ("laplacian_2d:n=4", "did you mean 'N'"),
        ("laplacian_2d:negat=true", "did you mean 'negate'"),
        ("laplacian_2d:100", "key=value"),
        ("laplacian_2d:N=2.5", "whole number"),
        ("laplacian_2d:N=0", "at least 1"),
        ("conv_diff_3d:eps=-1", "positive"),
        ("log_diag:rhs=randm", "did you mean 'random'"),
        ("log_diag:shift=nan", "finite"),
        ("log_diag:n=1000000", "too large"),
        ("conv_diff_3d:N=1e200", "too large"),
        ("laplacian_2d:N=100000", "limit is 100,000,000 rows"),
    ],
)
def test_bad_spec(spec, message):
    with pytest.raises(InputError, match=message):
        load(spec)


@pytest.mark.parametrize("arguments", [{"rank": 0}, {"rank": 2.5}, {"rank": True}, {"seed": -1}, {"rank": 10**12}])
def test_bad_rank_or_seed(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        load("laplacian_1d", **arguments)


def test_dense_generator_must_fit_in_memory(monkeypatch):
    monkeypatch.setattr("lyapbench.problems.limits.memory", lambda: 10**9)
    with pytest.raises(InputError, match=r"needs about 4\.0 GB of memory, and there are 1\.0 GB"):
        load("log_diag:n=10000")


@pytest.fixture
def register(monkeypatch):
    def as_entry_point(function):
        monkeypatch.setattr(registry, "plugin_under_test", function, raising=False)
        entry = EntryPoint("mine", f"{registry.__name__}:plugin_under_test", "lyapbench.problems")
        monkeypatch.setitem(registry.installed("lyapbench.problems"), "mine", [entry])

    return as_entry_point


def test_plugin_with_its_own_matrices_and_shift(register):
    register(lambda n=3, shift=1.0: (-shift * sp.eye_array(n, dtype=int), np.arange(n), 2 * np.eye(n)))
    problem = load("mine:shift=4,negate=true")
    assert problem.spec == "mine:n=3,shift=4,negate=true"
    assert np.array_equal(problem.A.toarray(), 4 * np.eye(3))
    assert problem.C.tolist() == [[0], [1], [2]] and problem.E[0, 0] == 2 and not problem.seeded
    with pytest.raises(RankUnavailable, match="rhs=random"):
        load("mine", rank=2)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: None, "must be A"),
        (lambda: "text", "not a matrix"),
        (lambda: np.ones((2, 3)), "square"),
        (lambda: (np.eye(2), np.ones(3)), "2 rows"),
        (lambda: np.full((2, 2), np.nan), "NaN"),
        (7, "failed to load"),
    ],
)
def test_failing_plugin(register, function, message):
    register(function)
    with pytest.raises(GeneratorError, match=message):
        load("mine")
