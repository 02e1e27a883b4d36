"""The paper's diagnostics."""

import math

import numpy as np

from ...blocks import adjoint
from .projection import Projection


def ritz_function(p: Projection) -> float:
    """The maximum of |x² + y²|² / |x y (x + y)|² over the Ritz values x and y."""
    ritz = np.linalg.eigvalsh(p.H) if p.hermitian else np.linalg.eigvals(p.H)
    scale = float(np.abs(ritz).max())
    with np.errstate(all="ignore"):
        x, y = ritz[:, None] / scale, ritz / scale
        values = np.abs((x**2 + y**2) / (x * y * (x + y))) ** 2 / scale**2
    return math.inf if np.isnan(values).any() else float(values.max())


def m_diff(p: Projection, M: np.ndarray | None) -> float:
    """‖M_pmr − M‖₂ / ‖M_pmr‖₂; NaN where either does not exist."""
    if M is None or not p.H_next.any():
        return math.nan
    try:
        harmonic = p.solve(p.last_block @ (adjoint(p.H_next) @ p.H_next), adjoint=True)
    except np.linalg.LinAlgError:
        return math.nan
    return float(np.linalg.norm(harmonic - M, 2) / np.linalg.norm(harmonic, 2))
