"""Solve a problem, and measure an answer to it, whatever its kind of equation."""

import math
from typing import Any

import numpy as np

from .. import solver
from ..solver.measures import relative_error, relative_residual
from ..solver.sylvester import equation as sylvester
from .problem import Problem

Factors = tuple[np.ndarray, ...]
"""Z and D of X = Z diag(D) Z*; for a Sylvester equation, Z, D and W of X = Z diag(D) W*."""


def solve_problem(problem: Problem, **options: Any) -> solver.Solution:
    """`options` are the keywords of `solve`, but for the matrices and the kind of time."""
    if problem.obstacle:
        raise solver.InputError(problem.obstacle)
    return solve_with_terms(problem.A, problem.C, problem.E, problem.terms, **options)


def solve_with_terms(A: Any, C: np.ndarray, E: Any, terms: dict[str, Any], **options: Any) -> solver.Solution:
    """`terms` are as in `Problem.terms`, and choose the solver."""
    if "B" in terms:
        return solver.solve_sylvester(A, C=C, **terms, **options)
    function: Any = solver.solve_bilinear if "N" in terms else solver.solve_riccati if "G" in terms else solver.solve
    return function(A, C, E=E, **terms, **options)


def factors_of(solution: solver.Solution) -> Factors:
    return tuple(getattr(solution, name) for name in "ZDW" if hasattr(solution, name))


def residual_of(problem: Problem, factors: Factors) -> float:
    """Relative, and recomputed; infinite for factors that are not finite."""
    if not all(np.isfinite(factor).all() for factor in factors):
        return math.inf
    if problem.B is None:
        return relative_residual(problem.A, problem.C, factors[0], factors[1], problem.E, **problem.terms)
    equation = sylvester.Sylvester.checked(problem.A, problem.B, problem.C, problem.F)
    return sylvester.ResidualByRank(equation, sylvester.Factors(*factors))(len(factors[1]))


def error_of(factors: Factors, exact: Factors) -> float:
    """Relative, in the Frobenius norm."""
    return relative_error(*hermitian_factors(factors), hermitian_factors(exact))


def hermitian_factors(factors: Factors) -> tuple[np.ndarray, np.ndarray]:
    """Z and D of X itself or, for a Sylvester equation, of [0 X; X* 0], which has the same relative errors."""
    return sylvester.Factors(*factors).embedded() if len(factors) == 3 else (factors[0], factors[1])
