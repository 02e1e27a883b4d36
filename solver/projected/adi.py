"""Low-rank ADI for a Hermitian, definite, banded H, with any M through the Woodbury identity: O(N r²) a shift."""

import math

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.special import ellipj, ellipkm1

from ..dense import adjoint, frobenius

_MAX_SWEEPS = 4


class BandedADI:
    """Holds what does not depend on M, so that a strategy can try several. Raises LinAlgError for an indefinite H."""

    def __init__(self, H: np.ndarray, bandwidth: int, width: int, reduction: float) -> None:
        """Shifts are chosen so that one sweep reduces the residual by `reduction`."""
        size = len(H)
        self._pbtrf, self._pbtrs, self._tbtrs = get_lapack_funcs(("pbtrf", "pbtrs", "tbtrs"), (H,))
        self._sign = 1.0 if H[0, 0].real < 0 else -1.0
        band = np.zeros((size, bandwidth + 1), H.dtype)
        for offset in range(bandwidth + 1):
            band[: size - offset, offset] = -self._sign * H.diagonal(-offset)
        self._shifts = _zolotarev(*self._spectral_interval(band), reduction)

        # All shifted matrices form one long band, which a single call factorises.
        stacked = np.repeat(band[None], len(self._shifts), axis=0)
        stacked[:, :, 0] += self._shifts[:, None]
        self._stacked = self._cholesky(stacked.reshape(-1, bandwidth + 1).T)
        self._factors = self._stacked.T.reshape(stacked.shape).transpose(0, 2, 1)
        self._width = width
        self._last_rows: np.ndarray | None = None

    def solve(
        self, M: np.ndarray, B: np.ndarray, signs: np.ndarray, tolerance: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """L and d with Y = L diag(d) L* and a residual below `tolerance`, or None if the iteration is too slow."""
        M = self._sign * M
        gains = self._woodbury_gains(M) if M.any() else None
        Mt = np.ascontiguousarray(M.T)
        Wt = np.array(B.T, order="C")  # transposed throughout, so that LAPACK gets column-major blocks
        blocks = []
        for sweep in range(1, _MAX_SWEEPS + 1):
            for j, (factor, shift) in enumerate(zip(self._factors, self._shifts.tolist(), strict=True)):
                Rt = Wt if gains is None else Wt + (Wt @ gains[j]) @ Mt
                Vt = self._pbtrs(factor, Rt.T, 1)[0].T
                Wt -= (2 * shift) * Vt
                blocks.append(Vt)
            if frobenius(Wt @ adjoint(Wt)) <= tolerance:
                weights = np.outer(np.tile(2 * self._sign * self._shifts, sweep), signs)
                return np.concatenate(blocks).T, weights.ravel()
        return None

    def _woodbury_gains(self, M: np.ndarray) -> np.ndarray:
        """For each T = shift − H, the transpose of the K with (T − M E*)⁻¹ w = T⁻¹ (w + M K w)."""
        count, _, size = self._factors.shape
        r = self._width
        if self._last_rows is None:
            # With T = L L*, L⁻¹ E is zero above its last block, so T⁻¹ E needs the backward solve alone.
            corner = np.zeros((count, r, r), self._stacked.dtype)
            rows, columns = np.tril_indices(r)
            corner[:, rows, columns] = self._factors[:, rows - columns, size - r + columns]
            start = np.zeros((r, count, size), corner.dtype)
            start[:, :, -r:] = np.linalg.inv(corner).transpose(2, 0, 1)
            solved = self._tbtrs(self._stacked, start.reshape(r, -1).T, uplo="L", trans="C", overwrite_b=1)[0]
            self._last_rows = adjoint(solved).reshape(r, count, size).transpose(1, 0, 2)
        return (np.linalg.inv(np.eye(r) - self._last_rows @ M) @ self._last_rows).transpose(0, 2, 1)

    def _spectral_interval(self, band: np.ndarray) -> tuple[float, float]:
        size = np.abs(band)
        row_sums = size.sum(axis=1)
        for offset in range(1, band.shape[1]):
            row_sums[offset:] += size[:-offset, offset]
        factor = self._cholesky(band.T.copy(order="F"))
        x = np.zeros((len(band), 1), band.dtype)
        x[: band.shape[1]] = 1
        for _ in range(4):
            x = self._pbtrs(factor, x / frobenius(x), 1)[0]
        return 0.7 / frobenius(x), 1.1 * float(row_sums.max())

    def _cholesky(self, band: np.ndarray) -> np.ndarray:
        factor, info = self._pbtrf(band, lower=1, overwrite_ab=1)
        if info:
            raise np.linalg.LinAlgError("H is indefinite")
        return factor


def _zolotarev(low: float, high: float, reduction: float) -> np.ndarray:
    """The optimal ADI shifts for a spectrum in [low, high] (Wachspress), largest first."""
    ratio = min(low / high, 0.5)
    count = math.ceil(math.log(4 / reduction) * math.log(4 / ratio) / math.pi**2)
    positions = (np.arange((count + 1) // 2) + 0.5) / count
    upper = ellipj(positions * ellipkm1(ratio**2), 1 - ratio**2)[2]
    # The lower half by symmetry: dn loses its digits there when the ratio is tiny.
    return high * np.concatenate([upper, ratio / upper[: count // 2][::-1]])
