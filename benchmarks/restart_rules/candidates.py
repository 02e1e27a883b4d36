"""Rules for combining Galerkin and PMR under restarts. Each scales PMR's M by a weight."""

import numpy as np

from lyapbench.solver import Projection
from lyapbench.strategies.pmr import pmr


def best_of(p: Projection) -> np.ndarray:
    """The weight of 0, 1/2 and 1 that gives the lowest residual."""
    M = pmr(p)
    return min((weight * M for weight in (0, 0.5, 1)), key=p.residual)


def guarded(p: Projection, odd: float = 0.0, even: float = 0.0) -> np.ndarray:
    """One weight for odd cycles and one for even ones, moved towards 1 as far as keeps the residual from rising.

    With odd=1 this is the built-in `alternate`.
    """
    M, wanted = pmr(p), odd if p.cycle % 2 else even
    candidates = [(wanted + share * (1 - wanted)) * M for share in (0, 0.25, 0.5, 0.75, 1)]
    previous = p.residuals[-1] if len(p.residuals) else 1.0
    return next((M for M in candidates if p.residual(M) < previous), candidates[-1])
