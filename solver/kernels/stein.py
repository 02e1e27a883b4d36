"""The Schur method in discrete time. It needs no Cayley transform, whose K + I can be singular to rounding."""

import numpy as np
import scipy.linalg

from ..blocks import EPS, adjoint, hermitian_part

_BLOCK = 96


class SteinOperator:
    """Solves K Y K* − Y + W = 0 for Hermitian W, from one complex Schur form of K."""

    def __init__(self, K: np.ndarray) -> None:
        if not np.isfinite(K).all():
            raise np.linalg.LinAlgError("the matrix has overflowed")
        self._is_real = K.dtype.kind != "c"
        self._T, self._U = scipy.linalg.schur(K, check_finite=False)
        if self._is_real and self._T.diagonal(-1).any():
            self._T, self._U = scipy.linalg.rsf2csf(self._T, self._U, check_finite=False)

    @property
    def eigenvalues(self) -> np.ndarray:
        return self._T.diagonal().astype(complex)

    def solve(self, W: np.ndarray) -> np.ndarray:
        """A singular equation is solved as rounding might have perturbed it."""
        Y = -(adjoint(self._U) @ W @ self._U)
        _stein(self._T, Y)
        Y = hermitian_part(self._U @ Y @ adjoint(self._U))
        return Y.real if self._is_real else Y


def _stein(T: np.ndarray, Y: np.ndarray) -> None:
    """Overwrite Y with the X of T X T* − X = Y. Halving puts the work into matrix products."""
    if len(T) <= _BLOCK:
        return _two_sided(T, T, Y)
    k = len(T) // 2
    _stein(T[k:, k:], Y[k:, k:])
    known = T[:k, k:] @ Y[k:, k:]
    Y[:k, k:] -= known @ adjoint(T[k:, k:])
    _two_sided(T[:k, :k], T[k:, k:], Y[:k, k:])
    Y[k:, :k] = adjoint(Y[:k, k:])
    coupling = (T[:k, :k] @ Y[:k, k:] + known / 2) @ adjoint(T[:k, k:])
    Y[:k, :k] -= coupling + adjoint(coupling)
    _stein(T[:k, :k], Y[:k, :k])


def _two_sided(S: np.ndarray, T: np.ndarray, Y: np.ndarray) -> None:
    """The same for S X T* − X = Y."""
    if max(Y.shape) <= _BLOCK:
        S, conjugate = np.asfortranarray(S), T.conj()
        substitute, diagonal = scipy.linalg.get_blas_funcs("trsv", (Y,)), np.diag_indices(len(S))
        pivots = conjugate.diagonal()[:, None] * S.diagonal() - 1
        pivots[pivots == 0] = -EPS
        for j in reversed(range(len(T))):
            shifted = conjugate[j, j] * S
            shifted[diagonal] = pivots[j]
            Y[:, j] = substitute(shifted, Y[:, j] - S @ (Y[:, j + 1 :] @ conjugate[j, j + 1 :]))
    elif len(S) >= len(T):
        k = len(S) // 2
        _two_sided(S[k:, k:], T, Y[k:])
        Y[:k] -= S[:k, k:] @ Y[k:] @ adjoint(T)
        _two_sided(S[:k, :k], T, Y[:k])
    else:
        k = len(T) // 2
        _two_sided(S, T[k:, k:], Y[:, k:])
        Y[:, :k] -= S @ (Y[:, k:] @ adjoint(T[:k, k:]))
        _two_sided(S, T[:k, :k], Y[:, :k])
