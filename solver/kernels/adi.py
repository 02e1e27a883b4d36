"""Low-rank ADI for a Hermitian, definite H, in O(N r²) a shift.

An M that leaves the matrix similar to a Hermitian band costs nothing more. Any other enters by Woodbury's identity.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.special import ellipj, ellipkm1

from ..blocks import adjoint, frobenius
from .banded import Band, cholesky, corner

_MAX_SWEEPS = 4


class BandedResolvents:
    """(shift + T)⁻¹ for a positive definite band T. One sweep of the shifts reduces a residual by `reduction`."""

    def __init__(self, band: Band, weight: Band | None, tail: np.ndarray, reduction: float) -> None:
        """T acts on L* x, for the Cholesky factor L of `weight`, or on x itself if there is none.

        `tail` takes the last rows of such a vector to the last block of x. `Band.absorb` returns all three.
        """
        self._pbtrs, self._tbtrs = get_lapack_funcs(("pbtrs", "tbtrs"), (band.entries,))
        self._weight, self.tail = weight, tail
        self.shifts = _zolotarev(*band.spectral_interval(), reduction)
        stacked = np.repeat(band.entries[None], len(self.shifts), axis=0)
        stacked[:, :, 0] += self.shifts[:, None]
        self._factors = cholesky(stacked)

    def to_own_basis(self, X: np.ndarray) -> np.ndarray:
        return X if self._weight is None else self._weight.times_upper(X)

    def from_own_basis(self, X: np.ndarray) -> np.ndarray:
        return X if self._weight is None else self._weight.solve_upper(X)

    def solve(self, j: int, W: np.ndarray) -> np.ndarray:
        return self._pbtrs(self._factors[j].T, W, 1)[0]

    @cached_property
    def last_rows(self) -> np.ndarray:
        """E_m* (shift + T)⁻¹ for each shift. With L L*, L⁻¹ E_m is zero above its last block: one solve is enough."""
        (count, size, height), r = self._factors.shape, len(self.tail)
        start = np.zeros((r, count, size), self._factors.dtype)
        start[:, :, -r:] = np.linalg.inv(corner(self._factors, r)).transpose(2, 0, 1)
        stacked = self._factors.reshape(-1, height).T
        solved = self._tbtrs(stacked, start.reshape(r, -1).T, uplo="L", trans="C", overwrite_b=1)[0]
        return adjoint(solved).reshape(r, count, size).transpose(1, 0, 2)


class DiagonalResolvents:
    """The same for a full T, in the basis of its eigenvectors."""

    def __init__(self, T: np.ndarray, H_next: np.ndarray, reduction: float) -> None:
        values, self._vectors = np.linalg.eigh(T)
        if values[0] <= 0:
            raise np.linalg.LinAlgError("H is indefinite")
        # A modification moves eigenvalues outwards by about the size of H_next.
        self.shifts = _zolotarev(0.9 * values[0], 2 * (values[-1] + frobenius(H_next)), reduction)
        self._inverses = 1 / (self.shifts[:, None] + values)
        self.tail = self._vectors[-H_next.shape[1] :]
        self.last_rows = self.tail * self._inverses[:, None, :]

    def to_own_basis(self, X: np.ndarray) -> np.ndarray:
        return adjoint(self._vectors) @ X

    def from_own_basis(self, X: np.ndarray) -> np.ndarray:
        return self._vectors @ X

    def solve(self, j: int, W: np.ndarray) -> np.ndarray:
        return W * self._inverses[j][:, None]


Resolvents = BandedResolvents | DiagonalResolvents


@dataclass(frozen=True)
class AdiSolution:
    """Y = Z diag(weights) Z*, with Z still in the coordinates of the resolvents."""

    resolvents: Resolvents
    Z: np.ndarray
    weights: np.ndarray

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        return self.resolvents.from_own_basis(self.Z), self.weights

    def last_columns(self) -> np.ndarray:
        tail = self.resolvents.tail
        return self.resolvents.from_own_basis(self.Z @ adjoint((tail @ self.Z[-tail.shape[1] :]) * self.weights))


def adi(
    resolvents: Resolvents,
    P: np.ndarray | None,
    B: np.ndarray,
    signs: np.ndarray,
    tolerance: float,
    transposed: bool = False,
) -> AdiSolution:
    """Solves K Y + Y K* = B diag(signs) B* for K = T + P E_m*, or its adjoint. Raises LinAlgError if too slow."""
    # K⁻¹ w = T⁻¹ (w − P (I + g P)⁻¹ g w), with g = E_m* T⁻¹. Blocks are transposed, to be column-major.
    if P is not None:
        P, g = resolvents.to_own_basis(P), resolvents.last_rows
        Pt, gt = np.linalg.inv(np.eye(P.shape[1]) + g @ P).transpose(0, 2, 1) @ P.T, g.transpose(0, 2, 1)
    Wt = np.array(resolvents.to_own_basis(B).T, order="C")
    blocks = []
    for sweep in range(1, _MAX_SWEEPS + 1):
        for j, shift in enumerate(resolvents.shifts.tolist()):
            Vt = resolvents.solve(j, (Wt if P is None or transposed else Wt - (Wt @ gt[j]) @ Pt[j]).T).T
            if P is not None and transposed:
                Vt -= (Vt @ adjoint(Pt[j])) @ adjoint(gt[j])
            Wt -= (2 * shift) * Vt
            blocks.append(Vt)
        W = resolvents.from_own_basis(Wt.T)
        if frobenius(adjoint(W) @ W) <= tolerance:
            weights = np.outer(np.tile(2 * resolvents.shifts, sweep), signs)
            return AdiSolution(resolvents, np.concatenate(blocks).T, weights.ravel())
    raise np.linalg.LinAlgError("ADI does not converge")


def _zolotarev(low: float, high: float, reduction: float) -> np.ndarray:
    """The optimal ADI shifts for a spectrum in [low, high] (Wachspress), largest first."""
    ratio = min(low / high, 0.5)
    count = math.ceil(math.log(4 / reduction) * math.log(4 / ratio) / math.pi**2)
    positions = (np.arange((count + 1) // 2) + 0.5) / count
    upper = ellipj(positions * ellipkm1(ratio**2), 1 - ratio**2)[2]
    # The lower half by symmetry: dn loses its digits there when the ratio is tiny.
    return high * np.concatenate([upper, ratio / upper[: count // 2][::-1]])
