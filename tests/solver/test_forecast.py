"""The forecast of a factorisation, on graphs that are no meshes."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from lyapbench.solver import solve
from lyapbench.solver.system.forecast import Forecast


def random_graph(n, further_edges, ground=1.0):
    """A random tree with further edges, tied to the ground at its root."""
    rng = np.random.default_rng(0)
    ends = np.hstack([[np.arange(1, n), rng.integers(np.arange(1, n))], rng.integers(n, size=(2, further_edges))])
    links = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    links = links + links.T
    return sparse.csr_array(links - sparse.diags_array(links.sum(axis=1) + ground * np.eye(1, n)[0]))


@pytest.mark.parametrize("further_edges", [0, 300, 1500, 6000])
def test_the_fill_of_a_random_graph(further_edges):
    A = random_graph(3000, further_edges)
    lu = splu(A.tocsc(), permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}, diag_pivot_thresh=0, relax=1)
    assert 0.3 < Forecast(A, None, True).fill / lu.nnz < 8


def test_a_weak_ground_alone_sends_no_random_graph_to_poles():
    s = solve(random_graph(4000, 8000, ground=1e-4), np.eye(4000, 1, -7))
    assert (s.converged, s.factorizations) == (True, 0)
