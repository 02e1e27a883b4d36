import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from scipy import sparse
from threadpoolctl import threadpool_limits

from lyapbench.solver import solve

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

DATA = os.environ.get("LYAPBENCH_DATA")


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path_factory):
    """No test reaches the network or the user's cache, unless it sets up its own."""
    monkeypatch.setenv("LYAPBENCH_OFFLINE", "1")
    monkeypatch.setenv("LYAPBENCH_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests run in parallel already."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA:
        pytest.skip("LYAPBENCH_DATA does not name the folder of public test files")
    return Path(DATA.split(os.pathsep)[0]).resolve()


def as_array(X):
    return X.toarray() if sparse.issparse(X) else np.asarray(X)


class Reference:
    """Dense references that share no code with the solver."""

    @staticmethod
    def system(n=40, rank=2, *, seed=0, hermitian=False, complex_data=False, mass=None):
        """A, C and E with a stable pencil; `mass` is None, "definite" or "general"."""
        rng = np.random.default_rng(seed)

        def draw(*shape):
            return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_data else 0)

        Q = np.linalg.qr(draw(n, n))[0]
        A = (Q * -np.geomspace(1, 60, n)) @ Q.conj().T
        G = draw(n, n) / np.sqrt(n)
        A = (A + A.conj().T) / 2 + (0 if hermitian else 2 * (G - G.conj().T))
        E = None
        if mass == "definite":
            E = np.eye(n) + G @ G.conj().T
        elif mass == "general":
            E = np.eye(n) + 0.4 * draw(n, n) / np.sqrt(n)
            A = A @ E
        return A, draw(n, rank), E

    @staticmethod
    def X(solution):
        return (solution.Z * solution.D) @ solution.Z.conj().T

    @classmethod
    def residual(cls, solution, A, C, E=None):
        half = as_array(A) @ cls.X(solution)
        half = half if E is None else half @ as_array(E).conj().T
        return np.linalg.norm(half + half.conj().T + C @ C.conj().T) / np.linalg.norm(C.conj().T @ C)

    @staticmethod
    def kronecker_solution(A, Q, E=None):
        E = np.eye(len(A)) if E is None else E
        return np.linalg.solve(np.kron(A, E.conj()) + np.kron(E, A.conj()), -Q.ravel()).reshape(Q.shape)

    @staticmethod
    def projections(A, C, **options):
        """What a strategy sees at each step of a Galerkin solve."""
        seen = []

        def spy(p):
            seen.append(p)
            return np.zeros_like(p.last_block)

        solve(A, C, strategy=spy, **{"space": "polynomial", "check": "every", **options})
        return seen


@pytest.fixture(scope="session")
def reference():
    return Reference
