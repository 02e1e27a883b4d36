"""Choose the poles of an extended or rational space, and keep their factorisations for reuse."""

import math
from collections.abc import Callable

import numpy as np

from ..dense import EPS
from ..equation import Equation
from ..errors import InputError
from ..factorization import BlockMap

INFINITY = complex(math.inf)

# Real poles are few, as they are spaced geometrically; a lightly damped model may need a complex one for each mode.
_KEPT_COMPLEX_POLES = 8


class ExtendedPoles:
    """0 and ∞ in turn."""

    def __init__(self, equation: Equation) -> None:
        try:
            self._inverse = equation.resolvent(0j)
        except np.linalg.LinAlgError:
            raise InputError("A is singular, so the equation has no unique solution and no extended space") from None
        self._last = INFINITY

    def begin_cycle(self) -> None:
        self._last = INFINITY

    def next(self, matrix: Callable[[], np.ndarray], size: int, width: int, pair_fits: bool) -> complex:
        self._last = 0j if self._last == INFINITY else INFINITY
        return self._last

    def resolvent(self, pole: complex) -> BlockMap:
        return self._inverse


class AdaptivePoles:
    """Aims each step at the point where the space is weakest, with a pole already factorised if one is near.

    The weakness at s is |Π(s − σ) / Π(s − θ)| over poles σ and Ritz values θ, on the mirror image of the spectrum
    (Druskin and Simoncini, 2011). A step with σ reduces it by about |s − σ| / |s + σ̄|, the measure of nearness.
    """

    def __init__(self, equation: Equation, spacing: float) -> None:
        """`spacing` is the ratio between neighbouring real poles: large where a factorisation is dear."""
        self._equation = equation
        self._spacing = spacing
        self._resolvents: dict[complex, BlockMap] = {}
        self.begin_cycle()

    def begin_cycle(self) -> None:
        self._used: list[tuple[complex, int]] = []
        self._surveyed = 0

    def next(self, matrix: Callable[[], np.ndarray], size: int, width: int, pair_fits: bool) -> complex:
        if size >= 1.2 * self._surveyed:
            self._survey(matrix(), width)
        if not len(self._points):
            return INFINITY
        pole = self._serving(complex(self._points[np.argmax(self._weakness)]), pair_fits)
        for member in self._with_conjugate(pole):
            self._used.append((member, width))
            self._weakness += np.log(_distance(self._points, member) + EPS)
        return pole

    def resolvent(self, pole: complex) -> BlockMap:
        resolvent = self._resolvents.pop(pole, None)
        complex_poles = [kept for kept in self._resolvents if kept.imag]
        if len(complex_poles) >= _KEPT_COMPLEX_POLES:
            del self._resolvents[complex_poles[0]]  # the least recently used
        self._resolvents[pole] = resolvent or self._equation.resolvent(pole)
        return self._resolvents[pole]

    def _survey(self, H: np.ndarray, width: int) -> None:
        self._surveyed = len(H)
        ritz = (np.linalg.eigvalsh(H) if self._equation.hermitian else np.linalg.eigvals(H)).astype(complex)
        self._side = 1.0 if ritz.real.sum() <= 0 else -1.0
        # A Ritz value on the wrong side is an artefact of a field of values that crosses the axis.
        ritz = -self._side * np.maximum(np.abs(ritz.real), 1e-8 * np.abs(ritz)) + 1j * ritz.imag
        ritz = ritz[ritz != 0]
        self._points = -ritz.conj()
        if not len(ritz):
            return
        self._low, self._high = float(np.abs(ritz).min()), float(np.abs(ritz).max())
        self._points = np.concatenate([self._points, self._side * np.geomspace(self._low, self._high, 64)])
        self._weakness = -np.log(np.abs(self._points[:, None] - ritz)).sum(axis=1)
        for pole, count in self._used:
            self._weakness += count * np.log(np.abs(self._points - pole) + EPS * abs(pole))
        self._weakness /= width

    def _serving(self, point: complex, pair_fits: bool) -> complex:
        is_real = self._equation.is_real
        if is_real:
            point = complex(point.real, abs(point.imag))
        allowed = [pole for pole in self._resolvents if pair_fits or not (is_real and pole.imag)]
        nearest = min(allowed, key=lambda pole: _distance(point, pole), default=None)
        reach = 1.5 * math.sqrt(self._spacing)
        if nearest is not None and _distance(point, nearest) <= (reach - 1) / (reach + 1):
            return nearest
        if abs(point.imag) > 2 * abs(point.real) and (pair_fits or not is_real):
            return point
        return self._real_pole(abs(point), reach)

    def _real_pole(self, target: float, reach: float) -> complex:
        """A rung of a geometric ladder, as far from the poles that exist as still serves the target."""
        rungs = [abs(pole) for pole in self._resolvents if not pole.imag]
        half = math.sqrt(self._spacing)
        if not rungs:
            return complex(self._side * self._high / half)
        nearest = min(rungs, key=lambda rung: abs(math.log(rung / target)))
        if max(nearest / target, target / nearest) <= reach:
            return complex(self._side * nearest)
        if target < min(rungs):
            return complex(self._side * min(rungs) / self._spacing)
        return complex(self._side * (max(rungs) * self._spacing if target > max(rungs) else target))

    def _with_conjugate(self, pole: complex) -> list[complex]:
        return [pole, pole.conjugate()] if pole.imag and self._equation.is_real else [pole]


def _distance(points: np.ndarray | complex, pole: complex) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.abs(points - pole) / np.abs(points + pole.conjugate())
