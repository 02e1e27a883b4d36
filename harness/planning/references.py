"""Compute the reference for a study's errors: solve by several methods until two agree far below the runs' errors.

Each solve is a guarded call of its own, so a method that runs out of time or memory only gives way to the next.
"""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import permutations
from typing import Any

from ...problems import Problem
from ..workers import reference
from ..workers.limits import Failure, Limits
from ..workers.process import Worker
from ..workers.reference import Candidate, Reference
from .batch import Batch

TOL = 1e-13
GOOD_ENOUGH, USELESS, ROUNDING = 1e-9, 1e-2, 1e-14
"""Accuracies: one that ends the search, one at which there is no reference, and the best that is ever claimed."""
SAFETY = 2
"""Two solutions with errors of like size can lie closer to each other than to the truth."""
DENSE_IS_QUICK, DENSE_IS_AFFORDABLE, ALWAYS_FACTORIZABLE = 400, 2000, 20_000
"""Numbers of states."""
MOST_STEPS_WITH_POLES = 300


class References:
    """Computes each problem's reference once, whichever thread asks first, and drops it after its last batch."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._uses_left = Counter(batch.case.fingerprint for batch in batches if batch.needs_reference)
        self._locks = {fingerprint: threading.Lock() for fingerprint in self._uses_left}
        self._kept: dict[str, Reference] = {}

    def take(self, batch: Batch, problem: Problem | Failure, worker: Worker) -> Reference | None:
        if not batch.needs_reference or isinstance(problem, Failure):
            return None
        with self._locks[key := batch.case.fingerprint]:
            if key not in self._kept:
                self._kept[key] = compute_reference(problem, worker, batch.limits.for_loading)
            self._uses_left[key] -= 1
            return self._kept[key] if self._uses_left[key] else self._kept.pop(key)


def compute_reference(problem: Problem, worker: Worker, limits: Limits) -> Reference:
    search = _Search(problem, worker, limits)
    found = Reference("")
    for options in search.methods():
        search.add(options)
        if (found := search.best()).accuracy <= GOOD_ENOUGH:
            break
    return found


class _Search:
    def __init__(self, problem: Problem, worker: Worker, limits: Limits) -> None:
        self._problem, self._worker, self._limits = problem, worker, limits
        self._estimates: dict[Candidate, float | None] = {}
        self._distances: dict[frozenset[Candidate], float] = {}
        self._bounded: set[Candidate] = set()
        """Those whose estimate is a proven bound."""
        self._failures: list[Failure] = []
        self._states = len(problem.C) + (0 if problem.F is None else len(problem.F))
        self._may_factorize = self._states <= ALWAYS_FACTORIZABLE

    def methods(self) -> Iterator[dict[str, Any]]:
        """Those that no strategy runs come first. For a large model, `auto` tells whether factorising pays."""
        n = self._states
        if n <= DENSE_IS_QUICK:
            yield {"method": "dense"}
        if not self._may_factorize:
            yield {}
        with_poles = {"max_iter": MOST_STEPS_WITH_POLES, "balance": True}
        if self._may_factorize:
            yield {"method": "adi"}
            yield {"space": "rational", **with_poles}
            if DENSE_IS_QUICK < n <= DENSE_IS_AFFORDABLE:
                yield {"method": "dense"}
            yield {"space": "extended", **with_poles}
        if len(self._estimates) < 2:
            yield {"space": "polynomial", "strategy": "galerkin", "balance": True}

    def add(self, options: dict[str, Any]) -> None:
        found = self._call(reference.candidate, self._problem, {"tol": TOL, **options})
        if found is None:
            return
        for other in self._estimates:
            # One method that ran twice would agree with itself.
            if other.name != found.name or "strategy" in options:
                apart = self._call(reference.distance, found.factors, other.factors)
                self._distances[frozenset((found, other))] = math.inf if apart is None else apart
        self._may_factorize |= found.factorizations > 0
        self._estimates[found] = None
        if reference.estimate_is_bound(self._problem, found.factors):
            self._bounded.add(found)
        if self._may_factorize:
            self._estimates[found] = self._call(reference.error_estimate, self._problem, found.factors)

    def best(self) -> Reference:
        pairs = [pair for pair in permutations(self._estimates, 2) if frozenset(pair) in self._distances]
        if not pairs:
            cause = f": {self._failures[0].status}, {self._failures[0].message}" if self._failures else ""
            return Reference(f"no reference, as fewer than two methods solved the equation{cause}")
        chosen, witness = min(
            pairs, key=lambda pair: (self._accuracy(*pair), self._estimates[pair[0]] or pair[0].residual)
        )
        accuracy, apart = self._accuracy(chosen, witness), self._distances[frozenset((chosen, witness))]
        evidence = f"{chosen.name} with a residual of {chosen.residual:.0e}, {apart:.0e} from {witness.name}"
        if not accuracy < USELESS:
            return Reference(f"no reference, as the best may be off by {accuracy:.0e}: {evidence}")
        if self._estimates[chosen] is None:
            evidence += "; a slow mode that both miss would go unnoticed"
        return Reference(evidence, chosen.factors, accuracy)

    def _accuracy(self, chosen: Candidate, witness: Candidate) -> float:
        estimate, apart = self._estimates[chosen], self._distances[frozenset((chosen, witness))]
        if estimate is not None and chosen in self._bounded:  # then a poor witness does not count against it
            apart = min(apart, estimate)
        return max(SAFETY * apart, estimate or 0, ROUNDING)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        self._worker.start()
        reply = self._worker.call(self._limits, function, *arguments)
        if isinstance(reply, Failure):
            self._failures.append(reply)
            return None
        return reply
