"""Begin each cycle: the first from C, and each later one from the compressed residual of the one before."""

from ...blocks import EPS
from ...spaces.subspace import Subspace
from ...verdict.outcome import Ending
from ..method import Task
from .accumulator import Accumulator

_FRUITLESS_CYCLES = 100


class Restarts:
    """Its methods return an `Ending` if there can be no such cycle."""

    def __init__(self, task: Task, space: Subspace, accumulator: Accumulator) -> None:
        self._task, self._space, self._accumulator = task, space, accumulator
        self.signs = task.formulation.system.signs
        """Of the cycle's right-hand side, which is S diag(signs) S* for its start block S."""

    @property
    def cycle(self) -> int:
        return self._accumulator.finished_cycles + 1

    def begin_first_cycle(self) -> Ending | None:
        system = self._task.formulation.system
        with self._task.clock.phase("basis"):
            self._space.begin_cycle(system.mass.start(system.C))
        return None if self._space.can_grow else self._no_room(self._space.block_size)

    def begin_next_cycle(self) -> Ending | None:
        settings, clock, accumulator = self._task.settings, self._task.clock, self._accumulator
        if settings.mem_max is None:
            return Ending(
                "stagnated", f"the space {self._space.name} has no further step; with mem_max it would restart"
            )
        if accumulator.latest is None or not accumulator.latest.basis.is_intact:
            return Ending("breakdown", "the projected equation was singular throughout a cycle; raise mem_max")
        # Later cycles would have to cancel this iterate, and their rounding errors would exceed tol.
        if accumulator.latest.residual * EPS > max(settings.tol, EPS**0.5):
            return Ending("stagnated", "the restarts diverge; raise mem_max, or use a rational space")
        if accumulator.cycles_without_progress >= _FRUITLESS_CYCLES:
            return Ending("stagnated", f"{_FRUITLESS_CYCLES} cycles brought no progress; raise mem_max")
        with clock.phase("restart"):
            start, signs, dropped = accumulator.latest.compressed_residual(settings.residual_drop)
            if not len(signs):
                return Ending("stagnated", "compression dropped the whole residual; lower compress_tol")
            if 2 * len(signs) > settings.mem_max:
                return self._no_room(len(signs))
            self.signs = signs
            accumulator.dropped += dropped
            contribution = accumulator.end_cycle()
            self._space.end_cycle()
            accumulator.add(contribution)
        with clock.phase("basis"):
            self._space.begin_cycle(start)
        return None

    def _no_room(self, block_size: int) -> Ending:
        return Ending(
            "memory_limit",
            f"no step with a block of {block_size} columns fits in mem_max={self._task.settings.mem_max}; "
            f"one step needs mem_max={2 * block_size}, "
            f"and mem_max={16 * block_size} would leave room for the block to grow",
        )
