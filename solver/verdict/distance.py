"""The true error of low-rank factors, against a solution that is known."""

import math

import numpy as np

from ..blocks import adjoint, frobenius, inner, pad, times, triangular_factor


class Distance:
    """From X = Z diag(D) Z*. It works on a thin QR of both factors, since the expanded square would cancel."""

    def __init__(self, Z: np.ndarray, D: np.ndarray) -> None:
        self._Q, R = np.linalg.qr(Z)
        self._scale = float(np.abs(core := (R * D) @ adjoint(R)).max(initial=0)) or 1.0  # keeps squares in range
        self._core = core / self._scale

    def relative(self, Z: np.ndarray, D: np.ndarray) -> float:
        """‖Z diag(D) Z* − X‖_F / ‖X‖_F; infinite for factors that are not finite."""
        if not (np.isfinite(Z).all() and np.isfinite(D).all()):
            return math.inf
        along = inner(self._Q, Z)
        R = np.vstack([along, triangular_factor(Z - times(self._Q, along))])
        with np.errstate(all="ignore"):
            difference = (R * (D / self._scale)) @ adjoint(R)
            difference[:, : len(self._core)] -= pad(self._core, len(R))
            size = frobenius(difference)
            error = float(np.divide(size, frobenius(self._core))) if size else 0.0
        return math.inf if math.isnan(error) else error
