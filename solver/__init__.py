"""Solve one Lyapunov, Riccati, Sylvester or bilinear equation by a low-rank-modified Galerkin method.

The names load on first use, so that the command line can read `settings` without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import ConvergenceWarning, InputError, StrategyError

if TYPE_CHECKING:
    from .api import solve, solve_riccati
    from .bilinear.api import solve_bilinear
    from .gramians.h2 import h2_norm
    from .gramians.hankel import hankel_singular_values
    from .gramians.truncation import balanced_truncation
    from .methods.projection.projection import Projection
    from .methods.projection.strategy import Strategy, load_strategy
    from .solution import Solution, Trace
    from .sylvester.api import solve_sylvester

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Projection",
    "Solution",
    "Strategy",
    "StrategyError",
    "Trace",
    "balanced_truncation",
    "h2_norm",
    "hankel_singular_values",
    "load_strategy",
    "solve",
    "solve_bilinear",
    "solve_riccati",
    "solve_sylvester",
]

_HOMES = {
    ".api": ("solve", "solve_riccati"),
    ".bilinear.api": ("solve_bilinear",),
    ".gramians.h2": ("h2_norm",),
    ".gramians.hankel": ("hankel_singular_values",),
    ".gramians.truncation": ("balanced_truncation",),
    ".methods.projection.projection": ("Projection",),
    ".methods.projection.strategy": ("Strategy", "load_strategy"),
    ".solution": ("Solution", "Trace"),
    ".sylvester.api": ("solve_sylvester",),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return globals().setdefault(name, getattr(import_module(home, __name__), name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
