"""One solve, as a worker is asked for it."""

from dataclasses import dataclass
from enum import Enum, auto

from ...solver.settings import Settings
from .method import Entrant


class Start(Enum):
    """How a solve comes to begin from the same state as every other."""

    KEPT = auto()
    """The plugins keep nothing from one solve to the next, so one load serves all."""
    PRIMED = auto()
    """They are loaded anew, and then solve other matrices, which pays for compiling but fills no cache."""
    FRESH = auto()
    """They are loaded anew and not primed, since that would change what they do."""


@dataclass(frozen=True)
class Job:
    entrant: Entrant
    settings: Settings
    """The entrant's space replaces theirs."""
    threads: int
    start: Start = Start.KEPT
