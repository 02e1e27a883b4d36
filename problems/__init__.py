"""Turn a spec into the matrices of `A X E* + E X A* + C C* = 0`."""

from .errors import GeneratorError, RankUnavailable, Unavailable
from .loading import canonical, fetch, load
from .problem import Problem

__all__ = ["GeneratorError", "Problem", "RankUnavailable", "Unavailable", "canonical", "fetch", "load"]
