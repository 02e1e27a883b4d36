"""Smith's series for a stable or anti-stable K, summed by repeated squaring: matrix products only.

With S = (p − K)⁻¹ (p + K) and Z = (p − K)⁻¹ B,  Y = 2p Σ Sⁱ Z J Z* S*ⁱ,  and k terms leave the residual
(Sᵏ B) J (Sᵏ B)*. A few columns of Y need fewer squarings than all of Y: once P = Sˡ is known, the remaining
terms act on r columns at a time, by Horner's rule in P.
"""

import numpy as np

from ..blocks import adjoint, frobenius, hermitian_part, inner
from .shifted import inverse

_MAX_SQUARINGS = 30
_DIVERGED = 1e8


def cayley_shift(K: np.ndarray) -> float:
    """The geometric mean of the extreme moduli of K's eigenvalues, roughly, on the side opposite to them."""
    moduli = []
    for X in (K, np.linalg.inv(K)):
        x, growth = np.ones(len(K)), []
        for _ in range(8):
            x = X @ (x / frobenius(x))
            growth.append(frobenius(x))
        moduli.append(np.sqrt(growth[-1]) * np.sqrt(growth[-2]))
    return float(np.sqrt(moduli[0]) / np.sqrt(moduli[1])) * (1 if np.trace(K).real < 0 else -1)


class SmithSeries:
    """Raises LinAlgError when the series diverges."""

    def __init__(
        self, K: np.ndarray, shift: float, B: np.ndarray, signs: np.ndarray, tolerance: float, lower: int | None = None
    ) -> None:
        """`lower` is the number of nonzero diagonals below the main one, if K has few."""
        diagonal = np.diag_indices(len(K))
        shifted = -K
        shifted[diagonal] += shift
        self._power = inverse(shifted, lower)
        self._Z, self._weights = self._power @ B, 2 * shift * signs
        self._power *= 2 * shift
        self._power[diagonal] -= 1
        self._sum: np.ndarray | None = None  # takes over from Z once that would be wider than tall
        self._B, self._tolerance = B, tolerance
        self.terms = 1

    def solution(self) -> np.ndarray:
        while self._strides_needed(1) is None:
            self._double()
        return hermitian_part(self._partial_sum())

    def times(self, X: np.ndarray, expected_terms: int) -> np.ndarray:
        """Y X. Afterwards `terms` says how many it took, which is a good guess for the next step."""
        size, width = X.shape
        affordable = max(2, size // (6 * width))  # strides that cost about as much as one squaring
        while self.terms * affordable < expected_terms:
            self._double()
        while (strides := self._strides_needed(2 * affordable)) is None:
            self._double()
        rows = [adjoint(X)]
        for _ in range(strides - 1):
            rows.append(rows[-1] @ self._power)
        probes = adjoint(np.concatenate(rows))
        if self._sum is None:
            pieces = (self._Z * self._weights) @ inner(self._Z, probes)
        else:
            pieces = self._sum @ probes
        y = pieces[:, -width:]
        for stride in reversed(range(strides - 1)):
            y = pieces[:, stride * width : (stride + 1) * width] + self._power @ y
        self.terms *= strides
        return y

    def _strides_needed(self, limit: int) -> int | None:
        tail = self._B
        for strides in range(1, limit + 1):
            tail = self._power @ tail
            size = frobenius(tail)
            if size * size <= self._tolerance:
                return strides
            if not size < _DIVERGED * frobenius(self._B):
                raise np.linalg.LinAlgError("Smith's series diverges")
        return None

    def _partial_sum(self) -> np.ndarray:
        return (self._Z * self._weights) @ adjoint(self._Z) if self._sum is None else self._sum

    def _double(self) -> None:
        if self.terms >= 2**_MAX_SQUARINGS:
            raise np.linalg.LinAlgError("Smith's series does not converge")
        P = self._power
        if self._sum is None and self._Z.shape[1] < len(P):
            self._Z, self._weights = np.hstack([self._Z, P @ self._Z]), np.tile(self._weights, 2)
        else:
            self._sum = self._partial_sum()
            self._sum += P @ self._sum @ adjoint(P)
        self._power = P @ P
        self.terms *= 2
