"""Cut ADI's factor down to the columns that the tolerance needs."""

import math

import numpy as np

from ...blocks import EPS, adjoint, dominant_eigenpairs, squared_lengths
from ...equations.formulation import Formulation
from ...system.products import multiply
from ...verdict.outcome import Factors
from .recurrence import Recurrence

_PROBES = 12


def compressed(
    formulation: Formulation, recurrence: Recurrence, root: np.ndarray | None, estimate: float, goal: float
) -> Factors:
    """Rotate Z·root to its principal axes, and drop those that matter least to the residual, by a random sketch."""
    Z, pencil = recurrence.Z, formulation.pencil
    axes, signs = _principal_axes(recurrence.gram(), recurrence.signs, root)
    probes = (np.random.default_rng(0).random((len(Z), _PROBES)) - 0.5) * math.sqrt(12 / _PROBES)
    if pencil.is_hermitian:
        sketch = adjoint(np.hstack([multiply(pencil.A, probes), pencil.times_E(probes)])) @ Z
    else:
        sketch = np.vstack([probes.T @ multiply(pencil.A, Z), probes.T @ pencil.times_E(Z)])
    # A column z adds about ‖A z‖ ‖E z‖ to the residual.
    effects = np.prod(np.linalg.norm((sketch @ axes).reshape(2, _PROBES, -1), axis=1), axis=0)
    tails = np.sqrt(4 * np.cumsum((effects[::-1] / formulation.system.rhs_norm) ** 2))[::-1]
    # What is dropped usually adds to the residual in quadrature. If it does not, drop next to nothing.
    for slack in (math.sqrt(goal**2 - estimate**2), (goal - estimate) / 100):
        kept = max(1, int((tails > slack).sum()))
        rotated = Z @ axes[:, :kept]
        D = squared_lengths(rotated)
        rotated /= np.sqrt(np.where(D > 0, D, 1))
        factors = formulation.factors(rotated, D * signs[:kept], trim_within=goal)
        if factors.scaled_residual <= goal:
            break
    return factors


def _principal_axes(gram: np.ndarray, signs: np.ndarray, root: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """T and new signs with X = (Z T) diag(signs) (Z T)*, where Z T has orthogonal columns of falling length."""
    if root is not None:
        return (root @ np.linalg.eigh(adjoint(root) @ gram @ root)[1])[:, ::-1], np.ones(root.shape[1])
    sizes, axes = np.linalg.eigh(gram)
    if (signs > 0).all():
        return axes[:, ::-1], signs
    lengths = np.sqrt(sizes.clip(min=EPS * sizes[-1]))
    vectors, values = dominant_eigenpairs((adjoint(axes * lengths) * signs) @ (axes * lengths))
    return (axes / lengths) @ (vectors * np.sqrt(np.abs(values))), np.sign(values)
