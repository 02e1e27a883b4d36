import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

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
    import scipy.linalg  # noqa: F401  (SciPy's own BLAS must be loaded to be limited)

    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def data():
    if not DATA:
        pytest.skip("LYAPBENCH_DATA does not name the folder of public test files")
    return Path(DATA.split(os.pathsep)[0]).resolve()
