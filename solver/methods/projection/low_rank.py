"""Hermitian matrices of low rank: adding them, and dropping what is negligible."""

from dataclasses import dataclass

import numpy as np

from ...blocks import EPS, adjoint, dominant_eigenpairs, frobenius, pad
from ...spaces.basis import Basis
from ...spaces.gram_schmidt import Remainder
from ...system.system import System


@dataclass(frozen=True)
class LowRank:
    """Z diag(D) Z*, with Z orthonormal and D falling in modulus. Z is row-major, as sparse products want it."""

    Z: np.ndarray
    D: np.ndarray

    def plus(self, other: "LowRank", system: System, allowed: float) -> tuple["LowRank", float]:
        """The sum without a part of norm at most `allowed`, and the norm of that part."""
        if not len(self.D) or not len(other.D):
            return (self if len(self.D) else other), 0.0
        basis = Basis(system)
        basis.append(self.Z, copy=False)
        pieces = []
        for left in range(0, len(other.D), 24):  # a few columns at a time, to keep the workspace small
            block = Remainder(basis, other.Z[:, left : left + 24].copy(order="F")).remove()
            basis.append(block.Q, copy=False)
            pieces.append(np.vstack([block.h, block.R]))
        coordinates = np.hstack([pad(piece, basis.size) for piece in pieces])
        core = (coordinates * other.D) @ adjoint(coordinates)
        core[np.diag_indices(len(self.D))] += self.D
        vectors, values = dominant_eigenpairs(core)
        kept = worth_keeping(values, allowed)
        return LowRank(basis.combine(vectors[:, :kept], "C"), values[:kept]), frobenius(values[kept:])


def worth_keeping(values: np.ndarray, allowed: float) -> int:
    return negligible_from(values, max(allowed, EPS * abs(values[0])))


def negligible_from(values: np.ndarray, allowed: float) -> int:
    """The first index from which the rest of `values` has a norm of at most `allowed`."""
    if not len(values) or not values[0]:
        return 0
    scale = abs(values[0])
    tails = np.sqrt(np.cumsum((values[::-1] / scale) ** 2))[::-1]
    return int((tails > allowed / scale).sum())
