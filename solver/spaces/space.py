"""The space of a solve: polynomial steps first, then poles if they were asked for or look faster."""

import math

import numpy as np

from ..clock import Clock
from ..errors import InputError
from ..settings import Settings
from ..system.system import System
from .basis import Basis
from .costs import Costs
from .poles import INFINITY, AdaptivePoles, ExtendedPoles
from .polynomial import PolynomialKrylov
from .rational import RationalKrylov
from .relation import Relation

# Matrix products are efficient from about this many columns; longer chains of solves lose their independence.
_CHAIN_COLUMNS = 24
_LONGEST_CHAIN = 6


class Space:
    """Lives across cycles, so that factorisations do."""

    def __init__(self, system: System, costs: Costs, settings: Settings, clock: Clock) -> None:
        if settings.space in ("extended", "rational") and not system.pencil.can_shift:
            raise InputError(
                f"the {settings.space} space solves with A, which is a LinearOperator: "
                "pass shifted_solver, or use space='polynomial'"
            )
        self._system, self._settings, self._clock = system, settings, clock
        self.costs = costs
        self._undecided = settings.space == "auto" and system.pencil.can_shift
        self._polynomial_steps = self.block_size = 0
        self._longest_chain = _LONGEST_CHAIN if system.hermitian else 1
        self._poles: AdaptivePoles | ExtendedPoles | None = None
        self.name = "polynomial" if settings.space == "auto" else settings.space
        self._krylov: PolynomialKrylov | RationalKrylov

    def begin_cycle(self, start: np.ndarray) -> None:
        self._krylov = PolynomialKrylov(self._system, start, self._settings.mem_max)
        self.block_size = self._krylov.next_width
        if self._poles is not None:
            self._poles.begin_cycle()

    def end_cycle(self) -> None:
        """Free the basis."""
        del self._krylov

    @property
    def basis(self) -> Basis:
        return self._krylov.basis

    @property
    def is_invariant(self) -> bool:
        return self._krylov.next_width == 0

    @property
    def has_poles(self) -> bool:
        return self._poles is not None

    def fits(self, blocks: int = 1) -> bool:
        """Whether the basis has room for this many more blocks."""
        limit = self._settings.mem_max
        return limit is None or self.basis.size + blocks * self._krylov.next_width <= limit

    def relation(self) -> Relation:
        return self._krylov.relation()

    @property
    def can_afford_factorization(self) -> bool:
        """Whether one more would add little to what the solve has cost."""
        return self._system.pencil.can_shift and (
            self.has_poles or self.costs.dwarf_factorization(self._polynomial_steps, self.block_size)
        )

    def check_interval(self) -> float:
        """How many steps cost as much as one check."""
        krylov = self._krylov
        return self.costs.check_in_steps(krylov.size, krylov.next_width, isinstance(krylov, RationalKrylov))

    def advance(self, most: int) -> int:
        """Take at least one step and at most `most`; returns how many."""
        krylov = self._krylov
        if isinstance(krylov, PolynomialKrylov):
            if krylov.size == 0 or not self._wants_poles(krylov):
                krylov.step()
                self._polynomial_steps += 1
                return 1
            krylov = self._krylov = RationalKrylov(self._system, krylov)
        with self._clock.phase("setup"):
            if self._poles is None:
                extended = self.name == "extended"
                self._poles = ExtendedPoles(self._system) if extended else AdaptivePoles(self._system, self.costs)
            poles = self._poles.next(krylov, self._chain_length(most), self.fits(2))
        try:
            if len(poles) > 1:
                if krylov.steps_with([pole.real for pole in poles], [self._poles.resolvent(pole) for pole in poles]):
                    return len(poles)
                self._longest_chain = len(poles) // 2
            resolvent = None if poles[0] == INFINITY else self._poles.resolvent(poles[0])
        except np.linalg.LinAlgError:  # a pole is an eigenvalue
            resolvent = None
        if resolvent is None:
            krylov.step()
        else:
            krylov.step_with(poles[0], resolvent)
        return 1

    def _chain_length(self, most: int) -> int:
        """Poles are chosen from the Ritz values, so a chain may not outgrow the space that those come from."""
        krylov = self._krylov
        room = min(self._settings.mem_max or self._system.n, self._system.n) - self.basis.size
        longest = min(self._longest_chain, min(room, krylov.size, _CHAIN_COLUMNS) // krylov.next_width)
        return max(1, math.ceil(most / math.ceil(most / longest))) if longest else 1

    def _wants_poles(self, krylov: PolynomialKrylov) -> bool:
        if self._undecided:
            with self._clock.phase("setup"):
                if self.costs.poles_pay(krylov, self._polynomial_steps):
                    self.name, self._undecided = "rational", False
        return self.name != "polynomial"
