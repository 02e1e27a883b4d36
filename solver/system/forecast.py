"""What a pencil's entries let one guess, in linear time: the size of its factors, and the extent of its spectrum."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from .backends.backend import Speeds
from .inputs import Operator

# Fitted to SuperLU's factors of grids and meshes in one to three dimensions; benchmarks/cost_model.py checks them.
_FILL_PER_LEVEL = 4.0
_FILL_OF_SEPARATOR = 21.0
_FLOPS_OF_SEPARATOR = 25.0

_LARGE_PART = 0.05  # of all states; smaller parts of a graph cost little to factorise
_OUTLIERS = 30  # a Krylov space soon has this many extreme eigenvalues out of its way


class Interval(NamedTuple):
    low: float
    high: float


class Forecast:
    def __init__(self, A: Operator, E: Operator | None, hermitian: bool) -> None:
        self._A, self._E, self._n, self._is_hermitian = A, E, A.shape[0], hermitian
        self.entries = entries(A)

    def factorizing(self, speeds: Speeds) -> float:
        """Seconds for one sparse factorisation."""
        return self._n * speeds.factor_row + self.fill * speeds.factor_entry + self.flops * speeds.flop

    def solving(self, speeds: Speeds, width: int) -> float:
        """Seconds for one block."""
        return (width + speeds.call_columns) * (self.fill * speeds.solve_entry + self._n * speeds.solve_row)

    @cached_property
    def fill(self) -> float:
        """The entries of L and U."""
        if not sparse.issparse(self._A):
            return self.entries
        separator = self._levels[1]
        added = _FILL_PER_LEVEL * self._n * math.log2(separator) + _FILL_OF_SEPARATOR * separator**2
        return min(self._n**2, self.entries + added)

    @cached_property
    def flops(self) -> float:
        """Of one LU factorisation."""
        return min(self._n**3 * 2 / 3, _FLOPS_OF_SEPARATOR * self._levels[1] ** 3 + 0.7 * self.fill**2 / self._n)

    @cached_property
    def spectrum(self) -> Interval | None:
        """The moduli of the eigenvalues, if the model is like a diffusion. The upper end is nearly a bound."""
        if self._rates is None:
            return None
        sizes, masses = self._rates
        ones = np.ones(self._n)
        leaks, capacities = self._A @ ones, masses if self._E is None else np.abs(self._E @ ones)
        # Diffusion has to cross the graph, unless every state leaks on its own; and no mode is slower than the slowest.
        low = 10 * sizes.sum() / masses.sum() / self._levels[0] ** 2
        if (constant := abs(leaks.sum()) / capacities.sum()) > 1e-14 * low:
            low = min(low, constant) if low else constant
        low = max(low, float(np.quantile(np.abs(leaks) / np.maximum(capacities, masses), 0.1)))
        # A consistent mass matrix weighs the fastest modes less than its diagonal does.
        high = float((sizes / masses * np.sqrt(np.clip(capacities / masses, 1, 3))).max())
        return Interval(min(low, high), high) if low > 0 else None

    @cached_property
    def polynomial_steps_per_digit(self) -> float:
        """A product with A carries information across one edge of its graph; graded rates stretch that."""
        if self.spectrum is None or self._rates is None:
            return self._levels[0] / 6
        rates = self._rates[0] / self._rates[1]
        high = np.partition(rates, place := max(0, self._n - _OUTLIERS))[place]
        by_diffusion = 0.5 * math.sqrt(high / self.spectrum.low)
        return by_diffusion if self._is_hermitian else max(by_diffusion, self._levels[0] / 6)

    @cached_property
    def _rates(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The size of each row of A, and its mass."""
        masses = np.ones(self._n) if self._E is None else np.abs(self._E.diagonal())  # type: ignore[union-attr]
        if not (sparse.issparse(self._A) and masses.any()):
            return None
        sizes = abs(self._A) @ np.ones(self._n)
        return np.where(masses > 0, sizes, 0), np.where(masses > 0, masses, masses.max())

    @cached_property
    def _levels(self) -> tuple[float, float]:
        """The diameter of A's graph, and a separator: the narrowest middle level of a search from a remote node."""
        if not sparse.issparse(self._A):
            return math.inf, self._n
        A = sparse.csr_array(self._A)
        pattern = sparse.csr_array((np.ones(A.nnz), A.indices, A.indptr), shape=A.shape)
        searches = [_search(pattern, int(np.argmax(np.diff(A.indptr))))]
        if searches[0].reached < self._n:  # the graph may fall apart, as for the two sides of a Sylvester equation
            labels = connected_components(pattern, directed=False)[1]
            sizes = np.bincount(labels)
            others = np.setdiff1d(np.flatnonzero(sizes > _LARGE_PART * self._n), labels[searches[0].start])
            searches += [_search(pattern, int(np.argmax(labels == label))) for label in others]
        has_seen_most = 2 * sum(search.reached for search in searches) > self._n
        diameter = max(search.diameter for search in searches) if has_seen_most else math.inf
        return diameter, max(search.separator for search in searches)


class _Search(NamedTuple):
    start: int
    reached: int
    diameter: int
    separator: float


def _search(pattern: sparse.csr_array, start: int) -> _Search:
    """Breadth first, in the connected part of `start`, from a node that is far from it."""
    n = pattern.shape[0]
    remote = breadth_first_order(pattern, start, return_predecessors=False)[-1]
    order, parents = breadth_first_order(pattern, remote)
    if 2 * len(order) <= n:  # the search went with the flow of a one-sided pattern
        order, parents = breadth_first_order(pattern, remote, directed=False)
    position = np.empty(n, int)
    position[order] = np.arange(len(order))
    # The nodes on the path back from the last one lie one in each level.
    path = [order[-1]]
    while path[-1] != remote:
        path.append(parents[path[-1]])
    marks: np.ndarray = position[path[::-1]]
    middle = np.diff(marks)[(marks[1:] > 0.3 * len(order)) & (marks[:-1] < 0.7 * len(order))]
    return _Search(start, len(order), len(path), float(middle.min(initial=len(order))))


def entries(X: object) -> int:
    """An operator counts as a sparse matrix."""
    return X.size if isinstance(X, np.ndarray) else getattr(X, "nnz", None) or 10 * X.shape[0]  # type: ignore[attr-defined]
