"""A strategy that needs no packaging: `lyapbench run -p laplacian_2d:N=30 -s mine.py:half_harmonic,weight=0.3`."""


def half_harmonic(p, weight=0.5):
    """Part of the way from Ritz values to harmonic Ritz values."""
    return weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)
