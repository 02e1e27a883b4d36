"""Hermitian matrices of low rank: adding them, and dropping what is negligible."""

from dataclasses import dataclass

import numpy as np

from ...blocks import EPS, adjoint, dominant_eigenpairs, frobenius, pad
from ...spaces.basis import Basis
from ...spaces.gram_schmidt import Remainder
from ...system.system import System

_WELL_CONDITIONED = 1e-2  # for a Gram matrix, which then orthonormalises in one pass
_PIECE = 24  # columns that are orthogonalised at a time, to keep the workspace small


@dataclass(frozen=True)
class LowRank:
    """Z diag(D) Z*, with Z orthonormal and D falling in modulus. Z is row-major, as sparse products want it."""

    Z: np.ndarray
    D: np.ndarray

    @classmethod
    def of_any(cls, Z: np.ndarray, D: np.ndarray, system: System) -> "LowRank":
        """From a Z that need not be orthonormal."""
        if not len(D):
            return cls(Z, D)
        sizes, axes = np.linalg.eigh(adjoint(Z) @ system.mass.weigh(Z))
        if not sizes[0] > _WELL_CONDITIONED * sizes[-1]:
            return cls(Z[:, :0], D[:0])._sum_with(Z, D, system, 0.0)[0]
        root = axes * np.sqrt(sizes)
        vectors, values = dominant_eigenpairs((adjoint(root) * D) @ root)
        return cls(Z @ (root / sizes @ vectors), values)

    def plus(self, other: "LowRank", system: System, allowed: float) -> tuple["LowRank", float]:
        """The sum without a part of norm at most `allowed`, and the norm of that part."""
        if not len(self.D) or not len(other.D):
            return (self if len(self.D) else other), 0.0
        return self._sum_with(other.Z, other.D, system, allowed)

    def _sum_with(self, Z: np.ndarray, D: np.ndarray, system: System, allowed: float) -> tuple["LowRank", float]:
        basis = Basis(system)
        basis.append(self.Z, copy=False)
        pieces = []
        for left in range(0, len(D), _PIECE):
            block = Remainder(basis, Z[:, left : left + _PIECE].copy(order="F")).remove()
            basis.append(block.Q, copy=False)
            pieces.append(np.vstack([block.h, block.R]))
        coordinates = np.hstack([pad(piece, basis.size) for piece in pieces])
        core = (coordinates * D) @ adjoint(coordinates)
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
