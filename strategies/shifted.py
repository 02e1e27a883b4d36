import math

import numpy as np

from ..solver import Projection

# The size of a shift is measured in units of ‖H_next‖₂.
_FIRST_SIZE = 0.3
_SURVEYED_SIZES = tuple(3.0**power for power in range(-7, 3))
_STRIDE = 1.5
_LONGEST_WALK = 6
_WORTHWHILE = 0.998
"""A stride that lowers the residual by less than this factor ends the walk."""
_SLIGHT_GROWTH = 1.1
"""If H has grown by no more than this since the last check, the best shift has hardly moved."""
_CHANGE_OF_GAIN = 0.005
"""But it has moved if the last one's gain over PMR changes by more than this."""
_JUMP = 1.05
"""Far from normal there are many valleys. A rise of the residual by this factor hints that another is deeper now."""


class Shifted:
    """Harmonic Ritz values about the best shift: M = (H − σI)⁻* E_m H_next* H_next, with σ found by search.

    If Y E_m were an eigenvector of H for −σ, this M would nearly minimise the residual, as NKS's does. PMR is σ = 0,
    and is always tried. σ lies opposite the spectrum, which keeps H + M E_m* stable if A is dissipative.

    The best σ moves slowly, so a check walks downhill from the last one's, as a rule for two or three residuals in all.
    """

    def __init__(self) -> None:
        self._size, self._stride = _FIRST_SIZE, 1 / _STRIDE
        self._last_order, self._last_gain = 0, 0.0
        self._may_rest = False

    def modification(self, p: Projection) -> np.ndarray:
        line = _Line(p)
        has_hardly_grown = self._last_order < len(p.H) <= _SLIGHT_GROWTH * self._last_order
        self._last_order = len(p.H)
        last_residual = p.residuals[-1] if len(p.residuals) else math.inf
        if line.residual(0) < line.residual(self._size):
            self._stride, self._may_rest = 1 / _STRIDE, False

        has_moved = not has_hardly_grown or abs(line.gain(self._size) - self._last_gain) > _CHANGE_OF_GAIN
        if has_moved or line.residual(self._size) > last_residual:
            self._walk_both_ways(line)
        elif self._may_rest:
            self._may_rest = False
        else:
            self._walk(line)
        if min(line.residual(0), line.residual(self._size)) > _JUMP * last_residual:
            self._size = min(self._size, *_SURVEYED_SIZES, key=line.residual)
            self._walk_both_ways(line)

        self._last_gain = line.gain(self._size)
        size = min(0.0, self._size, key=line.residual)
        p.record("shift", size * line.unit)
        return line.modification(size)

    def _walk_both_ways(self, line: "_Line") -> None:
        self._walk(line)
        self._walk(line)

    def _walk(self, line: "_Line") -> None:
        """Stride on while that pays. The next walk sets out the other way, and after a rest if this one was in vain."""
        start = self._size
        for _ in range(_LONGEST_WALK):
            here, there = line.residual(self._size), line.residual(self._size * self._stride)
            pays = there < _WORTHWHILE * here
            # Towards zero the residual levels out, so any gain is reason to go up, and only a clear one to go down.
            if pays or (there < here and self._stride > 1):
                self._size *= self._stride
            if not pays:
                break
        self._stride, self._may_rest = 1 / self._stride, self._size == start


class _Line:
    """One check's modifications and their residuals, by the size of the shift."""

    def __init__(self, p: Projection) -> None:
        self._p, self._coupling = p, p.last_block @ (p.H_next.conj().T @ p.H_next)
        self.unit = -math.copysign(np.linalg.norm(p.H_next, 2), np.trace(p.H).real)
        self._tried: dict[float, tuple[float, np.ndarray]] = {}

    def residual(self, size: float) -> float:
        return self._trial(size)[0]

    def gain(self, size: float) -> float:
        """The share of PMR's residual that it removes."""
        return 1 - self.residual(size) / self.residual(0) if 0 < self.residual(0) < math.inf else 0.0

    def modification(self, size: float) -> np.ndarray:
        return self._trial(size)[1]

    def _trial(self, size: float) -> tuple[float, np.ndarray]:
        size = float(f"{size:.10g}")  # a stride up and one down lead back to a size that is known
        if size not in self._tried:
            try:
                M = self._p.solve(self._coupling, shift=size * self.unit, adjoint=True)
                self._tried[size] = self._p.residual(M), M
            except np.linalg.LinAlgError:  # the shift is an eigenvalue of H; Galerkin stands in if all are
                self._tried[size] = math.inf, np.zeros_like(self._coupling)
        return self._tried[size]
