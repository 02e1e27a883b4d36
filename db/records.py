"""One measured run, as the harness hands it to the database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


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
