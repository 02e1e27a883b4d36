"""The unit of scheduling: the strategies that are compared on one problem with one set of options."""

from dataclasses import dataclass

from ..db.records import run_key
from ..solver.settings import Settings
from .bench import Failure, Plugin
from .cases import Case
from .limits import Limits


@dataclass(frozen=True)
class Entrant:
    plugin: Plugin
    diagnostics: bool
    stored_in: frozenset[str] = frozenset()
    """The keys of the environments in which it need not run again."""


@dataclass(frozen=True)
class Batch:
    study: str
    case: Case
    settings: Settings
    threads: int
    repeats: int
    limits: Limits
    entrants: tuple[Entrant, ...]
    """The baseline comes first."""

    def obstacle(self, plugin: Plugin) -> Failure | None:
        """Why a strategy cannot run here, where that is known without trying."""
        if self.case.failure or plugin.failure:
            return self.case.failure or plugin.failure
        if self.settings.mem_max is not None and not plugin.can_restart:
            return Failure("unsupported", f"{plugin.spec} cannot restart, so it cannot run under a memory limit")
        return None

    def task_key(self, plugin: Plugin) -> str:
        """Like a run's key, with nothing of the environment in it but the thread count."""
        case, settings = self.case, self.settings
        return run_key(
            problem=case.spec,
            problem_fingerprint=case.fingerprint,
            seed=case.seed,
            rank=case.rank,
            strategy=plugin.spec,
            strategy_fingerprint=plugin.fingerprint,
            space=settings.space,
            check=settings.check,
            tol=settings.tol,
            max_iter=settings.max_iter,
            mem_max=settings.mem_max,
            compress_tol=settings.compress_tol,
            environment=str(self.threads),
        )
