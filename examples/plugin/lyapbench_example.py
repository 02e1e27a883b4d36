"""One strategy and one problem. `pyproject.toml` registers them; their keyword arguments are their options."""

import scipy.sparse as sp


class Cautious:
    """Galerkin until the residual first rises, then PMR."""

    def __init__(self, weight: float = 1.0):
        # A new object is built for each solve, so it may keep state.
        self.weight = weight
        self.has_risen = False

    def modification(self, p):
        self.has_risen |= len(p.residuals) >= 2 and p.residuals[-1] > p.residuals[-2]
        if not self.has_risen:
            return 0 * p.last_block
        return self.weight * p.solve(p.last_block @ (p.H_next.conj().T @ p.H_next), adjoint=True)


def heat_plate(N: int = 20, anisotropy: float = 1.0):
    """Heat flow in a square plate, by bilinear finite elements on N × N interior nodes."""
    h = 1 / (N + 1)
    stiffness = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N)) / h
    mass = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(N, N)) * (h / 6)
    A = -(sp.kron(mass, stiffness) + anisotropy * sp.kron(stiffness, mass))
    # Return A, (A, C) or (A, C, E). With None for C, lyapbench draws it from the rank and the seed.
    return A, None, sp.kron(mass, mass)
