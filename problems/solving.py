"""Hand a problem to the solver function for its kind of equation."""

from typing import Any

from .. import solver
from .problem import Problem


def solve_problem(problem: Problem, **options: Any) -> solver.Solution:
    """`options` are the keywords of `solve`, but for the matrices and the kind of time."""
    if problem.obstacle:
        raise solver.InputError(problem.obstacle)
    if problem.B is not None:
        return solver.solve_sylvester(problem.A, C=problem.C, **problem.terms, **options)
    if problem.G is not None:
        return solver.solve_riccati(problem.A, problem.C, E=problem.E, **problem.terms, **options)
    return solver.solve(problem.A, problem.C, E=problem.E, **problem.terms, **options)
