"""For a Hermitian, definite H, the minimiser lies in a small rational Krylov space of H, from Q's range and E_m.

When H grows by a block, that space and the new coordinates hold the next such space. So one space serves many checks.
"""

import math
from contextlib import suppress

import numpy as np

from ...solver import Projection
from .eigenvectors import diagonalized_minimiser
from .problem import EPS, accuracy, dot, rhs_factor

_PROBES = 6
_STRIP = 192
_SMALLEST = 64  # below this, H's own eigenvectors are as cheap


class RecycledSubspace:
    """Keeps a space while it is rich enough and small. H must only grow between calls."""

    def __init__(self) -> None:
        self._space: _Subspace | None = None
        self._slack = 6.0
        """What the poles aim at, as a multiple of the relative error that the residual may have."""

    def minimiser(self, p: Projection) -> np.ndarray | None:
        """None where no space that is much smaller than H has given it."""
        if self._space and not self._space.is_overgrown(p) and (Y := self._space.minimiser(p)) is not None:
            return Y
        self._space = None
        with suppress(np.linalg.LinAlgError):
            while self._slack > 1e-3 and (U := _rational_basis(p, self._slack * math.sqrt(accuracy(p)))) is not None:
                space = _Subspace(p, U)
                if (Y := space.minimiser(p)) is not None:
                    self._space = space
                    return Y
                self._slack /= 30
        return None


class _Subspace:
    """The columns of U, in the coordinates that H had when it was built, and all later coordinates."""

    def __init__(self, p: Projection, U: np.ndarray) -> None:
        self._U = U
        image = p.H @ U
        B, self._signs = rhs_factor(p)
        self._H, self._B = U.conj().T @ image, U.conj().T @ B
        self._norm = float(np.abs(p.H.diagonal()).max())
        outside = np.random.default_rng(0).standard_normal((len(U), _PROBES)) / math.sqrt(_PROBES)
        for _ in range(2):
            outside = outside - U @ (U.conj().T @ outside)
        self._leak = image.conj().T @ outside
        """A sketch of the part of H U that leaves the space."""

    def is_overgrown(self, p: Projection) -> bool:
        """Whether a new space would soon repay its cost."""
        return len(p.H) - len(self._U) > 0.4 * self._U.shape[1]

    def minimiser(self, p: Projection) -> np.ndarray | None:
        """None unless the space is rich enough for the accuracy."""
        U, (old, count) = self._U, self._U.shape
        coupling, F = p.H[old:, :old] @ U, p.H_next @ p.last_block.T
        found = diagonalized_minimiser(
            np.block([[self._H, coupling.conj().T], [coupling, p.H[old:, old:]]]),
            np.hstack([F[:, :old] @ U, F[:, old:]]),
            np.vstack([self._B, np.zeros((len(coupling), self._B.shape[1]))]),
            self._signs,
            accuracy(p),
        )
        if found is None:
            return None
        W, S, value = found
        leak, rounding = S @ (W[:count].conj().T @ self._leak), EPS * self._norm * np.linalg.norm(S)
        if 2 * dot(leak, leak) + rounding**2 > accuracy(p) * value:
            return None
        return self._expanded(W @ S @ W.conj().T)

    def _expanded(self, small: np.ndarray) -> np.ndarray:
        """Y in H's coordinates. This is the dearest part of a check, so half of it is mirrored."""
        U, (old, count) = self._U, self._U.shape
        half = np.vstack([U @ small[:count], small[count:]])
        Y = np.empty((len(half), len(half)), half.dtype)
        Y[:, old:] = half[:, count:]
        for left in range(0, old, _STRIP):
            right = min(left + _STRIP, old)
            np.matmul(half[left:, :count], U[left:right].conj().T, out=Y[left:, left:right])
            Y[left:right, right:old] = Y[right:old, left:right].conj().T
        return Y


def _rational_basis(p: Projection, reduction: float) -> np.ndarray | None:
    """An orthonormal basis, or None if it would not be much smaller than H. Raises LinAlgError for a singular H.

    The part from Q must give Y to well below the residual. The part from E_m corrects what is already that small.
    """
    if len(p.H) < max(_SMALLEST, 20 * p.last_block.shape[1]):
        return None
    goals = max(reduction * p.residuals.min(initial=1), EPS), reduction
    x = np.ones(len(p.H), p.H.dtype)
    for _ in range(4):
        x = p.solve(x / np.linalg.norm(x))
    low, high = 0.7 / float(np.linalg.norm(x)), float(np.linalg.norm(p.H, 1))
    chains = [(W, _poles(low, high, goal)) for W, goal in zip((rhs_factor(p)[0], p.last_block), goals, strict=True)]
    if sum(W.shape[1] * (len(poles) + 1) for W, poles in chains) > 0.7 * len(p.H):
        return None
    blocks = []
    for W, poles in chains:
        blocks.append(W)
        for pole in np.copysign(poles, -p.H[0, 0].real):  # chained as in ADI, since separate solves are dependent
            blocks.append(p.solve(W, pole))
            W = W + 2 * pole * blocks[-1]
    return np.linalg.qr(np.hstack(blocks))[0]


def _poles(low: float, high: float, reduction: float) -> np.ndarray:
    """Zolotarev's, in their limit for a wide spectrum."""
    span = math.log(4 * high / low)
    count = math.ceil(math.log(4 / reduction) * span / math.pi**2)
    positions = span * (np.arange(count) + 0.5) / count
    return high * (1 / np.cosh(positions) + 1 / np.cosh(2 * span - positions))
