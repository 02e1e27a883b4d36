"""ADI that goes on until each input, the slow modes and the caller's outputs are right.

Its residual is W W* by a recurrence, which has no rounding floor and keeps a column of W for each input. What X still
lacks is the Gramian of W, whose size is about ‖A⁻¹W‖ ‖E⁻¹W‖. That bounds the error of any output, however small it is.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...blocks import EPS, BlockMap, squared_lengths
from ...verdict.outcome import (
    AT_ROUNDING,
    OUT_OF_COLUMNS,
    STOPPED,
    Ending,
    Factors,
    Outcome,
    Shortfall,
    step_limit_reached,
)
from ...verdict.slow_modes import rounding_error
from ...verdict.thresholds import ROUNDING_SPOILS, SETTLED
from ..audit import input_shares
from ..method import Task
from ..monitor import Monitor
from .compression import without_negligible
from .method import NO_PROGRESS, AdiMethod, judged
from .modal_poles import ModalPoles
from .poles import DIVERGED
from .recurrence import RECURRENCES

_ITERATION_SHARE = 0.5  # of the goal; rounding and compression get the rest
_SAFETY = 100  # for a mode that is less damped, or further from normal, than those seen so far
_CANCELLED = (1e4 * EPS) ** 2  # an output's variance, beside what its states would give if nothing cancelled
_UNBEATEN = 1e-12  # if the columns run out at this residual, no other method is likely to do better
_STRETCH = 25  # rounds of steps, in which the residual must lose this many digits:
_GAIN = 0.3
_MOST_ENTRIES = 1e8  # of Z, which is 800 MB ...
_COLUMN_LIMITS = (2000, 5000)  # ... but within these, as compression takes a minute at the upper one


@dataclass(frozen=True)
class ThoroughAdi:
    name = AdiMethod.name

    def refusal(self, task: Task) -> str:
        return AdiMethod().refusal(task)

    def solve(self, task: Task) -> Outcome:
        with np.errstate(all="ignore"):
            outcome = _Iteration(task).run()
        return judged(task, outcome)


class _State(NamedTuple):
    """Each excess is a ratio to what is allowed, so that 1 is good enough."""

    slow: np.ndarray
    """A⁻¹ W."""
    fast: np.ndarray
    """E⁻¹ W."""
    slow_excess: np.ndarray
    """For each input."""
    fast_excess: np.ndarray
    missing: np.ndarray
    """A bound on what each input's part of X lacks."""
    output_excess: np.ndarray

    @property
    def input_excess(self) -> float:
        return max(self.slow_excess.max(), self.fast_excess.max())

    @property
    def digits_left(self) -> float:
        """It falls with any input's progress at either end. Outputs count for nothing, as they may not be reached."""
        return float(np.log10(np.append(self.slow_excess, self.fast_excess).clip(min=1e-300)).sum())

    @property
    def excess(self) -> float:
        return max(self.input_excess, self.output_excess.max(initial=0))


class _Iteration:
    def __init__(self, task: Task) -> None:
        self._task, self._formulation, self._system = task, task.formulation, task.formulation.system
        self._recurrence, self._monitor = RECURRENCES[type(task.equation)](task.formulation), Monitor(task)
        self._poles = ModalPoles(self._recurrence, self._system, task.costs, task.equation.is_linear)
        self._weights = np.sqrt(self._system.masses)[:, None]
        self._goal = _ITERATION_SHARE * task.settings.tol * self._system.rhs_norm / np.sum(np.abs(self._system.C) ** 2)
        outputs = np.zeros((0, task.equation.n)) if task.outputs is None else task.outputs
        self._outputs, self._counted = outputs, 0
        self._sensitivities = abs(outputs) ** 2 @ self._formulation.uncertainty(1 / self._system.masses)
        # Summed over the columns of Z that have been counted.
        self._output_variances, self._state_variances = np.zeros(outputs.shape[0]), np.zeros(task.equation.n)
        self._trace = 0.0
        self._at_start: list[np.ndarray] = []

    def run(self) -> Outcome:
        try:
            ending, state = self._iterate()
        except np.linalg.LinAlgError:  # a step that fails leaves nothing that is known
            return self._outcome(NO_PROGRESS, None)
        tol = self._task.settings.tol
        is_done = not ending.by_caller and state.input_excess * tol <= max(tol, _UNBEATEN)
        return self._outcome(AT_ROUNDING if is_done else ending, state)

    def _iterate(self) -> tuple[Ending, _State]:
        if (inverse := self._system.inverse) is None:
            raise np.linalg.LinAlgError("A is singular")
        most_columns, history = np.clip(_MOST_ENTRIES / self._system.n, *_COLUMN_LIMITS), []
        while True:
            with self._task.clock.phase("setup"):
                state = self._measured(inverse.solve)
            history.append(state.digits_left)
            if state.excess <= 1:
                return AT_ROUNDING, state
            if len(history) > 2 * _STRETCH and min(history[-_STRETCH:]) > min(history[:-_STRETCH]) - _GAIN:
                return NO_PROGRESS, state
            if self._recurrence.Z.shape[1] > most_columns:
                return OUT_OF_COLUMNS, state
            if stop := self._step(state):
                return stop, self._measured(inverse.solve)

    def _step(self, state: _State) -> Ending | None:
        """One round of steps, aimed at what is furthest from good enough."""
        task, recurrence, steps = self._task, self._recurrence, self._monitor.steps
        for_outputs = min(state.output_excess.max(initial=0), 1e100) * state.missing / state.missing.sum()
        with task.clock.phase("setup"):
            poles = self._poles.next_round(
                state.slow, state.fast, state.slow_excess + for_outputs, state.fast_excess + for_outputs
            )
        for pole, columns in poles:
            if len(steps) >= task.settings.step_limit:
                return step_limit_reached(task.settings)
            with task.clock.phase("basis"):
                recurrence.step_columns(pole, columns)
            if not recurrence.residual < DIVERGED:
                raise np.linalg.LinAlgError("ADI diverges")
            if self._report():
                return STOPPED
        return None

    def _report(self) -> bool:
        recurrence, number = self._recurrence, len(self._monitor.steps) + 1
        Z, signs, width = recurrence.Z, recurrence.signs, recurrence.W.shape[1]
        return self._monitor.report(
            number, 1, recurrence.residual, width, lambda: (self._formulation.from_states(Z), signs)
        )

    def _measured(self, solve_A: BlockMap) -> _State:
        formulation, system, W = self._formulation, self._system, self._recurrence.W
        # In continuous time E's diagonal is near enough to E, and saves a factorisation.
        fast = system.mass.states(system.mass.start(W)) if self._task.equation.discrete else W / self._weights**2
        slow, posed = solve_A(W), formulation.posed_rows(W)
        sizes = [squared_lengths(each) for each in (self._weights * slow, self._weights * fast, W, posed)]
        self._at_start = self._at_start or sizes
        slow_left, fast_left, left = (
            size / self._references(start) for size, start in zip(sizes[:3], self._at_start, strict=False)
        )
        posed_left = sizes[3] / self._at_start[3].mean()
        fast_excess = np.maximum.reduce([fast_left, left * formulation.margin, posed_left]) / self._goal

        self._count_new_columns()
        amplification = self._trace / np.sum(np.sqrt(self._at_start[0]) * np.sqrt(self._at_start[1]))
        missing = _SAFETY * max(amplification, 1 / self._poles.damping) * np.sqrt(sizes[0]) * np.sqrt(sizes[1])
        allowed = SETTLED * np.maximum(np.abs(self._output_variances), self._noise())
        # An output that is still exactly zero is cut off from the inputs, or smaller than any float.
        output_excess = np.divide(self._sensitivities * missing.sum(), allowed, out=0 * allowed, where=allowed > 0)
        return _State(slow, fast, slow_left / self._goal, fast_excess, missing, output_excess)

    def _references(self, sizes: np.ndarray) -> np.ndarray:
        """Each input has its own size to go by. A nonlinear equation mixes the columns, so the smallest counts."""
        smallest = sizes[sizes > 0].min()
        return np.maximum(sizes, smallest) if self._task.equation.is_linear else np.full(len(sizes), smallest)

    def _count_new_columns(self) -> None:
        new, signs = self._recurrence.Z[:, self._counted :], self._recurrence.signs[self._counted :]
        self._counted += new.shape[1]
        self._trace += squared_lengths(self._weights * new).sum()
        if len(self._output_variances) and new.size:
            Z = self._formulation.from_states(new) * self._formulation.scale
            self._output_variances += np.abs(self._outputs @ Z) ** 2 @ signs
            self._state_variances += squared_lengths(Z.T)

    def _noise(self) -> np.ndarray:
        return _CANCELLED * (abs(self._outputs) @ np.sqrt(self._state_variances)) ** 2

    def _outcome(self, ending: Ending, state: _State | None) -> Outcome:
        formulation, estimate, is_done = self._formulation, self._recurrence.residual, ending == AT_ROUNDING
        self._recurrence.solvers.clear()
        has_factors = state is not None and len(self._monitor.steps) and (estimate < 1 or ending.by_caller)
        factors, dropped = self._factors() if has_factors else (formulation.no_factors(), 0.0)
        return Outcome(
            method=ThoroughAdi.name,
            space="rational",
            used_poles=True,
            factors=factors,
            estimate=estimate if has_factors else factors.residual,
            ending=ending,
            error=estimate if is_done else None,
            uncertainty=formulation.uncertainty(state.missing.sum() / self._system.masses + dropped) if state else None,
            shortfall=self._shortfall(state) if state and is_done else None,
            steps=self._monitor.steps,
            diagnostics=self._monitor.diagnostics(),
        )

    def _shortfall(self, state: _State) -> Shortfall:
        is_noise = np.abs(self._output_variances) < self._noise()
        if len(is_noise) and self._system.inverse:
            is_noise |= rounding_error(self._system, self._system.inverse.solve) > ROUNDING_SPOILS
        is_open = ~(state.output_excess <= 1) & ~is_noise
        return Shortfall(
            outputs=tuple(np.flatnonzero(is_noise | is_open).tolist()),
            by_rounding=bool(is_noise.any() and not is_open.any()),
        )

    def _factors(self) -> tuple[Factors, np.ndarray]:
        with self._task.clock.phase("factors"):
            negligible = self._goal * input_shares(self._task).min()
            factors, dropped = without_negligible(self._formulation, self._recurrence, self._outputs, negligible)
            # In the caller's own units, what was dropped can weigh far more than in the balanced ones.
            if factors.worse_residual > self._task.settings.tol >= self._recurrence.residual and negligible > EPS:
                return without_negligible(self._formulation, self._recurrence, self._outputs, 0.0)
            return factors, dropped
