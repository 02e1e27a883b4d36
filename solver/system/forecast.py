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
_LEVELS_OF_MESH = 10  # the fewest that a search finds in one that is large enough to matter
_LEAST_NESTING = 0.05
_CYCLES_PER_SEPARATING_NODE = 4

_SMALL_WORLD = 1.5  # a diameter over log₂ n, up to which a graph has no slow mode but the constant one
_LARGE_PART = 0.05  # of all states; smaller parts of a graph cost little to factorise
_OUTLIERS = 30  # a Krylov space soon has this many extreme eigenvalues out of its way


class Interval(NamedTuple):
    low: float
    high: float


class _Graph(NamedTuple):
    diameter: float
    separator: float
    """Its size, mostly by the narrowest middle level of a search from a remote node."""
    nesting: float
    """1 for a mesh, whose parts have large separators in turn. A random graph has just one, and costs far less."""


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
        separator = self._graph.separator
        added = (
            _FILL_PER_LEVEL * self._n * math.log2(separator) + _FILL_OF_SEPARATOR * self._graph.nesting * separator**2
        )
        return min(self._n**2, self.entries + added)

    @cached_property
    def flops(self) -> float:
        """Of one LU factorisation."""
        of_separators = _FLOPS_OF_SEPARATOR * self._graph.nesting * self._graph.separator**3
        return min(self._n**3 * 2 / 3, of_separators + 0.7 * self.fill**2 / self._n)

    @cached_property
    def spectrum(self) -> Interval | None:
        """The moduli of the eigenvalues, if the model is like a diffusion. The upper end is nearly a bound."""
        if self._rates is None:
            return None
        sizes, masses = self._rates
        # A consistent mass matrix weighs the fastest modes less than its diagonal does.
        high = float((sizes / masses * np.sqrt(np.clip(self._capacities / masses, 1, 3))).max())
        return Interval(min(low, high), high) if (low := self._slow_end.low) > 0 else None

    @cached_property
    def _slow_end(self) -> Interval:
        """The slowest mode, and the next. They differ if the model is so weakly grounded that it settles as a whole."""
        assert self._rates is not None
        (sizes, masses), leaks = self._rates, self._A @ np.ones(self._n)
        # Diffusion has to cross the graph, unless every state leaks on its own; and no mode is slower than the slowest.
        crossing = slowest = 10 * sizes.sum() / masses.sum() / self._graph.diameter**2
        if (constant := abs(leaks.sum()) / self._capacities.sum()) > 1e-14 * crossing:
            slowest = min(crossing, constant) if crossing else constant
        slowest = max(slowest, float(np.quantile(np.abs(leaks) / np.maximum(self._capacities, masses), 0.1)))
        return Interval(slowest, max(slowest, crossing))

    @cached_property
    def _capacities(self) -> np.ndarray:
        return np.ones(self._n) if self._E is None else np.abs(self._E @ np.ones(self._n))

    @cached_property
    def polynomial_steps_per_digit(self) -> float:
        """A product with A carries information across one edge of its graph; graded rates stretch that."""
        if self.spectrum is None or self._rates is None:
            return self._graph.diameter / 6
        rates = self._rates[0] / self._rates[1]
        high = np.partition(rates, place := max(0, self._n - _OUTLIERS))[place]
        slowest = following = self.spectrum.low
        if self._graph.diameter <= _SMALL_WORLD * math.log2(self._n):
            following = min(self._slow_end.high, self.spectrum.high)
        # One mode far below the others costs only as many more digits as it lies below them.
        by_diffusion = 0.5 * math.sqrt(high / following) * (1 + math.log10(following / slowest) / 6)
        return by_diffusion if self._is_hermitian else max(by_diffusion, self._graph.diameter / 6)

    @cached_property
    def _rates(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The size of each row of A, and its mass."""
        masses = np.ones(self._n) if self._E is None else np.abs(self._E.diagonal())  # type: ignore[union-attr]
        if not (sparse.issparse(self._A) and masses.any()):
            return None
        sizes = abs(self._A) @ np.ones(self._n)
        return np.where(masses > 0, sizes, 0), np.where(masses > 0, masses, masses.max())

    @cached_property
    def _graph(self) -> _Graph:
        if not sparse.issparse(self._A):
            return _Graph(math.inf, self._n, 1.0)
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
        separator = max(search.separator for search in searches)
        if A.nnz < 3 * self._n + 2 * _CYCLES_PER_SEPARATING_NODE * separator:  # nearly a tree, whose levels are wide
            cycles = sparse.triu(pattern + pattern.T, 1).nnz - self._n + connected_components(pattern, False)[0]
            if (by_cycles := 1 + cycles / _CYCLES_PER_SEPARATING_NODE) < separator:
                return _Graph(diameter, by_cycles, _LEAST_NESTING)
        nesting = (self._n / (_LEVELS_OF_MESH * separator)) ** 2
        return _Graph(diameter, separator, min(1.0, max(_LEAST_NESTING, nesting)))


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
