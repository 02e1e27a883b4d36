import gc
import itertools
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
import typer
from hypothesis import settings
from hypothesis.internal.conjecture import providers
from threadpoolctl import threadpool_limits

from lyapbench.harness.workers import process
from lyapbench.solver import solve

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
# Hypothesis would parse all our imported modules for constants to try. That takes seconds in each process, and makes
# a test's examples depend on the tests before it. It has no setting for this.
providers.is_local_module_file = lambda path: False

DATA = os.environ.get("LYAPBENCH_DATA")
ONE_THREAD = dict.fromkeys(process._THREAD_VARIABLES, "1")
_numbers = itertools.count()

# Imports, figures and frames set the collector off all the time, for a twentieth of the tests' time.
gc.set_threshold(50_000, 10, 100)


def pytest_collection_finish():
    gc.freeze()


def pytest_sessionfinish():
    """The interpreters of MATLAB rivals would end with this process, but Python warns of children that still run."""
    if module := sys.modules.get("lyapbench.harness.rivals.matlab.function"):
        for interpreter in module._interpreters.values():
            interpreter.close()


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path_factory):
    """No test reaches the network or the user's cache, unless it sets up its own."""
    monkeypatch.setenv("LYAPBENCH_OFFLINE", "1")
    # Not by `mktemp`, which lists all earlier folders.
    (folder := tmp_path_factory.getbasetemp() / "caches" / str(next(_numbers))).mkdir(parents=True)
    monkeypatch.setenv("LYAPBENCH_CACHE", str(folder))


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The tests run in parallel already. The variables are for the processes that they start."""
    with threadpool_limits(1), pytest.MonkeyPatch.context() as patch:
        for name, value in ONE_THREAD.items():
            patch.setenv(name, value)
        yield


@pytest.fixture(autouse=True, scope="session")
def forked_workers(one_blas_thread):
    """See forking.py. Elsewhere than on Linux a fork of a process that has loaded a BLAS is not safe."""
    if sys.platform != "linux":
        yield
        return
    template = run_path(str(Path(__file__).with_name("forking.py")))["Template"](dict(os.environ))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(process, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": template.popen}))
        yield
    template.stop()


@pytest.fixture(autouse=True, scope="session")
def one_command_line():
    """Typer would build all commands from their signatures at each call, which takes longer than most of them run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("typer.main.get_command", cache(typer.main.get_command))
        yield


@pytest.fixture
def own_workers(monkeypatch):
    """Workers start as they do for a user: for tests of their start, their end, their memory or their first solve."""
    monkeypatch.setattr(process, "subprocess", subprocess)


@pytest.fixture
def no_verdicts(monkeypatch):
    """For tests that read what a study stores. Its closing verdicts take longer than its solves."""
    monkeypatch.setattr("lyapbench.harness.display._print_verdicts", lambda *_: None)


@pytest.fixture
def drawing_only(monkeypatch):
    """Leaves a report the named kinds of figure, since drawing is most of its time."""
    from lyapbench.reports.page.gallery import Gallery

    kinds = [name for name, value in vars(Gallery).items() if callable(value) and not name.startswith("_")]

    def drawing_only(*kept):
        assert set(kept) <= set(kinds)
        for kind in set(kinds) - set(kept):
            monkeypatch.setattr(Gallery, kind, lambda *_: [])

    return drawing_only


@pytest.fixture(scope="session")
def data():
    if not DATA:
        pytest.skip("LYAPBENCH_DATA does not name the folder of public test files")
    return Path(DATA.split(os.pathsep)[0]).resolve()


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
        half = A @ cls.X(solution)
        half = half if E is None else half @ E.conj().T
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
