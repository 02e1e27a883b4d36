import multiprocessing
import subprocess
import sys

import pytest

PROGRAM = """
import multiprocessing
from lyapbench.problems import load
from lyapbench.solver import solve

def status(_):
    problem = load("laplacian_2d:N=150", rank=1)
    return solve(problem.A, problem.C).status

status(0)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(status, [0]).get(timeout=60))
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_forked_child_solves_after_its_parent_has():
    assert subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True).stdout == "converged\n"
