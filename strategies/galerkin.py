import numpy as np

from ..solver import Projection


def galerkin(p: Projection) -> np.ndarray:
    """No modification: M = 0, so that V* R V = 0."""
    return np.zeros_like(p.last_block)
