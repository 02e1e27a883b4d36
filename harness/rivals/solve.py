from typing import Any

import numpy as np

from ... import solver


def solve(A: Any, C: np.ndarray, E: Any, tol: float, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """Our own solve, with its keywords as options."""
    solution = solver.solve(A, C, E=E, tol=tol, **options)
    return solution.Z, solution.D
