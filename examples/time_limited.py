"""The Gramian over the times 0 to T, whose constant term C C* − e^{AT} C C* e^{A*T} is indefinite.

Run it as a script, or as a problem: `lyapbench run -p examples/time_limited.py:heated_plate,T=0.01,0.1`.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from lyapbench.solver import solve


def heated_plate(N: int = 30, T: float = 0.02):
    """A square plate that is heated along one edge."""
    line = (N + 1) ** 2 * sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(N, N))
    A = sparse.csr_array(sparse.kronsum(line, line))
    C = np.zeros((N * N, 1))
    C[:N] = 1
    return {"A": A, "C": np.hstack([C, expm_multiply(T * A, C)]), "S": np.diag([1.0, -1.0])}


if __name__ == "__main__":
    plate = heated_plate()
    limited = solve(plate["A"], plate["C"], S=plate["S"], tol=1e-10)
    unlimited = solve(plate["A"], plate["C"][:, :1], tol=1e-10)
    centre = 15 * 30 + 15
    until_T, ever = (s.Z[centre] ** 2 @ s.D for s in (limited, unlimited))
    print(f"By T = 0.02 the centre has received {until_T / ever:.1%} of an impulse's energy there.")
