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
from ..verdict.thresholds import ACCURATE, TIGHTEST_RESIDUAL
from ..verdict.wording import about_spectrum
from .model import Model

_USUAL_TOL = 1e-18  # `missed` goes with its root, and this spares most models a further solve
_PROBING_TOL = 1e-8  # where modes may oscillate, each digit can take hundreds of columns, and few may be needed
_LOOSENING = 1e4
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
    tol = _USUAL_TOL if model.is_hermitian else _PROBING_TOL
    factors = _factors(model, tol)
    pair = _pair(*factors)
    while (improvable := [each.residual for each in factors if each.residual <= tol]) and tol > _LAST_TOL:
        if is_done(pair) or pair.missed <= pair.noise:
            break
        aim = max(harmless(pair), pair.noise) / 4
        # A rough pair lacks the small values, and so aims too low.
        lowest = _USUAL_TOL if tol > _USUAL_TOL else _LAST_TOL
        earlier, tol = tol, max(lowest, max(improvable) * min(_LEAST_TIGHTENING, (aim / pair.missed) ** 2))
        factors = [_factor(each.model, tol) if each.residual <= earlier else each for each in factors]
        if not (tighter := _pair(*factors)).missed < pair.missed / 2:
            break
        pair = tighter if earlier == _PROBING_TOL else _compared(tighter, pair)
    if pair.is_dense:  # it cannot be tightened, so other rounding errors have to show what is noise
        return _compared(pair, _pair(*_factors(model.reversed(), tol)))
    looser = _LOOSENING * max(TIGHTEST_RESIDUAL, *(each.residual for each in factors))
    if pair.changes is None and not is_done(pair) and pair.missed > pair.noise and looser < ACCURATE:
        # A solve is at its floor, so a looser one has to confirm it.
        return _compared(pair, _pair(*_factors(model, looser)))
    return pair


class _Factor(NamedTuple):
    model: Model
    Z: np.ndarray
    uncertainty: np.ndarray
    is_dense: bool
    residual: float
    """As the iteration has it. Only if that is within the tolerance can a lower one give a better factor."""


def _factors(model: Model, tol: float) -> list[_Factor]:
    return [_factor(each, tol) for each in (model, model.dual())]


def _factor(model: Model, tol: float) -> _Factor:
    solution, outcome = gramian(model, tol)
    kept = solution.D > 0
    uncertainty = np.zeros(model.n) if outcome.is_direct or not solution.residual else outcome.uncertainty
    if uncertainty is None:
        raise InputError(f"a Gramian of the model could not be computed: {solution.message}")
    Z = solution.Z[:, kept] * np.sqrt(solution.D[kept])
    return _Factor(model, Z, uncertainty, outcome.is_direct, math.inf if outcome.is_direct else outcome.estimate)


def _pair(reach: _Factor, observe: _Factor) -> Pair:
    E = reach.model.E
    weighed, weighed_dual = (each.Z if E is None else multiply(each.model.E, each.Z) for each in (reach, observe))
    U, values, Vh = np.linalg.svd(inner(observe.Z, weighed), full_matrices=False)
    # Each Gramian's error as the other Gramian sees it, and a mode that both lack.
    both = reach.uncertainty if E is None else abs(E) ** 2 @ reach.uncertainty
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
