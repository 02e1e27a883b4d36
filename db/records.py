"""One measured run, as the harness hands it to the database."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple


@dataclass(frozen=True, kw_only=True)
class Environment:
    host: str
    cpu: str
    cores: int
    platform: str
    python: str
    numpy: str
    scipy: str
    blas: str
    threads: int
    version: str
    commit: str | None
    solver_fingerprint: str
    """Of the source of `lyapbench.solver`, which uncommitted edits change too."""

    @cached_property
    def key(self) -> str:
        """Equal where timings can be compared. A commit that leaves the solver alone does not change it."""
        machine = (self.host, self.cpu, self.cores, self.platform, self.threads)
        software = (self.python, self.numpy, self.scipy, self.blas, self.version, self.solver_fingerprint)
        return _digest(*machine, *software)


@dataclass(frozen=True, kw_only=True)
class Repeat:
    seconds: float
    cpu_seconds: float
    phases: Mapping[str, tuple[float, float]]
    """Wall and CPU seconds by phase."""


@dataclass(frozen=True, kw_only=True)
class Trace:
    iteration: Sequence[int] = ()
    cycle: Sequence[int] = ()
    residual: Sequence[float] = ()
    seconds: Sequence[float] = ()
    block_size: Sequence[int] = ()


@dataclass(frozen=True, kw_only=True)
class Run:
    uid: str
    """Random, so that it is unique across databases."""
    study: str
    batch: str
    """Shared by the runs whose repeats were interleaved on one worker."""
    started: str
    """UTC, ISO 8601."""
    environment: Environment
    shared_machine: bool

    problem: str
    problem_fingerprint: str
    problem_notes: str
    n: int | None
    rank: int | None
    seed: int
    strategy: str
    strategy_fingerprint: str

    space: str
    check: str
    tol: float
    max_iter: int | None
    mem_max: int | None
    compress_tol: float | None

    status: str
    message: str = ""
    space_used: str | None = None
    iterations: int | None = None
    cycles: int | None = None
    applications: int | None = None
    solves: int | None = None
    factorizations: int | None = None
    columns: int | None = None
    estimated_residual: float | None = None
    residual: float | None = None
    peak_bytes: int | None = None
    repeats: Sequence[Repeat] = ()
    trace: Trace = field(default_factory=Trace)
    diagnostics: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def key(self) -> str:
        """Equal for two measurements of the same thing."""
        return run_key(
            problem=self.problem,
            problem_fingerprint=self.problem_fingerprint,
            seed=self.seed,
            rank=self.rank,
            strategy=self.strategy,
            strategy_fingerprint=self.strategy_fingerprint,
            space=self.space,
            check=self.check,
            tol=self.tol,
            max_iter=self.max_iter,
            mem_max=self.mem_max,
            compress_tol=self.compress_tol,
            environment=self.environment,
        )


class StoredRun(NamedTuple):
    """What a resumed study needs to know of a run."""

    status: str
    repeats: int
    has_diagnostics: bool
    environment_key: str


def run_key(
    *,
    problem: str,
    problem_fingerprint: str,
    seed: int,
    rank: int | None,
    strategy: str,
    strategy_fingerprint: str,
    space: str,
    check: str,
    tol: float,
    max_iter: int | None,
    mem_max: int | None,
    compress_tol: float | None,
    environment: Environment | str,
) -> str:
    """`Run.key`, before the run exists. `environment` may be given by its key."""
    what = (problem, problem_fingerprint, seed, rank, strategy, strategy_fingerprint)
    how = (space, check, float(tol), max_iter, mem_max, None if compress_tol is None else float(compress_tol))
    return _digest(*what, *how, environment if isinstance(environment, str) else environment.key)


def _digest(*values: object) -> str:
    # Keys are stored: any change to this recipe makes every study run again.
    text = "\0".join(map(str, values))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]
