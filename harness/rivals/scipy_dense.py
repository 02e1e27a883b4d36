"""SciPy's dense solvers."""

from typing import Any

import numpy as np
from scipy import linalg, sparse


def scipy_dense(
    A: Any,
    C: np.ndarray,
    E: Any,
    tol: float,
    *,
    discrete: bool = False,
    G: Any = None,
    S: Any = None,
    B: Any = None,
    F: Any = None,
    max_n: int = 10_000,
) -> tuple[np.ndarray, ...]:
    """SciPy's dense solvers, with X factored afterwards. They cost O(n³), whatever `tol` is."""
    if (n := max(len(C), 0 if F is None else len(F))) > max_n:
        raise NotImplementedError(f"n = {n:,} is too large for a dense solve; raise the option max_n to try")
    # SciPy's Lyapunov solver is silently wrong for a real A with a complex C.
    dtype = np.result_type(*(matrix.dtype for matrix in (A, C, E, G, S, B, F) if matrix is not None))
    A = _dense(A).astype(dtype)
    if B is not None:
        X = linalg.solve_sylvester(A, _dense(B).conj().T.astype(dtype), -(C @ F.conj().T).astype(dtype))
        Z, D, Wh = linalg.svd(X, full_matrices=False)
        kept = _above_rounding(D)
        return Z[:, kept], D[kept], Wh[kept].conj().T
    if E is not None:
        E = _dense(E)
        if not (E.any(axis=0).all() and E.any(axis=1).all()):
            raise NotImplementedError("E is singular")
        A, C = np.split(linalg.solve(E, np.hstack([A, C])), [len(A)], axis=1)
    Q = ((C if S is None else C @ S) @ C.conj().T).astype(dtype)
    if G is not None:
        X = linalg.solve_continuous_are(A.conj().T, G, Q, np.eye(G.shape[1]))
    elif discrete:
        X = linalg.solve_discrete_lyapunov(A, Q)
    else:
        X = linalg.solve_continuous_lyapunov(A, -Q)
    D, Z = linalg.eigh((X + X.conj().T) / 2)
    kept = _above_rounding(D)
    return Z[:, kept], D[kept]


def _above_rounding(D: np.ndarray) -> np.ndarray:
    return abs(D) > np.finfo(float).eps * abs(D).max()


def _dense(matrix: Any) -> np.ndarray:
    return matrix.toarray() if sparse.issparse(matrix) else matrix
