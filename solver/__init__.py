"""Solve one Lyapunov equation, A X E* + E X A* + C C* = 0, by a low-rank-modified Galerkin method."""

from .api import solve
from .errors import ConvergenceWarning, InputError, StrategyError
from .projection import Projection
from .solution import Solution, Trace
from .strategy import Strategy, load_strategy

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Projection",
    "Solution",
    "Strategy",
    "StrategyError",
    "Trace",
    "load_strategy",
    "solve",
]
