"""The weights of a Riccati equation, as a regulator's or a Kalman filter's file stores them."""

import numpy as np
import scipy.linalg

from ..solver.errors import InputError
from .matrices import as_dense, is_hermitian, shape_of
from .model import Part


def weighted_gain(G: np.ndarray, R: Part) -> np.ndarray:
    """The factor of `G R⁻¹ G*`. One number stands for that multiple of the identity."""
    m, weight = G.shape[1], as_dense(R.matrix)
    if weight.shape == (1, 1):
        weight = weight.item() * np.eye(m)
    if weight.shape != (m, m):
        raise InputError(f"{R.origin} is {shape_of(weight)}, but the weight R must be {m} × {m}; R=none leaves it out")
    if not is_hermitian(weight) or np.linalg.eigvalsh(weight)[0] <= 0:
        raise InputError(f"{R.origin} is not Hermitian positive definite, as the weight R must be")
    L = scipy.linalg.cholesky(weight, lower=True)
    return np.ascontiguousarray(scipy.linalg.solve_triangular(L, G.conj().T, lower=True).conj().T)
