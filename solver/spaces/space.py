"""The space of a solve: polynomial steps first, then poles if they were asked for or look faster."""

import numpy as np

from ..clock import Clock
from ..equation import Equation
from ..errors import InputError
from ..settings import Settings
from .basis import Basis
from .costs import Costs
from .poles import INFINITY, AdaptivePoles, ExtendedPoles
from .polynomial import PolynomialKrylov
from .rational import RationalKrylov
from .relation import Relation


class Space:
    """Lives across cycles, so that factorisations do."""

    def __init__(self, equation: Equation, settings: Settings, clock: Clock) -> None:
        if settings.space in ("extended", "rational") and not equation.can_shift:
            raise InputError(
                f"the {settings.space} space solves with A, which is a LinearOperator: "
                "pass shifted_solver, or use space='polynomial'"
            )
        self._equation, self._settings, self._clock = equation, settings, clock
        self.costs = Costs(equation, settings.tol)
        self._undecided = settings.space == "auto" and equation.can_shift
        self._steps = 0
        self._poles: AdaptivePoles | ExtendedPoles | None = None
        self.name = "polynomial" if settings.space == "auto" else settings.space
        self._krylov: PolynomialKrylov | RationalKrylov

    def begin_cycle(self, start: np.ndarray) -> None:
        self._krylov = PolynomialKrylov(self._equation, start, self._settings.mem_max)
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

    def fits(self, blocks: int = 1) -> bool:
        """Whether the basis has room for this many more blocks."""
        limit = self._settings.mem_max
        return limit is None or self.basis.size + blocks * self._krylov.next_width <= limit

    def relation(self) -> Relation:
        return self._krylov.relation()

    def check_interval(self) -> float:
        """How many steps cost as much as one check."""
        krylov = self._krylov
        return self.costs.check_in_steps(krylov.size, krylov.next_width, isinstance(krylov, RationalKrylov))

    def step(self) -> None:
        krylov = self._krylov
        self._steps += 1
        if isinstance(krylov, PolynomialKrylov):
            if krylov.size == 0 or not self._wants_poles(krylov):
                return krylov.step()
            krylov = self._krylov = RationalKrylov(self._equation, krylov)
        with self._clock.phase("setup"):
            if self._poles is None:
                self._poles = self._new_poles(krylov.next_width)
            pole = self._poles.next(krylov.projected_matrix, krylov.size, krylov.next_width, self.fits(2))
        if pole == INFINITY:
            return krylov.step()
        try:
            resolvent = self._poles.resolvent(pole)
        except np.linalg.LinAlgError:  # the pole is an eigenvalue
            return krylov.step()
        krylov.step_with(pole, resolvent)

    def _wants_poles(self, krylov: PolynomialKrylov) -> bool:
        if self._undecided:
            with self._clock.phase("setup"):
                if self.costs.poles_pay(krylov, self._steps - 1):
                    self.name, self._undecided = "rational", False
        return self.name != "polynomial"

    def _new_poles(self, width: int) -> AdaptivePoles | ExtendedPoles:
        if self.name == "extended":
            return ExtendedPoles(self._equation)
        return AdaptivePoles(self._equation, self.costs.pole_spacing(width))
