"""Sums and products of dense matrices in nearly twice the working precision, on any machine and at BLAS speed.

The products follow Ozaki, Ogita, Oishi and Rump: each factor is cut into slices of so few bits that the products of
slices have no rounding error.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..blocks import adjoint

_SPARSE_SHARE = 0.015  # of nonzero entries, below which a sparse product beats the BLAS


class Doubled(NamedTuple):
    """The unevaluated sum of a matrix and its rounding error."""

    high: np.ndarray
    low: np.ndarray

    def plus(self, other: "Doubled | np.ndarray") -> "Doubled":
        """Knuth's two-sum."""
        added, low = (other.high, self.low + other.low) if isinstance(other, Doubled) else (other, self.low)
        total = self.high + added
        taken = total - self.high
        lost = taken - total  # in place from here on, as new arrays cost more than the arithmetic
        lost += self.high
        lost += np.subtract(added, taken, out=taken)
        return Doubled(total, low + lost)

    def times(self, right: np.ndarray) -> "Doubled":
        high, low = product(self.high, right)
        return Doubled(high, low + self.low @ right)

    def negated(self) -> "Doubled":
        return Doubled(-self.high, -self.low)

    def adjoint(self) -> "Doubled":
        return Doubled(adjoint(self.high), adjoint(self.low))

    def rounded(self) -> np.ndarray:
        return self.high + self.low


def product(left: np.ndarray, right: np.ndarray) -> Doubled:
    """With an error of about 1e-28 times the largest entries in a row of `left` and a column of `right`."""
    bits = (51 - math.ceil(math.log2(max(len(right), 1)))) // 2
    left_first, left_rest = _split(left, 1, bits)
    right_first, right_rest = _split(right, 0, bits)
    left_second, left_last = _split(left_rest, 1, bits)
    right_second, right_last = _split(right_rest, 0, bits)
    if np.count_nonzero(left) < _SPARSE_SHARE * left.size:
        slices = left_first, left_second, left_last, left_rest
        left_first, left_second, left_last, left_rest = map(sparse.csr_array, slices)
    small = left_first @ right_last + left_rest @ right_rest + left_last @ right_first
    return Doubled(left_first @ right_first, small).plus(left_first @ right_second).plus(left_second @ right_first)


def _split(X: np.ndarray, axis: int, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """The leading bits, counted from the largest entry along `axis`, and the rest."""
    exponents = np.frexp(np.abs(X).max(axis=axis, keepdims=True, initial=0))[1]
    shift = np.ldexp(1.5, exponents + 52 - bits) * (1 + 1j if X.dtype.kind == "c" else 1)
    leading = (X + shift) - shift
    return leading, X - leading
