"""Run ADI to a tolerance, and compress its factor."""

import math
from collections.abc import Iterator

import numpy as np

from ...blocks import adjoint, squared_lengths
from ...clock import Clock
from ...equations.formulation import Factors, Formulation
from ...solution import Step
from ...spaces.costs import Costs
from ...system.products import multiply
from ...verdict.outcome import AT_ROUNDING, Outcome
from .correction import Correction, can_be_corrected
from .poles import cycled, from_ritz_values
from .recurrence import Recurrence

_ITERATION_SHARE = 0.7  # of the goal; truncation gets the rest
_PROBES = 12


def solve_by_adi(formulation: Formulation, costs: Costs, tol: float, clock: Clock) -> Outcome | None:
    """None if the iteration does not converge, as when the pencil turns out not to be stable."""
    recurrence, pencil, goal = Recurrence(formulation), formulation.pencil, tol / formulation.margin
    correction = None
    if pencil.is_hermitian and costs.forecast.spectrum:
        if can_be_corrected(formulation):
            correction = Correction(recurrence, formulation.system.rhs_norm)
        poles = cycled(recurrence, pencil, costs, goal, is_corrected=correction is not None)
    else:
        poles = from_ritz_values(recurrence, pencil)
    try:
        with np.errstate(all="ignore"):
            return _iterated(formulation, recurrence, poles, correction, tol, clock)
    except np.linalg.LinAlgError:
        return None


def _iterated(
    formulation: Formulation,
    recurrence: Recurrence,
    poles: Iterator[complex],
    correction: Correction | None,
    tol: float,
    clock: Clock,
) -> Outcome | None:
    goal, width, estimate = tol / formulation.margin, recurrence.W.shape[1], math.inf
    steps: list[Step] = []
    outcome = None
    while True:
        while not estimate <= (target := _ITERATION_SHARE * goal):
            with clock.phase("setup"):
                if (pole := next(poles, None)) is None:
                    return outcome
            with clock.phase("basis"):
                recurrence.step(pole, target)
            estimate = recurrence.residual
            if correction and estimate > target:
                with clock.phase("projected"):
                    estimate = correction.reached(target, len(steps) + 1) or estimate
            steps.append(Step(len(steps) + 1, 1, estimate, clock.seconds, width))
        if not formulation.scaling:  # a second round is unlikely, so the factorisations can make room
            recurrence.solvers.clear()
        with clock.phase("factors"):
            root = correction.root() if correction and estimate < recurrence.residual else None
            factors = _compressed(formulation, recurrence, root, estimate, goal)
        if root is not None and not factors.scaled_residual <= goal:  # rounding has spoilt the correction
            correction, estimate = None, recurrence.residual
            continue
        outcome = Outcome(
            factors=factors,
            estimate=estimate,
            ending=AT_ROUNDING,
            space="rational",
            # Far from normal, rounding X leaves a large residual although each solve, and so X, was accurate.
            error=estimate,
            iterations=len(steps),
            cycles=1,
            steps=list(steps),
        )
        if factors.residual <= tol or not factors.scaled_residual <= goal:
            return outcome
        goal *= max(tol / factors.residual / 4, 1e-4)


def _compressed(
    formulation: Formulation, recurrence: Recurrence, root: np.ndarray | None, estimate: float, goal: float
) -> Factors:
    """Rotate Z·root to its principal axes, and drop those that matter least to the residual, by a random sketch."""
    Z, pencil, gram = recurrence.Z, formulation.pencil, recurrence.gram()
    axes = np.linalg.eigh(gram)[1] if root is None else root @ np.linalg.eigh(adjoint(root) @ gram @ root)[1]
    axes = axes[:, ::-1]
    probes = (np.random.default_rng(0).random((len(Z), _PROBES)) - 0.5) * math.sqrt(12 / _PROBES)
    if pencil.is_hermitian:
        sketch = adjoint(np.hstack([multiply(pencil.A, probes), pencil.times_E(probes)])) @ Z
    else:
        sketch = np.vstack([probes.T @ multiply(pencil.A, Z), probes.T @ pencil.times_E(Z)])
    effects = np.prod(np.linalg.norm((sketch @ axes).reshape(2, _PROBES, -1), axis=1), axis=0)
    tails = np.sqrt(4 * np.cumsum((effects[::-1] / formulation.system.rhs_norm) ** 2))[::-1]
    for slack in (math.sqrt(goal**2 - estimate**2), (goal - estimate) / 100):
        rotated = Z @ axes[:, : max(1, int((tails > slack).sum()))]
        D = squared_lengths(rotated)
        rotated /= np.sqrt(np.where(D > 0, D, 1))
        factors = formulation.factors(rotated, D, trim_within=goal)
        if factors.scaled_residual <= goal:
            break
    return factors
