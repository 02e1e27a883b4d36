"""Tell a regression from noise, in pairs of a new run and an old one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...reports.analysis import evidence
from ...reports.analysis.evidence import Evidence
from ...reports.analysis.judging import cost_of, judge_runs, judge_seeds
from ...reports.analysis.metrics import STEPS, TIME
from ...reports.analysis.pairing import CASE, SETUP, Pair, Row, values_of
from ...reports.text import duration

GROSS_FACTOR, GROSS_SECONDS = 2.0, 0.05
"""What counts as a regression even where the repeats are too few to decide."""
STEP_NOISE = 0.1
"""Rounding alone moves the steps of a restarted solve by up to 8%."""
MEMORY_NOISE_BYTES = 16 * 2**20


class Judgement(NamedTuple):
    pair: Pair
    time: Evidence | None
    """New over old, where the two can be compared."""
    regression: bool
    findings: list[str]


def judge(
    pair: Pair, old_seconds: ArrayLike, new_seconds: ArrayLike, threshold: float, batch: Sequence[Pair]
) -> Judgement:
    """`threshold` is the growth in time or memory that is accepted. `batch` was timed in turn with the new run."""
    new, old = pair
    if old.status != "converged" or new.status != "converged":
        finding = f"{old.status} on both sides" if old.status == new.status else f"{old.status} -> {new.status}"
        return Judgement(pair, None, old.status == "converged" and new.status != "unavailable", [finding])
    time, slower, notes = None, False, {}
    if old.shared_machine != new.shared_machine:
        notes["time not judged: one side shared its machine"] = True
    elif doubt := new.doubt or old.doubt:
        notes[f"time not judged: {doubt}"] = True
    elif bool(old.call_seconds) != bool(new.call_seconds):
        notes["time not judged: one side has the rival's own clock"] = True
    elif old.seconds_min and new.seconds_min:
        time = evidence.judge_unpaired(new_seconds, old_seconds, min(threshold, evidence.MARGIN))
        worse, beyond = time.verdict == evidence.WORSE, time.ratio > 1 + threshold
        gross = _exceeds(old.seconds_max, new.seconds_min, max(threshold, GROSS_FACTOR - 1), GROSS_SECONDS)
        slower = gross or (worse and beyond and not _looks_busy(pair, batch, threshold))
        if new.call_seconds:
            notes[
                f"by its own clock; the whole call took {duration(old.call_seconds)} -> {duration(new.call_seconds)}"
            ] = True
        notes["within the threshold"] = worse and not beyond
        notes["in wall time only: a busy machine?"] = worse and beyond and not slower
        notes["needs more repeats"] = beyond and not worse and not slower
    same_method = old.peak_method == new.peak_method
    more_memory = same_method and _exceeds(old.peak_bytes, new.peak_bytes, threshold, MEMORY_NOISE_BYTES)
    more_steps = _exceeds(old.iterations, new.iterations, STEP_NOISE, 1)
    findings = {
        "slower": slower,
        **notes,
        "more steps": more_steps,
        "fewer steps": _exceeds(new.iterations, old.iterations, STEP_NOISE, 1),
        "more memory": more_memory,
        "less memory": same_method and _exceeds(new.peak_bytes, old.peak_bytes, threshold, MEMORY_NOISE_BYTES),
        "memory not judged: measured in two ways": not same_method,
    }
    # More steps in less time is a trade, such as checking the residual less often.
    regression = slower or more_memory or (more_steps and not (time and time.verdict == evidence.BETTER))
    return Judgement(pair, time, regression, [finding for finding, holds in findings.items() if holds])


def over_seeds(judgements: Sequence[Judgement]) -> Iterator[tuple[Row, int, Evidence, Evidence | None]]:
    """For each case that was timed with several seeds: a new run, their number, and the ratios in time and steps."""
    cases: dict[tuple, list[tuple[Pair, Evidence]]] = {}
    for pair, time, _, _ in judgements:
        if time:
            case = values_of(pair.run, [name for name in (*CASE, *SETUP) if name != "seed"])
            cases.setdefault(case, []).append((pair, time))
    for seeds in cases.values():
        if len(seeds) > 1:
            pairs, times = zip(*seeds, strict=True)
            steps = None
            if all(cost_of(run, STEPS) for pair in pairs for run in pair):
                steps = judge_seeds([judge_runs(new, old, STEPS, {}) for new, old in pairs], STEPS)
            yield pairs[0].run, len(seeds), judge_seeds(times, TIME), steps


def _looks_busy(pair: Pair, batch: Sequence[Pair], threshold: float) -> bool:
    """Other programs stretch the wall time of all long solves in a batch alike, but hardly their CPU time."""
    kept_pace = (
        new.seconds <= (1 + threshold / 2) * old.seconds
        for new, old in batch
        if new.seconds and (old.seconds or 0) >= pair.reference.seconds / 2
    )
    return not _exceeds(pair.reference.cpu_seconds, pair.run.cpu_seconds, threshold / 2, 0) and not any(kept_pace)


def _exceeds(before: float | None, after: float | None, relative: float, absolute: float) -> bool:
    return before is not None and after is not None and after - before > max(relative * before, absolute)
