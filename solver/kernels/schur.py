"""Bartels and Stewart's method, which needs no stability: the fallback of the fast kernels."""

import numpy as np
import scipy.linalg

from .. import blocks

_BLOCK = 48


class LyapunovOperator:
    """Solves K Y + Y K* + W = 0 and its adjoint for Hermitian W, from one Schur form of K."""

    def __init__(self, K: np.ndarray, *, strict: bool = True) -> None:
        """Unless `strict`, a singular equation is solved as LAPACK perturbs it."""
        self._strict = strict
        if not np.isfinite(K).all():
            raise np.linalg.LinAlgError("the projected matrix is singular or has overflowed")
        self._T, self._U = scipy.linalg.schur(K, check_finite=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        """Of K. LAPACK leaves each 2 × 2 block with equal diagonal entries, which are the real part of its pair."""
        T = self._T
        values, pairs = T.diagonal().astype(complex), np.flatnonzero(T.diagonal(-1))
        imaginary = 1j * np.sqrt(np.abs(T[pairs + 1, pairs])) * np.sqrt(np.abs(T[pairs, pairs + 1]))
        values[pairs] += imaginary
        values[pairs + 1] -= imaginary
        return values

    def solve(self, W: np.ndarray, adjoint: bool = False) -> np.ndarray:
        """Raises LinAlgError when two eigenvalues of K mirror each other."""
        T, U = self._T, self._U
        if np.iscomplexobj(W) and not np.iscomplexobj(T):
            raise ValueError("the right-hand side is complex, but the projected matrix is real")
        if adjoint:  # reversing the order of the Schur vectors makes T* upper triangular
            T, U = np.ascontiguousarray(blocks.adjoint(T)[::-1, ::-1]), np.ascontiguousarray(U[:, ::-1])
        Y = -(blocks.adjoint(U) @ W @ U)
        if not _lyapunov(T, Y) and self._strict:
            raise np.linalg.LinAlgError("the projected Lyapunov equation is singular")
        return blocks.hermitian_part(U @ Y @ blocks.adjoint(U))


def _lyapunov(T: np.ndarray, Y: np.ndarray) -> bool:
    """Overwrite Y with the X of T X + X T* = Y, and say whether that was regular.

    Halving puts the work into matrix products; LAPACK's own solver is unblocked.
    """
    if len(T) <= _BLOCK:
        return _sylvester(T, T, Y)
    k = _split(T)
    regular = _lyapunov(T[k:, k:], Y[k:, k:])
    Y[:k, k:] -= T[:k, k:] @ Y[k:, k:]
    regular &= _sylvester(T[:k, :k], T[k:, k:], Y[:k, k:])
    Y[k:, :k] = blocks.adjoint(Y[:k, k:])
    coupling = T[:k, k:] @ Y[k:, :k]
    Y[:k, :k] -= coupling + blocks.adjoint(coupling)
    return _lyapunov(T[:k, :k], Y[:k, :k]) and regular


def _sylvester(S: np.ndarray, T: np.ndarray, Y: np.ndarray) -> bool:
    """The same for S X + X T* = Y."""
    if max(Y.shape) <= _BLOCK:
        Y[:], scale, info = scipy.linalg.get_lapack_funcs("trsyl", (Y,))(S, T, Y, tranb="C")
        return info == 0 and scale == 1
    if len(S) >= len(T):
        k = _split(S)
        regular = _sylvester(S[k:, k:], T, Y[k:])
        Y[:k] -= S[:k, k:] @ Y[k:]
        return _sylvester(S[:k, :k], T, Y[:k]) and regular
    k = _split(T)
    regular = _sylvester(S, T[k:, k:], Y[:, k:])
    Y[:, :k] -= Y[:, k:] @ blocks.adjoint(T[:k, k:])
    return _sylvester(S, T[:k, :k], Y[:, :k]) and regular


def _split(T: np.ndarray) -> int:
    """Near the middle, but not through a 2 × 2 block of a real Schur form."""
    k = len(T) // 2
    return k + 1 if T[k, k - 1] else k
