"""A peak covers all that a solve holds, and nothing else."""

import subprocess
import sys
import time

import numpy as np
import pytest
from scipy.sparse.linalg import splu

from lyapbench.harness import run
from lyapbench.harness.workers import memory
from lyapbench.harness.workers.process import Worker
from lyapbench.problems import load

pytestmark = pytest.mark.usefixtures("no_verdicts")


def test_the_factorisation_counts_and_what_an_earlier_solve_left_does_not(desk, own_workers):
    class Leaky:
        kept = []  # noqa: RUF012

        def __init__(self):
            self.kept.append(np.ones(2_000_000))

        def modification(self, p):
            return 0 * p.last_block

    spec = "conv_diff_3d:N=16"
    strategies = {"leaky": Leaky, "zeros": lambda p: 0 * p.last_block}
    runs = run(problems=spec, strategies=strategies, spaces="extended", factorizer="superlu", ranks=1, repeats=1)
    peaks = runs.set_index("strategy").peak_bytes
    factors = splu(load(spec).A.tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    assert 8 * factors.nnz < peaks["galerkin"] < 40 * factors.nnz
    assert peaks["zeros"] == pytest.approx(peaks["galerkin"], rel=0.1)
    assert peaks["leaky"] - peaks["galerkin"] == pytest.approx(16e6, rel=0.1)
    assert set(runs.peak_method) == {"resident"}


def test_equal_solves_have_equal_peaks_although_rslab_keeps_freed_memory(desk, own_workers):
    pytest.importorskip("rslab")
    keys = {"strategies": "mine.py:zeros", "spaces": "rational", "factorizer": "rslab", "repeats": 1}
    galerkin, copy = run(problems="laplacian_2d:N=50", **keys).peak_bytes
    assert copy == pytest.approx(galerkin, rel=0.1)
    assert galerkin > 3e6  # Python itself allocates 1.2 MB


def test_a_child_counts_even_if_the_sampler_starts_late(monkeypatch):
    sample = memory._Sampler._sample
    monkeypatch.setattr(memory._Sampler, "_sample", lambda self: (time.sleep(0.1), sample(self)))
    peak = memory.PeakMemory(with_children=True)
    with peak.measuring():
        subprocess.run([sys.executable, "-Sc", "import time; held = b'x' * 60_000_000; time.sleep(0.5)"], check=True)
    assert 60e6 < peak.bytes < 90e6


@pytest.mark.slow
def test_a_grown_worker_is_replaced_and_no_run_is_blamed_for_it(desk, own_workers):
    def leaks(A, C, E, tol):
        sys.leaked = [*getattr(sys, "leaked", []), np.ones(1_000_000)]  # 8 MB a call, and about 30 MB a run
        return C

    keys = {"problems": "laplacian_2d:N=3", "strategies": "galerkin", "rivals": [leaks], "repeats": 1}
    assert set(run(seeds=range(4), memory_cap=0.17, **keys).status) == {"converged", "inaccurate"}
    with Worker() as worker:
        for size, has_grown in ((80e6, False), (100e6, False), (120e6, True)):
            worker.idle_bytes = size
            assert worker.has_grown() is has_grown


SAMPLED = """
import ctypes, mmap, pathlib, sys
from lyapbench.harness.workers import memory
memory._GLIBC, memory._PROC = None, pathlib.Path(sys.argv[1])
peak = memory.PeakMemory(with_children=False)
with peak.measuring(), mmap.mmap(-1, 40_000_000) as unseen_by_python:
    unseen_by_python[:: mmap.PAGESIZE] = b"x" * len(range(0, 40_000_000, mmap.PAGESIZE))
    ctypes.CDLL(None).usleep(300_000)
print(peak.bytes)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="uses the C library's usleep")
def test_samples_stand_in_where_the_system_keeps_no_peak(tmp_path):
    """In a new process: one that has run many tests can grow by megabytes while it waits."""
    printed = subprocess.check_output([sys.executable, "-c", SAMPLED, tmp_path / "absent"])
    assert int(printed) == pytest.approx(40e6, rel=0.1)
