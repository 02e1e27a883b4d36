"""When to evaluate the residual next."""

import math
from collections.abc import Sequence


def steps_to_next_check(iterations: Sequence[int], residuals: Sequence[float], goal: float, check_cost: float) -> int:
    """Balance the cost of checks against that of the steps taken beyond the goal. `check_cost` is in steps."""
    step, residual = iterations[-1], residuals[-1]
    gap = max(2.0, min(math.sqrt(4 * check_cost * step), step / 2))
    earlier = max((k for k, at in enumerate(iterations) if at <= step - gap / 2), default=None)
    if earlier is not None and 0 < residual < residuals[earlier] < math.inf:
        rate = math.log(residuals[earlier] / residual) / (step - iterations[earlier])
        remaining = math.log(residual / goal) / rate
        # Convergence speeds up, so far from the goal only part of the way is safe.
        gap = min(max(gap, min(remaining / 3, step)), remaining + min(check_cost, gap) / 2)
    return max(1, math.ceil(gap))
