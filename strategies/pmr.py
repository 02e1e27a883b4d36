import numpy as np

from ..solver import Projection


def pmr(p: Projection, weight: float = 1.0) -> np.ndarray:
    """Pseudo-minimal residual: M = weight · H⁻* E_m H_next* H_next.

    At weight 1 the eigenvalues of H + M E_m* are the harmonic Ritz values. They are stable, and Y is semidefinite,
    whenever A's field of values lies in the left half-plane.
    """
    return weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)
