"""Choose ADI's poles from a small modal model of what is left of the residual, at both ends of the spectrum."""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from ...blocks import EPS, inner, squared_lengths
from ...spaces.costs import Costs
from ...system.system import System
from .recurrence import Recurrence

_RECENT_COLUMNS = (12, 48)  # in the model; the more it has taken so far, the more modes there are to tell apart
_RECENT_SHARE = 1 / 16
_SHORTEST_ROUND = 5  # steps from one model
_WORTH_A_STEP = 0.4  # the share of the digits that a pole gains on its own column of W, which it must gain on another
_GOOD_STEP = 0.25  # a known pole that leaves this share of the model's residual spares a factorisation
_NEARLY_BEST = 0.7  # and so does one that gains this share of the digits that a new one would
_ALWAYS_LEFT = 0.01  # the model is rough, so no step is believed to remove a mode altogether
_NEARLY_REAL = 0.1
_MOST_KEPT = 40


class Step(NamedTuple):
    pole: complex
    columns: np.ndarray
    """Of W. Inputs at different places can stir different modes, so a pole need not help them all."""


class ModalPoles:
    def __init__(self, recurrence: Recurrence, system: System, costs: Costs, takes_complex_poles: bool) -> None:
        self._recurrence, self._system, self._takes_complex_poles = recurrence, system, takes_complex_poles
        self._kept = min(_MOST_KEPT, costs.factorizations_kept)
        self.damping = 1.0
        """The lowest damping ratio of a pole so far."""

    def next_round(self, slow: np.ndarray, fast: np.ndarray, slow_aim: np.ndarray, fast_aim: np.ndarray) -> list[Step]:
        """`slow` is A⁻¹W and `fast` is E⁻¹W. The aims say by what factor each of their columns is too large."""
        recent = int(np.clip(_RECENT_SHARE * self._recurrence.Z.shape[1], *_RECENT_COLUMNS))
        values, shares = self._modes(slow, fast, max(recent, 3 * slow.shape[1]))
        weights = _aimed(shares / np.abs(values[:, None]) ** 2, slow_aim) + _aimed(shares, fast_aim)
        solvers, candidates, is_open = self._recurrence.solvers, self._mirrored(values), slow_aim + fast_aim > 1
        for oldest in [*solvers][: -self._kept]:
            del solvers[oldest]
        known, steps = [*solvers], list[Step]()
        for _ in range(min(max(_SHORTEST_ROUND, recent // 4), len(values))):
            weights = weights / weights.sum()
            pole = self._best(known, candidates, values, weights.sum(axis=1))
            if steps and pole not in known and len(known) >= self._kept + 1:
                break
            known += [] if pole in known else [pole]
            left = weights * self._left_by(np.array([pole]), values).T
            columns = _helped_columns(weights.sum(axis=0), left.sum(axis=0), is_open)
            steps.append(Step(pole, columns))
            weights[:, columns] = left[:, columns] + _ALWAYS_LEFT * weights[:, columns]
        self.damping = min(self.damping, *(max(pole.real / abs(pole), 1e-6) for pole, _ in steps))
        return steps

    def _modes(self, slow: np.ndarray, fast: np.ndarray, recent: int) -> tuple[np.ndarray, np.ndarray]:
        """Ritz values, and each one's share of each column of E⁻¹W."""
        recurrence, pencil, weights = self._recurrence, self._system.pencil, np.sqrt(self._system.masses)[:, None]
        span = weights * np.hstack([slow, fast, recurrence.Z[:, -recent:]])
        span /= np.abs(span).max(axis=0).clip(min=1e-300)
        if not np.isfinite(span).all():
            raise np.linalg.LinAlgError("ADI diverges")
        U = scipy.linalg.orth(span, 1e-10) / weights
        A, E = inner(U, recurrence.times_A(U)), inner(U, pencil.times_E(U))
        values, vectors = np.linalg.eig(np.linalg.solve(E, A))
        coordinates = np.linalg.pinv(E @ vectors) @ inner(U, recurrence.W)
        coordinates /= np.abs(coordinates).max(axis=0).clip(min=1e-300)
        values = np.where(values == 0, -EPS * np.abs(values).max(), values)
        return values.astype(complex), np.abs(coordinates) ** 2 * squared_lengths(vectors)[:, None]

    def _mirrored(self, values: np.ndarray) -> np.ndarray:
        is_real = (np.abs(values.imag) <= _NEARLY_REAL * np.abs(values.real)) | (not self._takes_complex_poles)
        imaginary = np.abs(values.imag) if self._system.is_real else values.imag
        return np.where(
            is_real, np.abs(values), np.maximum(np.abs(values.real), 1e-8 * np.abs(values)) + 1j * imaginary
        )

    def _left_by(self, poles: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The share of each mode's residual that a step with each pole leaves. Unstable Ritz values are mirrored."""
        values, poles = -np.abs(values.real) + 1j * values.imag, poles[:, None]
        left = np.abs((values + poles.conj()) / (values - poles)) ** 2
        has_conjugate = (poles.imag != 0) & self._system.is_real
        return np.where(has_conjugate, left * np.abs((values + poles) / (values - poles.conj())) ** 2, left)

    def _best(self, known: list[complex], candidates: np.ndarray, values: np.ndarray, weights: np.ndarray) -> complex:
        poles = np.append(np.array(known, complex), candidates)
        left = self._left_by(poles, values) @ weights
        left = np.where((poles.imag != 0) & self._system.is_real, np.sqrt(left), left)  # a pair is two steps' work
        best = int(np.argmin(left))
        if known and left[reused := int(np.argmin(left[: len(known)]))] <= max(_GOOD_STEP, left[best] ** _NEARLY_BEST):
            best = reused
        return complex(poles[best]) if poles[best].imag else float(poles[best].real)


def _helped_columns(before: np.ndarray, after: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """The column that a step helps most, and those not yet done on which it gains nearly as many digits."""
    gains = np.log(before.clip(min=1e-300) / (after + _ALWAYS_LEFT * before).clip(min=1e-300))
    best = np.argmax(before - after)
    return np.union1d(best, np.flatnonzero(is_open & (gains >= _WORTH_A_STEP * gains[best])))


def _aimed(shares: np.ndarray, aim: np.ndarray) -> np.ndarray:
    """Each column's shares, scaled to sum to its aim."""
    return shares * (aim / shares.sum(axis=0).clip(min=1e-300))
