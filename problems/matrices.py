"""Bring a matrix, however it was stored, into the one form that a problem holds."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from ..solver.errors import InputError
from .errors import one_line
from .limits import check_size

Matrix: TypeAlias = np.ndarray | sp.csr_array


def as_matrix(value: Any, what: str) -> Matrix:
    """`value` as a finite C-ordered or CSR array of float64 or complex128. A vector becomes a column."""
    if not sp.issparse(value):
        try:
            value = np.asarray(value)
        except ValueError:  # rows of different lengths
            raise InputError(f"{what} is not a matrix of numbers") from None
    if value.dtype.kind not in "biufc":
        raise InputError(f"{what} is not a matrix of numbers")
    if value.ndim > 2:
        raise InputError(f"{what} has {value.ndim} dimensions, and a matrix has two")
    if value.ndim < 2:
        value = value.reshape((-1, 1))
    dtype = np.complex128 if value.dtype.kind == "c" else np.float64
    matrix = _as_csr(value, dtype, what) if sp.issparse(value) else np.ascontiguousarray(value, dtype=dtype)
    if not np.isfinite(matrix.data if sp.issparse(matrix) else matrix).all():
        entries = sp.coo_array(matrix)
        at = np.flatnonzero(~np.isfinite(entries.data))[0]
        kind = "NaN" if np.isnan(entries.data[at]) else "an infinite entry"
        raise InputError(f"{what} has {kind} in row {entries.row[at] + 1}, column {entries.col[at] + 1}")
    return matrix


def as_dense(matrix: Matrix) -> np.ndarray:
    return np.ascontiguousarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def adjoint(matrix: Matrix) -> Matrix:
    transposed = matrix.conj().T
    return sp.csr_array(transposed) if sp.issparse(matrix) else np.ascontiguousarray(transposed)


def is_hermitian(matrix: np.ndarray) -> bool:
    """To ten digits."""
    return bool(abs(matrix - matrix.conj().T).max() <= 1e-10 * abs(matrix).max())


def shape_of(matrix: Matrix) -> str:
    return f"{matrix.shape[0]} × {matrix.shape[1]}"


def _as_csr(value: Any, dtype: type, what: str) -> sp.csr_array:
    check_size(what, value.shape[0], value.shape[1], value.nnz)
    if value.format in ("csr", "csc", "bsr"):
        try:  # SciPy trusts indices, and a damaged file's would take it out of bounds
            value.check_format(full_check=True)
        except ValueError as error:
            raise InputError(f"{what} is a damaged sparse matrix: {one_line(error)}") from None
    matrix = sp.csr_array(value.astype(dtype, copy=False))
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()  # it may share its arrays with a generator's own matrix
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix
