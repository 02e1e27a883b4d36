"""Two ways to choose ADI's poles. Each ends when it has nothing more to offer."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import scipy.linalg

from ...blocks import inner
from ...spaces.costs import Costs
from ...system.forecast import Interval
from ...system.pencil import Pencil
from ...system.products import multiply
from .recurrence import Recurrence

_PROBING_STEPS = 3
_PROBED_RANGE = 5  # how far below a pole its steps show the spectrum
_REPLANS = 6
_ZERO = 1e-14  # of the largest eigenvalue; ADI would solve a singular equation as rounding has perturbed it
_EXTRA_POLES = 6
_RECENT_COLUMNS = 20
_FAIR_TRIAL = 400  # steps; after that, the residual must halve in each stretch
_STRETCH = 100
_MOST_COLUMNS = 2000
_DIVERGED = 1e30


def cycled(
    recurrence: Recurrence, pencil: Pencil, costs: Costs, goal: float, *, is_corrected: bool
) -> Iterator[complex]:
    """For a Hermitian pencil: a few real poles, each factorised once. The lowest comes first, and checks the forecast.

    The order of the steps does not change X. So where the factorisations are too large to keep them all, the lower
    poles take their whole share at once, and the sweeps go over the others. If that falls short, they come back.
    """
    spectrum, width, digits = costs.forecast.spectrum, recurrence.W.shape[1], -math.log10(goal)
    assert spectrum is not None
    taken: Counter[float] = Counter()
    gains: dict[float, float] = {}
    modes: dict[float, float] = {}
    zero = _ZERO * spectrum.high

    def reused(pole: float) -> float:
        return next((known for known in taken if abs(math.log(known / pole)) < 0.5), pole)

    def sweep_over(poles: list[float]) -> Iterator[float]:
        """Those that gained most last time come first, so that the last sweep ends soon."""
        for pole in sorted(poles, key=lambda pole: -gains.get(pole, math.inf)):
            before = recurrence.residual
            yield pole
            gains[pole], modes[pole] = before - recurrence.residual, recurrence.slowest

    plan = costs.adi_plan(spectrum, width, digits, is_corrected)
    for _ in range(_REPLANS):
        recurrence.reserve(recurrence.Z.shape[1] + width * math.ceil(plan.steps))
        lowest, probes = plan.poles[0], []
        for _ in range(_PROBING_STEPS):
            known = recurrence.Z.shape[1]
            yield lowest
            probes.append(recurrence.Z[:, known:] @ np.linspace(1, 0.5, recurrence.Z.shape[1] - known))
        taken[lowest] = _PROBING_STEPS
        if not (low := _lowest_eigenvalue(pencil, np.array(probes).T)) > zero:
            return
        plan = costs.adi_plan(Interval(min(low, spectrum.high), spectrum.high), width, digits, is_corrected)
        if plan.poles[0] > lowest / _PROBED_RANGE:
            break
    poles, sweeps = [reused(pole) for pole in plan.poles], math.ceil(plan.steps / len(plan.poles))
    freed, poles = poles[: -costs.factorizations_kept], poles[-costs.factorizations_kept :]
    for pole in freed:
        yield from [pole] * (sweeps - taken[pole])
        recurrence.solvers.clear()
    for sweep in range(sweeps + 1 if freed else _PROBING_STEPS):
        yield from sweep_over([pole for pole in poles if sweep >= taken[pole]])
    while len(poles) <= len(plan.poles) + _EXTRA_POLES:
        taken.update(poles)
        before = recurrence.residual
        yield from sweep_over(poles)
        if recurrence.residual < before * plan.reduction**0.6:
            continue
        # A sweep that disappoints brings back the freed poles, or one more where it served the residual worst.
        slowest = max(modes.values(), key=lambda mode: math.prod(abs((mode - pole) / (mode + pole)) for pole in poles))
        if not (freed or zero < slowest < math.inf):
            return
        poles, freed = poles + (freed or [reused(slowest)]), []


def from_ritz_values(recurrence: Recurrence, pencil: Pencil) -> Iterator[complex]:
    """For any pencil: on the span of the latest columns, the mirror image of the mode with most of the residual."""
    history: list[float] = []
    while len(history) < _FAIR_TRIAL or min(history[-_STRETCH:]) < min(history[-2 * _STRETCH : -_STRETCH]) / 2:
        history.append(recurrence.residual)
        W, Z = recurrence.W, recurrence.Z
        if Z.shape[1] > min(_MOST_COLUMNS, len(Z)) or recurrence.residual > _DIVERGED:
            return
        recent = Z[:, -max(_RECENT_COLUMNS, 4 * W.shape[1]) :] if Z.shape[1] else np.hstack([W, multiply(pencil.A, W)])
        U = scipy.linalg.orth(recent / np.maximum(np.linalg.norm(recent, axis=0), 1e-150), 1e-12)
        Q, R = np.linalg.qr(pencil.times_E(U))
        values, vectors = np.linalg.eig(np.linalg.solve(R.T, inner(Q, multiply(pencil.A, U)).T).T)
        shares = np.linalg.norm(np.linalg.pinv(vectors) @ inner(Q, W), axis=1)
        value = complex(values[np.argmax(shares * (values != 0))])
        is_real = abs(value.imag) <= 1e-2 * abs(value.real)
        recurrence.solvers.clear()
        yield abs(value) if is_real else complex(max(abs(value.real), 1e-8 * abs(value)), value.imag)


def _lowest_eigenvalue(pencil: Pencil, probes: np.ndarray) -> float:
    """Of −A, from above, by its Ritz values. Raises LinAlgError if E is not definite."""
    U = scipy.linalg.orth(probes / np.linalg.norm(probes, axis=0), 1e-7)
    return float(scipy.linalg.eigh(-inner(U, multiply(pencil.A, U)), inner(U, pencil.times_E(U)))[0][0])
