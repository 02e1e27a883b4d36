"""An orthonormal basis that grows block by block, with deflation."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg

from ..dense import EPS, adjoint, frobenius, inner, times
from ..equation import Equation
from ..factorization import BlockMap

# A direction is dependent when this little is left of it, relative to the columns that it came from.
_DEFLATION = 64 * EPS


class Basis:
    """Stored in panels, so that growing copies nothing and reserves at most a fifth more than is used."""

    def __init__(self, equation: Equation, limit: int | None = None) -> None:
        self.size = 0
        self._equation = equation
        self._limit = limit
        self._panels: list[np.ndarray] = []
        self._spare = np.empty((equation.n, 0), equation.dtype)
        self._metric = np.empty((0, 0), equation.dtype)

    def append(self, W: np.ndarray, *, copy: bool = True) -> None:
        """Store columns that are orthonormal to all others."""
        width = W.shape[1]
        if not copy:
            self._panels.append(W)
            self._spare = W[:, :0]
        elif width > self._spare.shape[1]:
            capacity = width * max(2, self.size // (5 * width))
            if self._limit is not None:
                capacity = max(width, min(capacity, self._limit - self.size))
            self._open = np.empty((len(W), capacity), self._equation.dtype, order="F")
            self._open[:, :width] = W
            self._panels.append(self._open[:, :width])
            self._spare = self._open[:, width:]
        elif width:
            self._spare[:, :width] = W
            self._spare = self._spare[:, width:]
            self._panels[-1] = self._open[:, : self._panels[-1].shape[1] + width]
        self.size += width

    def combine(self, X: np.ndarray) -> np.ndarray:
        """The leading len(X) columns times X."""
        n = self._equation.n
        W = np.zeros((n, X.shape[1]), np.result_type(self._equation.dtype, X.dtype), order="F")
        height = max(1024, 2**18 // max(1, X.shape[1]))  # in slices, so that the temporaries stay small
        for top in range(0, n, height):
            for columns, panel in self._pieces(0, len(X)):
                W[top : top + height] += times(panel[top : top + height], X[columns])
        return W

    def orthonormalize(self, W: np.ndarray, recent: int = 0) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Q, h and R with W = basis·h + Q R. Q is narrower than W if W has dependent columns. W is overwritten.

        A first pass against the `recent` last columns removes most of W where the recurrence is nearly short,
        and often spares a second pass against all.
        """
        block = Remainder(self, W)
        if recent:
            block.remove(self.size - recent)
        block.remove_fully(0)
        return block.Q, block.h, block.R

    def project_out(self, W: np.ndarray, start: int) -> np.ndarray:
        """Remove from W, in place, its part along the columns from `start`; returns the coefficients."""
        weighted = self._equation.weigh(W)
        pieces = list(self._pieces(start, self.size))
        h = np.zeros((self.size, W.shape[1]), W.dtype)
        for columns, panel in pieces:
            h[columns] = inner(panel, weighted)
        for columns, panel in reversed(pieces):  # the last panel read is still in cache
            W -= times(panel, h[columns])
        return h

    def metric(self) -> np.ndarray | None:
        """The Gram matrix of E·basis, if the inner product is E's."""
        if not self._equation.weighted:
            return None
        weigh = self._equation.weigh
        self._metric = self._gram(lambda V: weigh(weigh(V)), self._metric)
        return self._metric

    def straightener(self) -> np.ndarray:
        """The triangular T for which basis·T is orthonormal, to mend a basis that is only nearly so."""
        return np.linalg.inv(adjoint(np.linalg.cholesky(self._gram(self._equation.weigh, self._metric[:0, :0]))))

    def _gram(self, weigh: BlockMap, known: np.ndarray) -> np.ndarray:
        """basis* weigh(basis), given its leading block."""
        gram = np.pad(known, (0, self.size - len(known)))
        for new, panel in self._pieces(len(known), self.size):
            weighted = weigh(panel)
            for columns, other in self._pieces(0, new.stop):
                gram[columns, new] = inner(other, weighted)
                gram[new, columns] = adjoint(gram[columns, new])
        return gram

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[slice, np.ndarray]]:
        left = 0
        for panel in self._panels:
            right = left + panel.shape[1]
            if max(left, start) < min(right, stop):
                columns = slice(max(left, start), min(right, stop))
                yield columns, panel[:, columns.start - left : columns.stop - left]
            left = right


class Remainder:
    """A block on its way into the basis: the original is basis·h + Q R throughout."""

    def __init__(self, basis: Basis, W: np.ndarray) -> None:
        self.Q = W
        self.h = np.zeros((basis.size, W.shape[1]), W.dtype)
        self.R = np.eye(W.shape[1], dtype=W.dtype)
        self._basis = basis
        self._equation = basis._equation
        self._lengths: np.ndarray | None = None

    def remove(self, start: int) -> bool:
        """One Gram-Schmidt pass from column `start`, then a QR. Returns whether so little cancelled that Q is final.

        A QR after each pass, not just the last, keeps nearly dependent blocks orthogonal to the basis.
        """
        if self.Q.shape[1] == 0:
            return True
        h = self._basis.project_out(self.Q, max(start, 0))
        self.Q, S = self._qr(self.Q)
        lengths = np.hypot(np.linalg.norm(h, axis=0), np.linalg.norm(S, axis=0))
        lengths[lengths == 0] = 1
        if self._lengths is None:
            self._lengths = lengths
        self.h += h @ self.R
        self.R = S @ self.R
        room = self._equation.n - self._basis.size if start <= 0 else len(S)
        if np.linalg.svd(S / lengths, compute_uv=False)[-1] > 0.7 and len(S) <= room:
            return True
        self._deflate(self._lengths, room)
        return False

    def remove_fully(self, start: int) -> None:
        for _ in range(5):
            if self.remove(start):
                return

    def _deflate(self, lengths: np.ndarray, room: int) -> None:
        directions, sizes, _ = np.linalg.svd(self.R / lengths, full_matrices=False)
        kept = min(int((sizes > _DEFLATION).sum()), room)
        if kept < len(self.R):
            # Triangular again, which keeps H's band narrow.
            rotation, self.R = np.linalg.qr(adjoint(directions[:, :kept]) @ self.R)
            self.Q = times(self.Q, directions[:, :kept] @ rotation)

    def _qr(self, W: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with suppress(np.linalg.LinAlgError):
            return self._cholesky_qr(W, max_condition=1e5)
        Q, R = scipy.linalg.qr(W, mode="economic", overwrite_a=True, check_finite=False)
        if self._equation.weighted:
            Q, S = self._cholesky_qr(Q, max_condition=np.inf)
            R = S @ R
        return Q, R

    def _cholesky_qr(self, W: np.ndarray, max_condition: float) -> tuple[np.ndarray, np.ndarray]:
        """Several times faster than Householder's QR; the next pass mends what it loses in orthogonality."""
        gram = inner(W, self._equation.weigh(W))
        R = adjoint(np.linalg.cholesky(gram))
        inverse = np.linalg.inv(R)
        if not frobenius(np.sqrt(gram.diagonal().real)[:, None] * inverse) <= max_condition:
            raise np.linalg.LinAlgError("too ill-conditioned for a Cholesky QR")
        return times(W, inverse), R
