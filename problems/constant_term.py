"""Factor a constant term that a file gives whole: as C C*, C S C* or C F*."""

import numpy as np
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from ..solver.errors import InputError
from .limits import check_size
from .matrices import Matrix
from .model import Part

_NEGLIGIBLE = 1e-13
_LARGEST_MISFIT = 1e-10
_MOST_OPERATIONS = 3e10
_EQUILIBRATION_SWEEPS = 8


def factor(Q: Part) -> tuple[Part, Part | None]:
    """C with as many columns as Q has rank, and the S of Q = C S C*, or None if Q is semidefinite."""
    if (C := semidefinite_factor(Q.matrix, Q.origin)) is not None:
        return Part(C, f"a factor of {Q.origin}, which is taken as C C*"), None
    matrix, scale = _equilibrated(sp.csr_array(Q.matrix))
    if abs(matrix - matrix.conj().T).max() > _LARGEST_MISFIT:
        raise InputError(
            f"{Q.origin} is not Hermitian, so it is no constant term of a Lyapunov equation; "
            "if it is the factor C itself, name it with B=, as in B=Q, or else add rhs=random"
        )
    vectors: Matrix
    if np.count_nonzero(values := matrix.diagonal().real) == matrix.nnz:
        vectors, kept = sp.eye_array(len(values), format="csr"), np.flatnonzero(values)
    else:
        with threadpool_limits(1):  # or the fingerprint would depend on the number of threads
            basis = _range_of(matrix, Q.origin)
            values, rotation = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
            vectors = basis @ rotation
        kept = np.argsort(-abs(values))[: np.count_nonzero(abs(values) > _NEGLIGIBLE * abs(values).max())]
    C = sp.diags_array(scale) @ vectors[:, kept] @ sp.diags_array(np.sqrt(abs(values[kept])))
    signs = sp.diags_array(np.sign(values[kept]), format="csr")
    return Part(C, f"a factor of {Q.origin}, which is taken as C S C*"), Part(signs, "the signs of its eigenvalues")


def factor_pair(term: Part) -> tuple[Part, Part]:
    """C and F with C F* = `term`, the largest singular value first."""
    with threadpool_limits(1):
        basis = _range_of(term.matrix, term.origin)
        right, values, left = np.linalg.svd(term.matrix.conj().T @ basis, full_matrices=False)
        rank = max(1, np.count_nonzero(values > _NEGLIGIBLE * values[0]))
        C, F = basis @ (left[:rank].conj().T * values[:rank]), right[:, :rank]
    return Part(C, f"a factor of {term.origin}, which is taken as C F*"), Part(F, "its other factor")


def semidefinite_factor(Q: Matrix, origin: str) -> Matrix | None:
    """C with C C* = Q, if there is one. Q is scaled to a unit diagonal, so that states in small units count."""
    matrix, diagonal = sp.csr_array(Q), Q.diagonal().real
    n, support = len(diagonal), np.flatnonzero(diagonal > 0)
    if not matrix.nnz:
        return np.zeros((n, 1))
    if matrix[support][:, support].nnz < matrix.nnz:
        return None
    scale = np.sqrt(diagonal[support])
    unscale = sp.diags_array(1 / scale)
    scaled = sp.csr_array(unscale @ matrix[support][:, support] @ unscale)
    L: Matrix = sp.eye_array(len(support), format="csr") if scaled.nnz == len(support) else _cholesky(scaled, origin)
    probe = np.random.default_rng(0).standard_normal((len(support), 4))
    product = scaled @ probe
    if not np.linalg.norm(product - L @ (L.conj().T @ probe)) <= _LARGEST_MISFIT * np.linalg.norm(product):
        return None
    return sp.csr_array((scale, (support, np.arange(len(support)))), shape=(n, len(support))) @ L


def _cholesky(Q: sp.csr_array, origin: str) -> np.ndarray:
    """With pivoting, a column at a time, so that a large Q of low rank is never dense."""
    n = Q.shape[0]
    left, rows, rank = np.ones(n), np.empty((16, n), Q.dtype), 0
    while left[pivot := int(left.argmax())] > _NEGLIGIBLE:
        _check_rank(origin, n, rank)
        if rank == len(rows):
            check_size(f"a factor of {origin}", n, 2 * rank)
            rows = np.vstack([rows, np.empty_like(rows)])
        column = Q[[pivot]].toarray().ravel().conj() - rows[:rank, pivot].conj() @ rows[:rank]
        rows[rank] = column / np.sqrt(left[pivot])
        left -= abs(rows[rank]) ** 2
        left[pivot], rank = 0, rank + 1
    return rows[:rank].T


def _equilibrated(Q: sp.csr_array) -> tuple[sp.csr_array, np.ndarray]:
    """Q / scale on both sides, with a largest entry near 1 in each row (Ruiz). Q's diagonal may be zero."""
    scale = np.ones(Q.shape[0])
    for _ in range(_EQUILIBRATION_SWEEPS):
        largest = abs(Q).maximum(abs(Q).T).max(axis=1).toarray().ravel()
        step = np.sqrt(np.where(largest > 0, largest, 1))
        unscale = sp.diags_array(1 / step)
        Q, scale = sp.csr_array(unscale @ Q @ unscale), scale * step
    return Q, scale


def _range_of(matrix: Matrix, origin: str) -> np.ndarray:
    """An orthonormal basis that holds it, from more and more random products until some of them add nothing."""
    rng, width = np.random.default_rng(0), 16
    while True:
        width = min(width, *matrix.shape)
        _check_rank(origin, max(matrix.shape), width)
        check_size(f"a factor of {origin}", max(matrix.shape), width)
        basis, R = np.linalg.qr(matrix @ rng.standard_normal((matrix.shape[1], width)))
        if width == min(matrix.shape) or abs(R.diagonal()[-4:]).max() <= _NEGLIGIBLE * abs(R).max():
            return basis
        width *= 2


def _check_rank(origin: str, n: int, rank: int) -> None:
    if n * rank**2 > _MOST_OPERATIONS:
        raise InputError(f"{origin} has a rank near {rank:,} or above, too high to factor; store its factors instead")
