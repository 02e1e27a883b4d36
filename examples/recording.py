import numpy as np


def best_weight(p, count=5):
    """Of a few weights between Galerkin (0) and twice PMR (2), the one with the lowest residual."""
    M = p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)
    weight = min(np.linspace(0, 2, count), key=lambda weight: p.residual(weight * M))
    p.record("weight", weight)
    p.record("slowest Ritz value", lambda: np.abs(np.linalg.eigvals(p.H)).min())
    return weight * M
