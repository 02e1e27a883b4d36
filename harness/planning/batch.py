"""The unit of scheduling: the entrants that are compared on one problem with one set of options."""

from dataclasses import dataclass
from typing import Any

from ...db.records import DEFAULTS, IDENTITY, Cause
from ...db.rows import text
from ...solver.settings import Settings
from ..workers.limits import Failure, Limits
from ..workers.method import Entrant
from .cases import Case

TaskKey = tuple[object, ...]
"""What makes two runs the same apart from their machine: the values of `TASK_COLUMNS`, as the database has them."""
TASK_COLUMNS = (*(name for name in IDENTITY if name != "environment"), "threads")


@dataclass(frozen=True)
class Task:
    """A run that is yet to be measured."""

    entrant: Entrant
    diagnostics: bool = False
    error: bool = False

    def covering(self, other: "Task") -> "Task":
        return Task(self.entrant, self.diagnostics or other.diagnostics, self.error or other.error)


@dataclass(frozen=True)
class Repeats:
    least: int
    budget: float | None
    """Seconds of timing that a run may use to reach a verdict; None for exactly `least` repeats."""

    def covering(self, other: "Repeats") -> "Repeats":
        return Repeats(max(self.least, other.least), max(self.budget or 0, other.budget or 0) or None)


@dataclass(frozen=True, kw_only=True)
class Batch:
    study: str
    plan: str
    requested: str = ""
    case: Case
    settings: Settings
    """Each entrant has its own space."""
    threads: int
    repeats: Repeats
    limits: Limits
    baseline: Entrant
    compares_spaces: bool = False
    tasks: tuple[Task, ...]
    """The baseline's comes first, unless it is stored as a failure."""

    @property
    def baseline_spec(self) -> str:
        return (self.baseline.space if self.compares_spaces else self.baseline.method).spec

    @property
    def needs_reference(self) -> bool:
        return any(task.error and not self.obstacle(task.entrant) for task in self.tasks)

    def obstacle(self, entrant: Entrant) -> Failure | None:
        """Why an entrant cannot run here, where that is known without trying."""
        method, space = entrant
        if failure := self.case.failure or method.failure or space.failure:
            return failure
        if self.settings.mem_max is not None and not method.can_restart:
            reason = "takes no mem_max" if method.rival else "cannot restart"
            message = f"{method.spec} {reason}, so it cannot run under a memory limit"
            return Failure("unsupported", message, Cause.CANNOT_RESTART)
        if method.equations and self.case.equation not in method.equations:
            return Failure("unsupported", f"{method.spec} does not take a {self.case.equation} equation")
        return None

    def identity(self, entrant: Entrant) -> dict[str, Any]:
        """The fields of a `Run` that tell it from others in one environment."""
        method, space = entrant
        return {
            **DEFAULTS,
            **vars(self.settings),
            "problem": text(self.case.spec),
            "problem_fingerprint": self.case.fingerprint,
            "seed": self.case.seed,
            "rank": self.case.rank,
            "equation": self.case.equation,
            "strategy": text(method.spec),
            "strategy_fingerprint": method.fingerprint,
            "rival": method.rival,
            "space": text(space.spec),
            "space_fingerprint": space.fingerprint,
        }

    def task_key(self, entrant: Entrant) -> TaskKey:
        values = self.identity(entrant) | {"threads": self.threads}
        return tuple(values[name] for name in TASK_COLUMNS)
