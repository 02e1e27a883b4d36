"""Try a strategy or a space on small cases, and say what is wrong in its author's terms."""

import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from ...plugins.binding import BoundPlugin
from ...plugins.loading import load_plugin
from ...plugins.registry import installed
from ...plugins.spec import format_spec, parse_spec
from ...problems.solving import solve_problem
from ...solver import ConvergenceWarning, InputError, Solution, Strategy, StrategyError
from ...solver.spaces.plugin import Space
from ..workers.rival import Rival
from .relation import RelationAudit
from .trials import Trial, hermitian_trials, in_other_phases, trials

MOST_STEPS = 25
"""Too few to fill the whole space, where every strategy is exact."""
EARLY_STEPS, SAME_EARLY, SAME_LATER = 7, 1e-5, 1e-2
"""Relative. A wrong transpose may move the residuals only slightly, while the solver's fast kernels blur later ones."""
SCALES = (2.0**60, 2.0**-60)
"""Powers of two change no digit."""

Grade = Literal["ok", "note", "skipped", "FAULT"]
Measurement = tuple[Grade, str]


class CheckResult(NamedTuple):
    check: str
    grade: Grade
    text: str


def check(plugin: BoundPlugin) -> Iterator[CheckResult]:
    """A fault is an error, or a result that depends on what it must not. Slow convergence is only a note."""
    plain, *others = (trial for trial in trials() if isinstance(plugin, Strategy) or trial.space == "polynomial")
    if isinstance(plugin, Space) and plugin.builds_own_basis:
        others += hermitian_trials()
    unused, very_first = plugin.state(), _solution_or_none(plugin, plain)
    yield (first := CheckResult(plain.name, *_try(plugin, plain)))
    if first.grade == "FAULT":
        yield CheckResult("all others", "skipped", "mend the plainest case first")
        return
    yield (second := CheckResult(others[0].name, *_try(plugin, others[0])))
    for trial in others[1:]:
        yield CheckResult(trial.name, *_try(plugin, trial))
    # Nonsymmetric, so that H and its transpose differ, unless the plugin cannot do that trial.
    base = others[0] if second.grade in ("ok", "note") else plain
    reference = cache(lambda: _solve(plugin, base))
    properties: dict[str, Callable[[], Measurement]] = {
        "repeatable": lambda: _repeatable(plugin, base),
        "leaked state": lambda: _leaked_state(plugin, unused, very_first, [plain, *others]),
        "conjugation": lambda: _conjugation(plugin, base, reference()),
        "scale of A": lambda: _scale_of_A(plugin, base, reference()),
        "scale of C": lambda: _scale_of_C(plugin, base, reference()),
    }
    if isinstance(plugin, Space) and not plugin.builds_own_basis:
        del properties["conjugation"]  # a complex pole rightly brings its conjugate for real data only
    for name, examine in properties.items():
        try:
            finding = CheckResult(name, *examine())
        except StrategyError as error:
            finding = CheckResult(name, "FAULT", str(error))
        yield finding
        if name in ("repeatable", "leaked state") and finding.grade == "FAULT":
            yield CheckResult("conjugation, scale", "skipped", "they compare two solves, which must be repeatable")
            return


def _try(plugin: BoundPlugin, trial: Trial) -> Measurement:
    is_space, audit = isinstance(plugin, Space), RelationAudit()
    try:
        solution = _solve(plugin, trial, **({"strategy": audit} if is_space else {}))
        has_restarted = trial.mem_max is None or _has_restarted(solution) or _restarts_if_pressed(plugin, trial)
    except StrategyError as error:
        return "FAULT", f"{error}\n{trial.hint_for(plugin)}".strip()
    except InputError as refusal:  # what cannot apply is no fault
        return "skipped", str(refusal)
    if audit.fault:
        return "FAULT", f"{audit.fault}\n{trial.hint_for(plugin)}".strip()
    residuals = solution.trace.residual
    if not np.isfinite(residuals[:-1] if len(residuals) > 1 else residuals).any():
        singular = "no step has a solution: H + M E_m*, or a matrix that it inverts, is singular."
        return "FAULT", f"{singular}\n{trial.hint_for(plugin)}"
    yardstick = "polynomial" if is_space else "galerkin"
    its_steps = _solve(Strategy.load("galerkin"), trial).iterations
    if not solution.converged:
        slow = f"{solution.status}, where {yardstick} converges in {its_steps} steps:\n{solution.message}"
        return "note", f"{slow}\nIts Arnoldi relation holds, so it is only slow here." if is_space else slow
    steps = f"{solution.iterations} steps ({yardstick}: {its_steps})"
    if not has_restarted:
        return "note", f"{steps}; it keeps within mem_max, so no restart was tried"
    return ("note", f"{steps}; {solution.message}") if solution.message else ("ok", steps)


def _has_restarted(solution: Solution) -> bool:
    """A rule for poles is first asked after a cycle's first step."""
    cycles = solution.trace.cycle
    return bool(((cycles[1:] > 1) & (cycles[1:] == cycles[:-1])).any())


def _restarts_if_pressed(plugin: BoundPlugin, trial: Trial) -> bool:
    """A quick space converges before its basis is full. This limit fits two steps with the block of a second cycle."""
    with suppress(InputError):
        return _has_restarted(_solve(plugin, replace(trial, mem_max=6 * trial.C.shape[1]), tol=1e-13, max_iter=9))
    return False


def _repeatable(plugin: BoundPlugin, trial: Trial) -> Measurement:
    if difference := _difference(_solve(plugin.anew(), trial), _solve(plugin.anew(), trial)):
        return "FAULT", f"two solves of one equation differ: {difference}.\nSeed random numbers."
    return "ok", "two solves of one equation agree"


def _leaked_state(used: BoundPlugin, unused: str, very_first: Solution | None, cases: list[Trial]) -> Measurement:
    """`unused` is its state before any solve, and `very_first` its first solve of the first case."""
    has_changed = used.state() != unused
    for trial in cases if has_changed else cases[:1]:
        fresh = very_first if trial is cases[0] else _solution_or_none(used.anew(), trial)
        if fresh and (difference := _difference_or_error(fresh, used, trial)):
            return "FAULT", (
                f"earlier solves change a later one: in the case {trial.name!r}, {difference}.\n"
                "Keep state on self in a class, which is built anew for each solve, "
                "not in a global, an instance or a default argument."
            )
    if has_changed:
        return "note", "it keeps values between solves, as a cache does, so a study loads it anew for each solve"
    return "ok", "a solve leaves nothing behind"


def _solution_or_none(plugin: BoundPlugin, trial: Trial) -> Solution | None:
    """A failure is reported by the trial itself."""
    with suppress(InputError, StrategyError):
        return _solve(plugin, trial)
    return None


def _conjugation(plugin: BoundPlugin, trial: Trial, reference: Solution) -> Measurement:
    difference = _difference(reference, _solve(plugin, in_other_phases(trial, real=False)))
    if not difference:
        return "ok", "a real equation in complex coordinates gives the same residuals"
    if _difference(reference, _solve(plugin, in_other_phases(trial, real=True))):
        return "note", "not judged: the result depends on rounding, or on the arbitrary signs of the basis vectors"
    return "FAULT", (
        f"a real equation in complex coordinates gives other residuals: {difference}.\n"
        "Write .conj().T for an adjoint, not .T, and drop no imaginary part (.real, or an array of dtype float)."
    )


def _scale_of_A(plugin: BoundPlugin, trial: Trial, reference: Solution) -> Measurement:
    for factor in SCALES:
        scaled = replace(trial, A=factor * trial.A)
        if not (difference := _difference_or_error(reference, plugin, scaled)):
            continue
        for option, rescaled in _with_one_option_scaled(plugin, factor):
            if not _difference_or_error(reference, rescaled, scaled):
                return "note", f"the option {option} has the units of A, so choose it for each problem"
        if isinstance(plugin, Space):
            return "note", f"with A times {factor:.0e}, {difference}.\nA pole or a threshold has the units of A."
        return "FAULT", (
            f"with A times {factor:.0e}, {difference}.\n"
            "M must scale like H, and Y like rhs / H. Make shifts and thresholds relative, as to a norm of p.H."
        )
    return "ok", "scaling A leaves the residuals alone"


def _scale_of_C(plugin: BoundPlugin, trial: Trial, reference: Solution) -> Measurement:
    for factor in SCALES:
        if difference := _difference_or_error(reference, plugin, replace(trial, C=factor * trial.C)):
            return "FAULT", (
                f"with C times {factor:.0e}, {difference}.\n"
                "M must not scale with p.rhs, and Y must. p.residuals and p.residual(M) are relative already."
            )
    return "ok", "scaling C leaves the residuals alone"


def _with_one_option_scaled(plugin: BoundPlugin, factor: float) -> Iterator[tuple[str, BoundPlugin]]:
    """A shift that the user gives, such as radau's sigma, rightly depends on the scale."""
    spec = parse_spec(plugin.spec)
    for option, text in spec.options.items():
        try:
            value = complex(text) * factor
            options = spec.options | {option: str(value if value.imag else value.real)}
            yield option, plugin.load(format_spec(spec.name, spec.target, options), source=plugin.source)
        except (ValueError, StrategyError):  # no number, or not one that can be scaled
            continue


def _difference_or_error(reference: Solution, plugin: BoundPlugin, trial: Trial) -> str:
    try:
        return _difference(reference, _solve(plugin, trial))
    except StrategyError as error:
        return str(error)


def _difference(first: Solution, second: Solution) -> str:
    """Where two residual histories part; empty if they do not."""
    for step, one, other in zip(first.trace.iteration, first.trace.residual, second.trace.residual, strict=False):
        if not np.isclose(one, other, rtol=SAME_EARLY if step <= EARLY_STEPS else SAME_LATER, atol=1e-9):
            return f"the residual at step {step} is {other:.6g} instead of {one:.6g}"
    return ""


def _solve(plugin: BoundPlugin, trial: Trial, **options: Any) -> Solution:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", ConvergenceWarning)
        try:
            parts: dict[str, Any] = {"strategy": "galerkin", "space": trial.space, plugin.NOUN: plugin} | options
            return solve_problem(
                trial.problem, mem_max=trial.mem_max, check="every", **{"max_iter": MOST_STEPS} | parts
            )
        except np.linalg.LinAlgError as error:
            raise StrategyError(f"the solver could not use what it returned: {error}") from error


def load_either(spec: str, is_space: bool) -> BoundPlugin:
    """A rule for poles has the signature of a strategy, so one step tells them apart."""
    if _is_rival(spec):
        raise InputError(f"{spec} is a rival, and not a strategy or a space; run: lyapbench check-rival {spec}")
    name = parse_spec(spec).name
    if is_space or name in installed(Space.GROUP).keys() - installed(Strategy.GROUP).keys():
        return Space.load(spec)
    with suppress(InputError, StrategyError):
        space = Space.load(spec)
        if space.has_form_of_space or _solve(space, trials()[0], max_iter=2).iterations == 2:
            return space.anew()  # those steps may have used up some state
    return Strategy.load(spec)


def _is_rival(spec: str) -> bool:
    """By its name, by being MATLAB code, or by taking A and C first."""
    if spec.partition(",")[0].endswith(".m"):
        return True
    name = parse_spec(spec).name
    if name in installed(Strategy.GROUP) or name in installed(Space.GROUP):
        return False
    if name in installed(Rival.GROUP):
        return True
    with suppress(InputError, StrategyError, TypeError, ValueError):
        function = load_plugin(spec, group=Strategy.GROUP, noun=Strategy.NOUN).value
        return [parameter.upper() for parameter in inspect.signature(function).parameters][:3] == ["A", "C", "E"]
    return False
