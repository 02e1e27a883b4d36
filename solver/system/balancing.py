"""Choose units in which all states are of like size, in time linear in the number of entries.

A relative residual is blind to states that are many orders smaller than the others. Inside each strongly connected
part of A's graph, the matrix itself shows the units. Between the parts it does not, and the flow from C decides.
Scales are handled as natural logarithms.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, minimum_spanning_tree
from scipy.sparse.linalg import LinearOperator, splu

from .inputs import Matrix, Operator

# Without scaling, a state that is s times smaller than the largest has a relative error of about tol·s².
_HARMLESS_SPREAD = 32.0
_HARMLESS_IMBALANCE = 6.0
_SETTLED_IMBALANCE = 1.2
_FAINT_LINK = 1e-6  # beside the strongest of its two states
_WIDEST = math.log(1e120)  # squares of the scales must not overflow


class Scaling(NamedTuple):
    """Diagonal L and T: the scaled model is L A T, L E T and L C, and X = T X_scaled T."""

    left: np.ndarray
    right: np.ndarray
    spread: float
    """The ratio of the largest scale to the smallest."""


def scale_entries(X: Any, left: np.ndarray, right: np.ndarray) -> Matrix:
    """diag(left) X diag(right)."""
    if not sparse.issparse(X):
        return X * (left[:, None] * right)
    factors = np.repeat(left, np.diff(X.indptr)) * right[X.indices]
    return sparse.csr_array((X.data * factors, X.indices, X.indptr), shape=X.shape)


def balancing(A: Operator, E: Matrix | None, C: np.ndarray, algebraic: np.ndarray) -> Scaling | None:
    """None if the model is well scaled as it is, or has no entries to go by. Row i must belong to state i."""
    if isinstance(A, LinearOperator) or not C.any():
        return None
    A, E = abs(A), None if E is None else abs(E)
    inputs = np.abs(C).max(axis=1)
    is_even = _is_even(A, E, algebraic)
    if is_even and not _is_graded(inputs) and _is_irreducible(A):
        return None
    masses = np.ones(len(C)) if E is None else _masses(A, E, algebraic)
    rates = _rates(A, E, masses)
    count, parts = connected_components(rates, connection="strong")
    with np.errstate(all="ignore"):
        inside = _inside_parts(rates, parts, inputs / masses, is_even)
        states = inside if inside is not None else np.zeros(len(C))
        # An even model keeps the scale of its rows too, as a graded E alone does no harm.
        rows = np.ones(len(C)) if inside is None else masses
        if count > 1:
            states = states + _between_parts(_similar(rates, states), parts, inputs / rows / np.exp(states))[parts]
    states = np.maximum(states - states[~algebraic].max(), -_WIDEST).clip(max=_WIDEST)
    right = np.exp(states)
    left = 1 / (right * rows)
    spread = max(_spread(right[~algebraic]), _spread(left[~algebraic]))
    if not _HARMLESS_SPREAD < spread < math.inf:
        return None
    # C keeps its size, and so does the product of the two scalings.
    size = inputs.max() / (inputs * left).max()
    return Scaling(left * size, right / size, spread)


def _is_even(A: Any, E: Any, algebraic: np.ndarray) -> bool:
    """Whether each row is as large as its column, and A and E are not both graded."""
    spreads = []
    for X in (A, E):
        if X is None:
            return True
        rows, columns = X.sum(axis=1), X.sum(axis=0)
        if (np.maximum(rows, columns) > _HARMLESS_IMBALANCE * np.minimum(rows, columns)).any():
            return False
        spreads.append(_spread(rows[~algebraic]))
    return min(spreads) <= _HARMLESS_SPREAD**2


def _is_graded(inputs: np.ndarray) -> bool:
    low, high = np.quantile(inputs[inputs > 0], [0.2, 0.8])
    return bool(high > _HARMLESS_SPREAD * low)


def _is_irreducible(A: Any) -> bool:
    if not sparse.issparse(A) and A[0].all() and A[:, 0].all():
        return True
    pattern = A if sparse.issparse(A) and A.data.all() else sparse.csr_array(A != 0)
    return bool(connected_components(pattern, connection="strong", return_labels=False) == 1)


def _masses(A: Any, E: Any, algebraic: np.ndarray) -> np.ndarray:
    """E's diagonal. An algebraic state gets the mass with which it would move at the model's typical rate."""
    masses = E.diagonal().copy()
    if algebraic.any():
        A, inverse = sparse.csr_array(A), np.where(algebraic, 0, 1 / np.where(algebraic, 1, masses))
        rate = _typical(A.diagonal() * inverse)
        stand_in = A.diagonal() / rate + (A * A.T) @ inverse / rate**2
        masses[algebraic] = np.where(stand_in > 0, stand_in, _typical(masses))[algebraic]
    return masses


def _rates(A: Any, E: Any, masses: np.ndarray) -> sparse.csr_array:
    """How fast each state acts on each other, as if E were diagonal."""
    couplings = sparse.csr_array(A)
    if E is not None:
        off_diagonal = sparse.csr_array(E) - sparse.diags_array(E.diagonal())
        couplings = sparse.csr_array(couplings + _typical(A.diagonal() / masses) * off_diagonal)
    rates = sparse.csr_array(scale_entries(couplings, 1 / masses, np.ones(len(masses))), copy=True)
    rates.eliminate_zeros()
    return rates


def _inside_parts(rates: sparse.csr_array, parts: np.ndarray, inputs: np.ndarray, is_even: bool) -> np.ndarray | None:
    """Osborne's iteration alone mends a jump in units only near the jump, so it also starts from a symmetrised matrix.

    Convection looks just like steadily growing units, and symmetrising it would do harm. C tells the two apart where it
    drives many states; otherwise the jumps between neighbours must explain the spread.
    """
    entries = rates.tocoo()
    kept = parts[entries.row] == parts[entries.col]
    inside = sparse.csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), shape=rates.shape)
    if is_even and not _is_graded(inputs):
        return None
    symmetrized, jump = _symmetrizing(inside)
    local = np.zeros(len(parts)) if is_even else _osborne(inside, np.zeros(len(parts)))
    far = _osborne(inside, symmetrized)
    driven = inputs > 0
    if driven.sum() - len(np.unique(parts[driven])) >= 8:
        far_scatter, local_scatter = (_scatter(np.log(inputs[driven]) - u[driven], parts[driven]) for u in (far, local))
        is_plausible = far_scatter < local_scatter + (-1 if is_even else 0.3)
    else:
        is_plausible = not is_even and np.ptp(symmetrized) <= 1.5 * jump + 3
    if is_plausible and _similar(inside, far).sum() <= 2 * _similar(inside, local).sum():
        return far
    return None if is_even else local


def _symmetrizing(rates: sparse.csr_array) -> tuple[np.ndarray, float]:
    """The scales that make entry (i, j) equal (j, i) along a spanning forest, and the largest step between two."""
    n = rates.shape[0]
    root = rates.sqrt()
    steps = sparse.csr_array(root * sparse.csr_array((1 / root.data, root.indices, root.indptr), shape=(n, n)).T)
    links = _trusted_links(sparse.csr_array(root * root.T))
    count, trees = connected_components(links, directed=False)
    # One search covers all trees, from an extra node that is joined to a node of each.
    firsts = np.unique(trees, return_index=True)[1]
    pointers, indices = np.append(links.indptr, links.nnz + count), np.append(links.indices, firsts)
    graph = sparse.csr_array(
        (np.ones(len(indices)), indices.astype(np.int32), pointers.astype(np.int32)), (n + 1, n + 1)
    )
    parents = breadth_first_order(graph, n)[1][:n]
    parents[firsts] = firsts
    children = np.flatnonzero(parents != np.arange(n))
    scales = np.zeros(n)
    if len(children):
        scales[children] = np.log(steps[children, parents[children]])
    jump = float(np.abs(scales).max())
    while (parents != parents[parents]).any():  # sums along the paths, doubling their length each time
        scales, parents = scales + scales[parents], parents[parents]
    return _centred(scales, trees).clip(-_WIDEST, _WIDEST), jump


def _trusted_links(strengths: sparse.csr_array) -> sparse.csr_array:
    """Without the faint ones, unless they alone hold the graph together. No change of units alters a link's strength.

    The far entries of a computed matrix, such as an exponential, are mostly error, and so is the ratio of two of them.
    """
    entries, n = strengths.tocoo(), strengths.shape[0]
    strongest = _largest(entries.data, entries.row, n)
    is_faint = entries.data < _FAINT_LINK * np.minimum(strongest[entries.row], strongest[entries.col])
    if not is_faint.any():
        return strengths
    costs = 1 + np.log(strongest.max()) - np.log(strengths.data)
    needed = minimum_spanning_tree(sparse.csr_array((costs, strengths.indices, strengths.indptr), shape=(n, n)))
    strong = sparse.csr_array((entries.data[~is_faint], (entries.row[~is_faint], entries.col[~is_faint])), (n, n))
    return sparse.csr_array(strong + needed + needed.T)


def _osborne(rates: sparse.csr_array, scales: np.ndarray) -> np.ndarray:
    """Equal row and column sums, for all states at once. Half steps keep that from oscillating."""
    diagonal = rates.diagonal()
    couplings, t = sparse.csr_array(rates - sparse.diags_array(diagonal)), np.exp(scales)
    transposed = couplings.T
    for _ in range(int(np.clip(1e6 / (1 + rates.nnz), 60, 600))):
        rows, columns = couplings @ t / t, transposed @ (1 / t) * t
        uneven = np.maximum(rows, columns) + diagonal > _SETTLED_IMBALANCE * (np.minimum(rows, columns) + diagonal)
        uneven &= (rows > 0) & (columns > 0)
        if not uneven.any():
            break
        t[uneven] *= (rows[uneven] / columns[uneven]) ** 0.25
    return np.log(t)


def _between_parts(rates: sparse.csr_array, parts: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Scales under which as much flows into each part as into any other, from C and from the parts upstream."""
    entries, count = rates.tocoo(), int(parts.max()) + 1
    to, source = parts[entries.row], parts[entries.col]
    inside = to == source
    speeds = np.bincount(to[inside], entries.data[inside], count) / np.bincount(parts)
    roots = np.sqrt(np.where(speeds > 0, speeds, _typical(speeds)))
    links, link = np.unique(to[~inside].astype(np.int64) * count + source[~inside], return_inverse=True)
    to, source = np.divmod(links, count)
    gains = _largest(entries.data[~inside], link, len(links)) / roots[to] / roots[source]
    # The parts are numbered along the flow, so this matrix is triangular and does not fill.
    flow = sparse.eye_array(count) - sparse.csc_array((gains, (to, source)), shape=(count, count))
    sizes = _largest(inputs, parts, count)
    sizes = splu(sparse.csc_matrix(flow), permc_spec="NATURAL", diag_pivot_thresh=0).solve(sizes / sizes.max())
    if not np.isfinite(sizes).all():
        return np.zeros(count)
    return np.log(np.maximum(sizes, sizes[sizes > 0].min()))


def _similar(rates: sparse.csr_array, scales: np.ndarray) -> Any:
    return scale_entries(rates, np.exp(-scales), np.exp(scales))


def _largest(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    largest = np.zeros(count)
    np.maximum.at(largest, groups, values)
    return largest


def _centred(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    return values - (np.bincount(groups, values) / np.maximum(np.bincount(groups), 1))[groups]


def _scatter(values: np.ndarray, groups: np.ndarray) -> float:
    return float(_centred(values, groups).std())


def _typical(values: np.ndarray) -> float:
    """The geometric mean of the positive ones."""
    return float(np.exp(np.log(values[values > 0]).mean())) if values.any() else 1.0


def _spread(values: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        return float(values.max() / values[values > 0].min()) if values.any() else 1.0
