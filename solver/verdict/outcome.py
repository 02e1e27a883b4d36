"""How a method ended, in codes and numbers. The verdict puts that into words."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..equations.formulation import Factors
from ..solution import Status, Step


class Ending(NamedTuple):
    status: Status
    reason: str = ""
    by_rounding: bool = False
    """The method could do no more. Whether its answer is good or garbage is for the verdict to say."""


CONVERGED = Ending("converged")
GAVE_UP = Ending("stagnated", "another method looked more promising")
AT_ROUNDING = Ending("stagnated", by_rounding=True)


class Spectrum(Enum):
    SINGULAR = auto()
    ON_AXIS = auto()
    MIRRORED = auto()
    UNSTABLE = auto()
    ANTI_STABLE = auto()
    INDEFINITE = auto()
    """X is, but no unstable eigenvalue of A was found."""
    NOT_STABILIZABLE = auto()
    NOT_STABILIZED = auto()
    PERHAPS_NOT_STABILIZED = auto()


class Finding(NamedTuple):
    """What is amiss with the eigenvalues of the pencil or, for a Riccati equation, of the closed loop."""

    kind: Spectrum
    eigenvalue: complex = 0j
    suggests_other_time: bool = False

    @property
    def leaves_no_solution(self) -> bool:
        return self.kind in (Spectrum.SINGULAR, Spectrum.ON_AXIS, Spectrum.MIRRORED, Spectrum.NOT_STABILIZABLE)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    factors: Factors
    estimate: float
    ending: Ending
    space: str
    finding: Finding | None = None
    error: float | None = None
    """An estimate of X's relative error, where the method has one."""
    iterations: int = 0
    cycles: int = 0
    steps: list[Step] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    diagnostics: dict[str, np.ndarray] = field(default_factory=dict)
