"""The options of a solve, checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from .errors import InputError, unknown_name

SPACES = ("auto", "polynomial", "extended", "rational")
CHECKS = ("adaptive", "every")

DEFAULT_MAX_ITER = 10_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    space: str = "auto"
    check: str = "adaptive"
    tol: float = 1e-6
    max_iter: int | None = None
    mem_max: int | None = None
    compress_tol: float | None = None

    def __post_init__(self) -> None:
        if self.space not in SPACES:
            raise unknown_name("space", str(self.space), SPACES)
        if self.check not in CHECKS:
            raise unknown_name("check", str(self.check), CHECKS)
        if not (_is_finite(self.tol) and self.tol > 0):
            raise InputError(f"tol must be a positive number, not {self.tol!r}")
        if self.compress_tol is not None and not (_is_finite(self.compress_tol) and 0 <= self.compress_tol < 1):
            raise InputError(f"compress_tol must be at least 0 and below 1, not {self.compress_tol!r}")
        for name in ("max_iter", "mem_max"):
            count = getattr(self, name)
            if count is not None and (isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1):
                raise InputError(f"{name} must be a positive whole number, not {count!r}")

    @property
    def step_limit(self) -> int:
        return self.max_iter or DEFAULT_MAX_ITER

    @property
    def residual_drop(self) -> float:
        """The relative size below which a restart drops an eigenvalue of the residual."""
        return 1e-3 * self.tol if self.compress_tol is None else self.compress_tol

    @property
    def solution_drop(self) -> float:
        """What one compression of the solution may add to the relative residual. It saves no basis columns."""
        return min(self.residual_drop, 1e-3 * self.tol)


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
