import numpy as np

from ..solver import Projection
from .pmr import pmr


def alternate(p: Projection) -> np.ndarray:
    """PMR in odd cycles. In even ones, the smallest share of PMR's M, in quarters, that lowers the residual."""
    M = pmr(p)
    if p.cycle % 2:
        return M
    candidates = (weight * M for weight in (0, 0.25, 0.5, 0.75))
    return next((candidate for candidate in candidates if p.residual(candidate) < p.residuals[-1]), M)
