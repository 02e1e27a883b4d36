"""The one rule of evidence: a ratio of costs, its 95% interval, and a verdict.

All of it works on logarithms, so that exchanging the two sides inverts the ratio and mirrors the verdict.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

BETTER, WORSE, SAME, UNDECIDED = VERDICTS = ("better", "worse", "same", "undecided")
MARGIN = 0.05
"""Costs within this share of each other count as the same."""
FEWEST_UNITS = 3
"""So many timed seeds, or problems, say something about others like them."""

_TAIL = 0.025
_FEWEST_FOR_RANKS = 6  # five pairs all fall on one side more often than one time in twenty
_MOST_FOR_EXACT_RANKS = 100


class Evidence(NamedTuple):
    ratio: float
    low: float
    """NaN, like `high`, where one observation is all there is."""
    high: float
    verdict: str


def judge_pairs(times: ArrayLike, baseline_times: ArrayLike, margin: float = MARGIN) -> Evidence:
    """Compare costs that were measured side by side, as the times of each round are.

    It is the Hodges–Lehmann estimate with Wilcoxon's interval, or below six pairs the mean with Student's.
    """
    own, baseline = _logarithms(times), _logarithms(baseline_times)
    if own.size != baseline.size:
        raise ValueError(f"pairs need as many costs on each side, not {own.size} and {baseline.size}")
    return _judged(*_location(own - baseline), margin)


def judge_unpaired(times: ArrayLike, baseline_times: ArrayLike, margin: float = MARGIN) -> Evidence:
    """Compare costs that were measured apart. The interval cannot know how the machine changed in between.

    It is the Hodges–Lehmann shift with Mann and Whitney's interval, or below six on a side Welch's.
    """
    own, baseline = _logarithms(times), _logarithms(baseline_times)
    m, n = own.size, baseline.size
    if min(m, n) >= _FEWEST_FOR_RANKS:
        outside = _normal_count(m * n / 2, m * n * (m + n + 1) / 12)
        return _judged(*_middle(np.subtract.outer(own, baseline).ravel(), outside), margin)
    shift, reach = own.mean() - baseline.mean(), math.nan
    if min(m, n) > 1:
        a, b = own.var(ddof=1) / m, baseline.var(ddof=1) / n
        reach = a + b and _student((a + b) ** 2 / (a**2 / (m - 1) + b**2 / (n - 1))) * math.sqrt(a + b)
    return _judged(shift, shift - reach, shift + reach, margin)


def rounded_ratio(ratio: float, deviation: float) -> Evidence:
    """One observation without repeats. Its ends lie one relative standard `deviation` of its rounding away."""
    return Evidence(ratio, ratio * math.exp(-deviation), ratio * math.exp(deviation), UNDECIDED)


def judge_rounded(seeds: Sequence[Evidence], margin: float = MARGIN) -> Evidence:
    """The geometric mean of one `rounded_ratio` for each seed, with Student's interval.

    Small counts often tie, although the next seed would differ by one. So the seeds are taken to scatter at least as
    much as rounding alone would make them. Ranks are of no use among ties.
    """
    centres, _, highs = np.log([seed[:3] for seed in seeds]).T
    mean, reach = centres.mean(), math.nan
    if len(seeds) > 1:
        variance = max(centres.var(ddof=1), np.mean((highs - centres) ** 2))
        reach = _student(len(seeds) - 1) * math.sqrt(variance / len(seeds))
    return _judged(mean, mean - reach, mean + reach, margin)


def rounding_interval(observation: Evidence) -> Evidence:
    """A `rounded_ratio` with the 95% interval of its rounding alone."""
    return rounded_ratio(observation.ratio, -ndtri(_TAIL) * math.log(observation.high / observation.ratio))


def judge_units(units: Sequence[Evidence], margin: float = MARGIN) -> Evidence:
    """Go up one level, to several seeds or problems. Each is one observation, however often it was timed.

    Units that agree by chance do not make the interval narrower than the surest of them allows.
    Two say next to nothing about a third, so their interval spans both of theirs and speaks of those two alone.
    """
    centres, lows, highs = np.log([unit[:3] for unit in units]).T
    if len(units) < FEWEST_UNITS:
        return _judged(centres.mean(), lows.min(), highs.max(), margin)
    centre, low, high = _location(centres)
    reach = np.nan_to_num(highs - lows).min() / 2 / math.sqrt(len(units))
    return _judged(centre, min(low, centre - reach), max(high, centre + reach), margin)


def judge_average(parts: Sequence[Evidence], margin: float = MARGIN) -> Evidence:
    """The geometric mean over settings of one problem. They share its seeds, so more of them narrow nothing."""
    centre, low, high = np.log([part[:3] for part in parts]).mean(axis=0)
    return _judged(centre, low, high, margin)


def _judged(centre: float, low: float, high: float, margin: float) -> Evidence:
    edge = math.log1p(margin) + 1e-12  # 21 steps against 20 lie on the margin, whichever way the logarithms round
    if low >= -edge and high <= edge:
        verdict = SAME
    elif high < 0 and centre < -edge:
        verdict = BETTER
    elif low > 0 and centre > edge:
        verdict = WORSE
    else:
        verdict = UNDECIDED
    return Evidence(math.exp(centre), math.exp(low), math.exp(high), verdict)


def _logarithms(costs: ArrayLike) -> np.ndarray:
    values = np.asarray(costs, dtype=float).ravel()
    if not (values.size and values.min() > 0 and values.max() < math.inf):
        raise ValueError("a ratio needs costs that are positive and finite, and at least one on each side")
    return np.log(values)


def _location(values: np.ndarray) -> tuple[float, float, float]:
    n = values.size
    if n >= _FEWEST_FOR_RANKS:
        walsh_averages = np.add.outer(values, values)[np.tri(n, dtype=bool)] / 2
        return _middle(walsh_averages, _signed_rank_count(n))
    mean = values.mean()
    reach = _student(n - 1) * values.std(ddof=1) / math.sqrt(n) if n > 1 else math.nan
    return mean, mean - reach, mean + reach


def _middle(values: np.ndarray, outside: int) -> tuple[float, float, float]:
    """The median, and the ends of what is left without `outside` values on either side."""
    ordered, last = np.sort(values), values.size - 1
    return (ordered[last // 2] + ordered[(last + 1) // 2]) / 2, ordered[outside], ordered[last - outside]


@cache
def _signed_rank_count(n: int) -> int:
    """The largest value that Wilcoxon's statistic stays at or below with a probability of at most 2.5%."""
    if n > _MOST_FOR_EXACT_RANKS:
        return _normal_count(n * (n + 1) / 4, n * (n + 1) * (2 * n + 1) / 24)
    probabilities = np.ones(1)
    for rank in range(1, n + 1):
        probabilities = (np.pad(probabilities, (0, rank)) + np.pad(probabilities, (rank, 0))) / 2
    return int(np.searchsorted(probabilities.cumsum(), _TAIL, side="right")) - 1


def _normal_count(mean: float, variance: float) -> int:
    return math.floor(mean - 0.5 + ndtri(_TAIL) * math.sqrt(variance))


def _student(degrees: float) -> float:
    return float(stdtrit(degrees, 1 - _TAIL))
