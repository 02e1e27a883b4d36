"""After Palitta, Schweitzer and Simoncini, "Sketched and truncated polynomial Krylov subspace methods"."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

_ENTRIES = 4  # in each column of the embedding
_ROWS_PER_COLUMN = 4  # the fewest rows of the embedding for each column of the basis
_RESERVED_BYTES = 2e9  # for the basis; memory that is never written to costs nothing
_NEARLY_DEPENDENT = 1e-5  # a sine, below which a Gram matrix has too few digits left
_DEPENDENT = 1e-14
_SMALL = 300  # states, up to which truncation saves nothing and the basis may have to fill the space
_THIN = 3  # columns
_CACHED_BYTES = 2**21
_SAFETY = 100  # by which the rounding errors of the relation are to stay below the tolerance
_WORST_CONDITION = 1e9


def sketched(op: Any, V: np.ndarray, window: int = 2) -> Iterator[tuple[np.ndarray, ...]]:
    """Truncated Arnoldi, made orthonormal in a random sketch, which saves most of the orthogonalisation.

    Each block is orthogonalised against the last `window` blocks only. With S V = Q T for a sparse sign embedding S,
    V T⁻¹ is nearly orthonormal, and is never formed. T⁻¹ magnifies the rounding errors of the relation. Before that
    can matter at the tolerance, the steps go over to orthogonalising against all of V, in the sketch.
    """
    if window < 1:
        raise ValueError("window must be at least 1")
    condition = min(op.tol / np.finfo(float).eps / _SAFETY, _WORST_CONDITION)
    basis, edges = _Basis(V, condition), [0, V.shape[1]]
    is_truncated = len(V) > _SMALL
    while edges[-2] < edges[-1]:
        latest, window_start = slice(*edges[-2:]), edges[max(0, len(edges) - 1 - window)]
        W = op @ basis.V[:, latest]
        basis.make_room(W.shape[1])
        if not (is_truncated := is_truncated and basis.append_truncated(W, latest, window_start)):
            basis.append_orthogonalized(W, latest)
        edges.append(size := basis.size)
        yield basis.V[:, :size], basis.H[:size, : latest.stop], basis.T[:size, :size]


class _Basis:
    """op V[:, :N] = V H and S V = Q T, in the leading parts of arrays that have room to grow."""

    def __init__(self, first: np.ndarray, condition: float) -> None:
        (n, self.size), self._condition = first.shape, condition
        self.V, self.H = first, np.zeros((0, 0), first.dtype)
        self._random = np.random.default_rng(0)
        self._reserve(min(n, int(_RESERVED_BYTES / first[:, 0].nbytes)) + self.size)
        # Work on the sketch stays well below that on the basis, and few solves outgrow it.
        self._draw(max(32 * self.size, int(1.5 * math.sqrt(n))))

    def make_room(self, width: int) -> None:
        if self.size + width > self.V.shape[1]:
            self._reserve(2 * (self.size + width))
        if self.size + width > len(self.T):
            self._draw(3 * (self.size + width) // 2)

    def append_truncated(self, W: np.ndarray, source: slice, window_start: int) -> bool:
        """W is op V[:, source]. Appends nothing if the basis would become ill-conditioned."""
        size, recent = self.size, self.V[:, window_start : self.size]
        h = _inner(recent, W)
        block = _times(recent, -h)
        block += W
        try:
            R = _adjoint(np.linalg.cholesky(_inner(block, block)))
            normalize = np.linalg.inv(R)
            if not np.abs(normalize).max() * np.abs(np.vstack([h, R])).max() < 1 / _NEARLY_DEPENDENT:
                return False
            block = _times(block, normalize)
            outside, along = self._split(self._sketch(block), passes=2)
            Q, diagonal = np.linalg.qr(outside)
            coefficients = np.vstack([-self._T_inverse[:size, :size] @ along, np.eye(len(R))])
            new_inverse = coefficients @ np.linalg.inv(diagonal)
        except np.linalg.LinAlgError:
            return False
        if not np.abs(new_inverse).max() < self._condition:
            return False
        self.H[window_start : size + len(R), source] = np.vstack([h, R])
        self._store(block, Q, np.vstack([along, diagonal]), new_inverse)
        return True

    def append_orthogonalized(self, W: np.ndarray, source: slice) -> None:
        """Randomised Gram-Schmidt, which reads V once. Dependent columns are dropped."""
        size, V, inverse = self.size, self.V[:, : self.size], self._T_inverse[: self.size, : self.size]
        sketch = self._sketch(W)
        lengths = np.linalg.norm(sketch, axis=0).clip(min=1e-300)
        along = _inner(self._Q[:, :size], sketch)
        for _ in range(2):
            coefficients = inverse @ along
            W -= _times(V, coefficients)
            self.H[:size, source] += coefficients
            outside, along = self._split(self._sketch(W), passes=1)
            Q, sizes, mix = np.linalg.svd(outside / lengths, full_matrices=False)
            if np.abs(along / lengths).max() < 0.01 * sizes[-1]:
                break
        kept = min(int((sizes > _DEPENDENT).sum()), len(V) - size)
        normalize = _adjoint(mix[:kept]) / sizes[:kept] / lengths[:, None]
        self.H[size : size + kept, source] = sizes[:kept, None] * mix[:kept] * lengths
        along, identity = along @ normalize, np.eye(kept)
        self._store(
            _times(W, normalize), Q[:, :kept], np.vstack([along, identity]), np.vstack([-inverse @ along, identity])
        )

    def _sketch(self, block: np.ndarray) -> np.ndarray:
        return np.array([self._S @ column for column in block.T]).T

    def _split(self, sketch: np.ndarray, passes: int) -> tuple[np.ndarray, np.ndarray]:
        """Its part outside Q, and its coordinates in Q."""
        Q, along = self._Q[:, : self.size], np.zeros((self.size, sketch.shape[1]), sketch.dtype)
        for _ in range(passes):
            part = _inner(Q, sketch)
            sketch, along = sketch - _times(Q, part), along + part
        return sketch, along

    def _store(self, block: np.ndarray, Q: np.ndarray, T: np.ndarray, T_inverse: np.ndarray) -> None:
        """The new columns of each."""
        new = slice(self.size, end := self.size + block.shape[1])
        self.V[:, new], self._Q[:, new], self.T[:end, new], self._T_inverse[:end, new] = block, Q, T, T_inverse
        self.size = end

    def _reserve(self, columns: int) -> None:
        stored, self.V = self.V[:, : self.size], np.empty((len(self.V), columns), self.V.dtype, order="F")
        self.V[:, : self.size] = stored

    def _draw(self, columns: int) -> None:
        """A new embedding, for a basis of up to that many columns."""
        size, dtype = self.size, self.V.dtype
        self._S = _sign_embedding(_ROWS_PER_COLUMN * columns, len(self.V), self._random)
        self._Q = np.empty((self._S.shape[0], columns), dtype, order="F")
        self.H = np.pad(self.H, (0, columns - len(self.H)))
        self.T, self._T_inverse = np.zeros((2, columns, columns), dtype)
        sketch = self._sketch(self.V[:, :size])
        self._Q[:, :size], self.T[:size, :size] = np.linalg.qr(sketch)
        self._T_inverse[:size, :size] = scipy.linalg.solve_triangular(self.T[:size, :size], np.eye(size))


def _sign_embedding(rows: int, n: int, random: np.random.Generator) -> sparse.csr_array:
    """Each column has one entry in each of a few bands of rows. A model with no more states is not sketched at all."""
    if rows >= n:
        return sparse.eye_array(n, format="csr")
    band = rows // _ENTRIES
    draws = random.integers(2 * band, size=(n, _ENTRIES), dtype=np.int32)
    places = (draws >> 1) + band * np.arange(_ENTRIES, dtype=np.int32)
    signs = ((draws & 1) - 0.5) * (2 / math.sqrt(_ENTRIES))
    pointers = np.arange(0, _ENTRIES * n + 1, _ENTRIES, dtype=np.int32)
    return sparse.csc_array((signs.ravel(), places.ravel(), pointers), shape=(rows, n)).tocsr()


def _adjoint(X: np.ndarray) -> np.ndarray:
    return X.conj().T if np.iscomplexobj(X) else X.T


def _inner(tall: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """tall* thin. For a few columns, one product with each is faster than a matrix product, which repacks `tall`."""
    if thin.shape[1] > _THIN:
        return _adjoint(_adjoint(thin) @ tall)
    return _adjoint((_adjoint(thin)[:, None, :] @ tall)[:, 0])


def _times(tall: np.ndarray, small: np.ndarray) -> np.ndarray:
    """In column-major order, as the basis is. It goes in slices of rows, which stay in the cache for all columns."""
    if small.shape[1] > _THIN:
        return (small.T @ tall.T).T
    product, columns = np.empty((small.shape[1], 1, len(tall)), np.result_type(tall, small)), small.T.copy()[:, None, :]
    height = max(1024, _CACHED_BYTES // tall[0].nbytes)
    for top in range(0, len(tall), height):
        np.matmul(columns, tall[top : top + height].T, out=product[:, :, top : top + height])
    return product[:, 0].T
