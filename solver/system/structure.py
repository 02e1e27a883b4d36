"""Find which row of a model belongs to which state, and which states are algebraic."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching, min_weight_full_bipartite_matching
from scipy.sparse.linalg import LinearOperator

from ..errors import InputError
from .inputs import Matrix, Operator

_WEIGHTED_MATCHING_UP_TO = 5000  # it can take quadratic time


def unsupported(finding: str) -> InputError:
    return InputError(
        f"E is singular, and {finding}; a singular E must be of index 1 (zero rows and columns, with a nonsingular "
        "block of A on them) or Stokes-like (that block is zero, and the constraints are independent)"
    )


def row_order(A: Operator, E: Matrix | None) -> tuple[np.ndarray, np.ndarray]:
    """The order in which row i belongs to state i, and a mask of the states whose derivative does not occur."""
    order = np.arange(A.shape[0])
    if E is None or E.diagonal().all():
        return order, np.zeros(len(order), bool)
    size = _magnitudes(E)
    constraints, algebraic = size.sum(axis=1) == 0, size.sum(axis=0) == 0
    if isinstance(A, LinearOperator):
        if constraints.any() or algebraic.any():
            raise InputError("E is singular, which needs A as a matrix, not as a LinearOperator")
        return order, algebraic
    if constraints.sum() != algebraic.sum():
        raise unsupported(f"it has {constraints.sum()} zero rows but {algebraic.sum()} zero columns")
    if algebraic.all():
        raise InputError("E is zero, so the model has no dynamics and no Gramian")
    rows = np.flatnonzero(~constraints)
    pivots = _pivot_rows(size[rows][:, ~algebraic])
    if pivots is None:
        raise unsupported("it stays singular without its zero rows and columns")
    order[~algebraic] = rows[pivots]
    if algebraic.any():
        couplings, rows = _magnitudes(A), np.flatnonzero(constraints)
        block = couplings[rows][:, algebraic]
        if not block.nnz:
            block = couplings[rows][:, ~algebraic] @ couplings[order[~algebraic]][:, algebraic]
        pivots = _pivot_rows(block)
        order[algebraic] = rows if pivots is None else rows[pivots]
    return order, algebraic


def _magnitudes(X: object) -> sparse.csr_array:
    size = abs(sparse.csr_array(X))
    size.eliminate_zeros()
    return size


def _pivot_rows(size: sparse.csr_array) -> np.ndarray | None:
    """An order of the rows that puts large entries on the diagonal; None if every order leaves a zero there."""
    n = size.shape[0]
    pivots = maximum_bipartite_matching(size, "row")
    if (pivots < 0).any():
        return None
    by_row, columns = sparse.csr_array(size), np.empty(n, int)
    rows = np.repeat(np.arange(n), np.diff(by_row.indptr))
    is_largest = by_row.data == np.maximum.reduceat(by_row.data, by_row.indptr[:-1])[rows]
    columns[rows[is_largest]] = by_row.indices[is_largest]
    if len(np.unique(columns)) == n:
        return np.argsort(columns)
    if size.diagonal().all():
        return np.arange(n)
    if n > _WEIGHTED_MATCHING_UP_TO:
        return pivots
    # Whole-number weights, as rounding in others can keep the algorithm from ending.
    costs = np.round(8 * (np.log(by_row.data.max()) - np.log(by_row.data))) + 1
    weights = sparse.csr_array((costs, by_row.indices.astype(np.int32), by_row.indptr.astype(np.int32)), shape=(n, n))
    return np.argsort(min_weight_full_bipartite_matching(weights)[1])
