"""Solves with H − σI that use H's structure."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.linalg import get_lapack_funcs

from ..blocks import EPS, frobenius, on_complex_blocks


def factorize_shifted(
    H: np.ndarray, shift: complex, lower: int | None, upper: int | None
) -> Callable[[np.ndarray, bool], np.ndarray]:
    """(B, adjoint) ↦ the solution, for H with `lower` and `upper` nonzero diagonals; None means all."""
    size = len(H)
    dtype = np.result_type(H.dtype, shift)
    getrf, getrs, gbtrf, gbtrs = get_lapack_funcs(("getrf", "getrs", "gbtrf", "gbtrs"), dtype=dtype)
    banded = lower is not None and size > 8 * lower
    if lower is not None and banded:
        upper = size - 1 if upper is None else upper
        band = _band_storage(H, lower, upper, dtype)
        band[lower + upper] -= shift
        lu, pivots, info = gbtrf(band, lower, upper, overwrite_ab=1)
    else:
        lu, pivots, info = getrf(H - shift * np.eye(size))
    if info:
        raise np.linalg.LinAlgError("H − shift·I is singular")

    def solve(B: np.ndarray, adjoint: bool) -> np.ndarray:
        trans = 2 if adjoint else 0
        X = (gbtrs(lu, lower, upper, B, pivots, trans=trans) if banded else getrs(lu, pivots, B, trans=trans))[0]
        if not np.isfinite(X).all() and np.isfinite(B).all():
            raise np.linalg.LinAlgError("H − shift·I is singular")
        return X

    return solve if dtype.kind == "c" else on_complex_blocks(solve)


def inverse(X: np.ndarray, lower: int | None) -> np.ndarray:
    """X⁻¹, for X with `lower` nonzero diagonals below the main one; None means all."""
    if lower is not None:
        with suppress(np.linalg.LinAlgError):
            result, probe = _hessenberg_inverse(X, lower), np.cos(np.arange(len(X)))
            solved = result @ probe
            if frobenius(X @ solved - probe) <= 10 * EPS * frobenius(X) * frobenius(solved):
                return result
    return np.linalg.inv(X)


def _hessenberg_inverse(X: np.ndarray, lower: int) -> np.ndarray:
    """By halves, in a quarter of the work, since the block below the diagonal is a small corner. Pivots only within."""
    if len(X) <= max(64, 4 * lower):
        return np.linalg.inv(X)
    k, result = len(X) // 2, np.empty_like(X)
    corner = X[k : k + lower, k - lower : k]
    first = _hessenberg_inverse(X[:k, :k], lower)
    coupled, below = first @ X[:k, k:], corner @ first[-lower:]
    complement = X[k:, k:].copy()
    complement[:lower] -= corner @ coupled[-lower:]
    result[k:, k:] = second = _hessenberg_inverse(complement, lower)
    result[:k, k:] = -(coupled @ second)
    result[k:, :k] = -second[:, :lower] @ below
    result[:k, :k] = first - result[:k, k : k + lower] @ below
    return result


def _band_storage(H: np.ndarray, lower: int, upper: int, dtype: np.dtype) -> np.ndarray:
    """LAPACK's layout: H[i, j] at row lower + upper + i − j of column j."""
    size, height = len(H), 2 * lower + upper + 1
    band = np.zeros((height, size), dtype, order="F")
    if upper == size - 1:
        # Columns one entry shorter shear H into place; its zeros below the band land on other zeros.
        flat = band.reshape(-1, order="F")[lower + upper :]
        np.lib.stride_tricks.as_strided(flat, H.shape, (dtype.itemsize, (height - 1) * dtype.itemsize))[:] = H
        return band
    for offset in range(-lower, upper + 1):
        band[lower + upper - offset, max(offset, 0) : size + min(offset, 0)] = H.diagonal(offset)
    return band
