"""Make any method go on until its answer lacks nothing."""

from dataclasses import dataclass

from ..verdict.outcome import Outcome
from ..verdict.thresholds import TIGHTEST_RESIDUAL
from .adi.method import AdiMethod
from .adi.thorough import ThoroughAdi
from .audit import audited, input_shares
from .method import Method, Task

_FACTOR = 100


@dataclass(frozen=True)
class Tightened:
    """Solves again to lower tolerances, as far as rounding allows. The trace is that of the solve that is returned."""

    method: Method

    @property
    def name(self) -> str:
        return self.method.name

    def refusal(self, task: Task) -> str:
        return self.method.refusal(task)

    def solve(self, task: Task) -> Outcome:
        tol = task.settings.tol
        if not task.projection_options:
            tol = max(tol * input_shares(task).min(), min(tol, _FACTOR * TIGHTEST_RESIDUAL))
        best = audited(self.method.solve(task.with_tol(tol)), task)
        while best.shortfall and best.shortfall.may_be_mended and _has_room(best, tol):
            tol /= _FACTOR
            tighter = audited(self.method.solve(task.with_tol(tol)), task, earlier=best)
            # Agreement counts only between answers that differ in accuracy.
            if not tighter.factors.scaled_residual < best.factors.scaled_residual / 3:
                break
            best = tighter
        return best


def _has_room(outcome: Outcome, tol: float) -> bool:
    has_reached = outcome.factors.scaled_residual <= tol and not outcome.ending.by_caller
    return has_reached and not outcome.is_direct and tol / _FACTOR >= TIGHTEST_RESIDUAL


def for_outputs(method: Method) -> Method:
    """What a named method becomes when the caller gives `outputs`."""
    return ThoroughAdi() if isinstance(method, AdiMethod) else Tightened(method)
