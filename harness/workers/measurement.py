"""What one solve gave, by a strategy or by a rival."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...solver import Solution

Factors = tuple[np.ndarray, np.ndarray]
"""Z and D."""


@dataclass(frozen=True, kw_only=True)
class Results:
    """Each is a field of `db.records.Run`."""

    status: str
    message: str
    residual: float
    columns: int
    estimated_residual: float | None = None
    backward_error: float | None = None
    method_used: str | None = None
    space_used: str | None = None
    factorizer_used: str | None = None
    iterations: int | None = None
    cycles: int | None = None
    applications: int | None = None
    solves: int | None = None
    factorizations: int | None = None


@dataclass(frozen=True)
class Measurement:
    results: Results
    phases: Mapping[str, tuple[float, float]]
    """Wall and CPU seconds."""
    trace: Mapping[str, Sequence[float]] = field(default_factory=dict)
    diagnostics: Mapping[str, Sequence[float]] = field(default_factory=dict)
    call_seconds: float | None = None
    """Of the whole call, where `phases` are by a rival's own clock."""
    error: float | None = None

    @property
    def converged(self) -> bool:
        return self.results.status == "converged"

    @property
    def seconds(self) -> float:
        return sum(wall for wall, _ in self.phases.values())

    @property
    def cpu_seconds(self) -> float:
        return sum(cpu for _, cpu in self.phases.values())


def measurement_of(solution: Solution) -> Measurement:
    renamed = {"columns": solution.Z.shape[1], "space_used": solution.space, "factorizer_used": solution.factorizer}
    renamed["method_used"] = getattr(solution, "method", None)
    others = {name: getattr(solution, name) for name in Results.__annotations__.keys() - renamed.keys()}
    return Measurement(
        Results(**renamed | others),
        solution.phases,
        {name: values.tolist() for name, values in vars(solution.trace).items()},
        {name: values.tolist() for name, values in solution.diagnostics.items()},
    )
