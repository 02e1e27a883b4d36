"""Both Gramians of a model and their Hankel singular values, to the accuracy that a caller needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..api import solution_of
from ..blocks import EPS, inner, squared_lengths
from ..equations.arguments import equation_of
from ..errors import InputError
from ..settings import Settings
from ..solution import Solution
from ..system.products import multiply
from ..verdict.outcome import Outcome, Spectrum
from ..verdict.wording import about_spectrum
from .model import Model

_FIRST_TOL = 1e-18  # `missed` goes with its root, and this spares most models a second solve
_LOOSER_TOL = 1e-11
_LAST_TOL = 1e-38  # thorough ADI has no rounding floor in its residual; by now the factors themselves have one
_LEAST_TIGHTENING = 1e-2
_NO_GRAMIAN = (Spectrum.UNSTABLE, Spectrum.ANTI_STABLE)


def gramian(model: Model, tol: float) -> tuple[Solution, Outcome]:
    """Of controllability, with the model's outputs settled. Raises InputError if there is none."""
    equation = equation_of(model.A, model.B, model.E, discrete=model.discrete)
    solution, outcome = solution_of(equation, Settings(tol=tol), outputs=model.C)
    if solution.status in ("breakdown", "unusable") or (outcome.finding and outcome.finding.kind in _NO_GRAMIAN):
        reason = solution.message
        if outcome.finding:  # without the rest of the message, which speaks of a tolerance that the caller never gave
            anti_stable = "A is anti-stable; negate it if its sign is wrong"
            reason = about_spectrum(outcome.finding, model.discrete, solution.converged) or anti_stable
        raise InputError(f"the model has no Gramians that can be computed: {reason}")
    return solution, outcome


@dataclass(frozen=True)
class Pair:
    """Z_o* E Z_c = U diag(values) V*, for factors of the two Gramians."""

    reach: np.ndarray
    """Z_c V."""
    observe: np.ndarray
    """Z_o U."""
    values: np.ndarray
    noise: float
    """The size of the rounding errors in the product of the factors."""
    missed: float
    """A bound on the Hankel value of a mode that an iteration has missed. Its square bounds the squares' errors."""
    is_dense: bool
    changes: np.ndarray | None = None
    """Of the values, since another solve with other errors."""

    def leading(self, count: int) -> np.ndarray:
        """That many values, with zeros for those that the factors lack."""
        return np.pad(self.values[:count], (0, max(0, count - len(self.values))))

    def settled(self, rtol: float) -> np.ndarray:
        """Two solves that agree prove nothing if both miss a mode, so that counts only if no such mode would show."""
        values = self.values
        is_bounded = (self.missed <= math.sqrt(rtol) * values) & (not self.is_dense)
        agrees = self.changes is not None and (self.changes <= rtol * values / 2) & (self.missed <= values)
        return (is_bounded | agrees) & (self.noise <= rtol * values)


def gramian_pair(model: Model, harmless: Callable[[Pair], float], is_done: Callable[[Pair], bool]) -> Pair:
    """Tighten the solves until `is_done`, or as far as helps. `harmless` says how low `missed` should get for that."""
    tol, pair = _FIRST_TOL, _pair(model, _FIRST_TOL)
    if pair.is_dense:  # nothing can be tightened, so other rounding errors have to show what is noise
        return _compared(pair, _pair(model.reversed(), tol))
    while not is_done(pair) and tol > _LAST_TOL and pair.missed > pair.noise:
        aim = max(harmless(pair), pair.noise) / 4
        tol = max(_LAST_TOL, tol * min(_LEAST_TIGHTENING, (aim / pair.missed) ** 2))
        tighter = _pair(model, tol)
        if not tighter.missed < pair.missed / 2:  # a projection is at its floor, so a looser solve has to confirm it
            return pair if pair.changes is not None else _compared(pair, _pair(model, _LOOSER_TOL))
        pair = _compared(tighter, pair)
    return pair


class _Factor(NamedTuple):
    Z: np.ndarray
    uncertainty: np.ndarray
    is_dense: bool


def _factor(model: Model, tol: float) -> _Factor:
    solution, outcome = gramian(model, tol)
    kept = solution.D > 0
    uncertainty = np.zeros(model.n) if outcome.is_direct or not solution.residual else outcome.uncertainty
    if uncertainty is None:
        raise InputError(f"a Gramian of the model could not be computed: {solution.message}")
    return _Factor(solution.Z[:, kept] * np.sqrt(solution.D[kept]), uncertainty, outcome.is_direct)


def _pair(model: Model, tol: float) -> Pair:
    dual = model.dual()
    reach, observe = _factor(model, tol), _factor(dual, tol)
    weighed, weighed_dual = (
        factor.Z if each.E is None else multiply(each.E, factor.Z) for each, factor in ((model, reach), (dual, observe))
    )
    U, values, Vh = np.linalg.svd(inner(observe.Z, weighed), full_matrices=False)
    # Each Gramian's error as the other Gramian sees it, and a mode that both lack.
    both = reach.uncertainty if model.E is None else abs(model.E) ** 2 @ reach.uncertainty
    missed = (
        reach.uncertainty @ squared_lengths(weighed_dual.T)
        + observe.uncertainty @ squared_lengths(weighed.T)
        + (both * observe.uncertainty).max()
    )
    return Pair(
        reach.Z @ Vh.conj().T,
        observe.Z @ U,
        values,
        noise=EPS * float(np.linalg.norm(weighed, axis=1) @ np.linalg.norm(observe.Z, axis=1)),
        missed=math.sqrt(missed),
        is_dense=reach.is_dense or observe.is_dense,
    )


def _compared(pair: Pair, other: Pair) -> Pair:
    return replace(pair, changes=np.abs(pair.values - other.leading(len(pair.values))))
