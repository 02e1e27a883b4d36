"""Two ways to choose ADI's poles. Each ends when it has nothing more to offer."""

import math
from collections import Counter
from collections.abc import Generator, Iterator

import numpy as np
import scipy.linalg

from ...blocks import inner
from ...spaces.costs import AdiPlan, Costs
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
COLUMN_LIMITS = (500, 2000)  # between these, it stops at as many columns as there are states
DIVERGED = 1e30


class CycledPoles:
    """For a Hermitian pencil: a few real poles, each factorised once, in sweeps.

    The order of the steps does not change X. So where the factorisations are too large to keep them all, the lower
    poles take their whole share at once, and the sweeps go over the others. If that falls short, they come back.
    """

    def __init__(self, recurrence: Recurrence, pencil: Pencil, costs: Costs, goal: float, is_corrected: bool) -> None:
        assert costs.forecast.spectrum is not None
        self._recurrence, self._pencil, self._costs = recurrence, pencil, costs
        self._spectrum, self._digits, self._is_corrected = costs.forecast.spectrum, -math.log10(goal), is_corrected
        self._zero = _ZERO * self._spectrum.high
        self._steps_with: Counter[float] = Counter()
        self._gain_of: dict[float, float] = {}
        """By how much each pole's last step lowered the residual."""
        self._slowest_after: dict[float, float] = {}

    def __iter__(self) -> Iterator[complex]:
        plan = yield from self._probe()
        if plan is None:
            return
        poles, kept = [self._reusing(pole) for pole in plan.poles], self._costs.factorizations_kept
        freed, poles = poles[:-kept], poles[-kept:]
        sweeps = math.ceil(plan.steps / len(plan.poles))
        for pole in freed:
            yield from [pole] * (sweeps - self._steps_with[pole])
            self._recurrence.solvers.clear()
        # The other poles first catch up with the steps that the probing one has had.
        for sweep in range(sweeps + 1 if freed else _PROBING_STEPS):
            yield from self._sweep([pole for pole in poles if sweep >= self._steps_with[pole]])
        yield from self._sweep_until_done(plan, poles, freed)

    def _probe(self) -> Generator[float, None, AdiPlan | None]:
        """Step with the lowest pole, and plan again if that shows a slower mode. None if A is not negative definite."""
        recurrence, high = self._recurrence, self._spectrum.high
        plan = self._plan(self._spectrum)
        for _ in range(_REPLANS):
            recurrence.reserve(recurrence.Z.shape[1] + recurrence.W.shape[1] * math.ceil(plan.steps))
            lowest, probes = plan.poles[0], []
            for _ in range(_PROBING_STEPS):
                known = recurrence.Z.shape[1]
                yield lowest
                probes.append(recurrence.Z[:, known:] @ np.linspace(1, 0.5, recurrence.Z.shape[1] - known))
            self._steps_with[lowest] = _PROBING_STEPS
            if not (low := _lowest_eigenvalue(self._pencil, np.array(probes).T)) > self._zero:
                return None
            plan = self._plan(Interval(min(low, high), high))
            if plan.poles[0] > lowest / _PROBED_RANGE:
                break
        return plan

    def _sweep_until_done(self, plan: AdiPlan, poles: list[float], freed: list[float]) -> Iterator[float]:
        """A sweep that gains much less than planned brings back the freed poles, or adds one at the slowest mode."""
        while len(poles) <= len(plan.poles) + _EXTRA_POLES:
            self._steps_with.update(poles)
            before = self._recurrence.residual
            yield from self._sweep(poles)
            if self._recurrence.residual < before * plan.reduction**0.6:
                continue
            slowest = max(
                self._slowest_after.values(),
                key=lambda mode: math.prod(abs((mode - pole) / (mode + pole)) for pole in poles),
            )
            if not (freed or self._zero < slowest < math.inf):
                return
            poles, freed = poles + (freed or [self._reusing(slowest)]), []

    def _sweep(self, poles: list[float]) -> Iterator[float]:
        """Those that gained most last time come first, so that the last sweep ends soon."""
        for pole in sorted(poles, key=lambda pole: -self._gain_of.get(pole, math.inf)):
            before = self._recurrence.residual
            yield pole
            self._gain_of[pole] = before - self._recurrence.residual
            self._slowest_after[pole] = self._recurrence.slowest

    def _plan(self, spectrum: Interval) -> AdiPlan:
        return self._costs.adi_plan(spectrum, self._recurrence.W.shape[1], self._digits, self._is_corrected)

    def _reusing(self, pole: float) -> float:
        """An earlier pole nearby, if there is one, which saves a factorisation."""
        return next((known for known in self._steps_with if abs(math.log(known / pole)) < 0.5), pole)


def from_ritz_values(recurrence: Recurrence, pencil: Pencil) -> Iterator[complex]:
    """For any pencil: on the span of the latest columns, the mirror image of the mode with most of the residual."""
    history: list[float] = []
    while len(history) < _FAIR_TRIAL or min(history[-_STRETCH:]) < min(history[-2 * _STRETCH : -_STRETCH]) / 2:
        history.append(recurrence.residual)
        W, Z = recurrence.W, recurrence.Z
        if Z.shape[1] > np.clip(len(Z), *COLUMN_LIMITS) or recurrence.residual > DIVERGED:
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
