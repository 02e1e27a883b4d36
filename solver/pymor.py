"""Our low-rank solvers behind pyMOR's interfaces, so that its models and reductors run on them.

    LTIModel.from_matrices(A, B, C, E=E, matrix_equation_solvers=solvers())

What is not made of NumPy or SciPy matrices, such as an operator with a low-rank update, stays with pyMOR's own solver.
"""

import warnings
from typing import Any

import numpy as np
import scipy.linalg

from .api import solve, solve_riccati
from .errors import ConvergenceWarning, InputError
from .settings import Settings
from .solution import Solution
from .verdict.thresholds import ACCURATE

try:
    from pymor.operators.constructions import IdentityOperator
    from pymor.operators.numpy import NumpyMatrixOperator
    from pymor.solvers.matrix_equations.default import MatrixEquationSolvers
    from pymor.solvers.matrix_equations.interface import LyapunovSolverLR, RiccatiSolverLR
except ImportError as error:
    raise ImportError("this needs pyMOR 2026.1 or later: install lyapbench with its `peers` extra") from error

__all__ = ["solvers"]


def solvers(tol: float = 1e-12) -> MatrixEquationSolvers:
    """For the argument `matrix_equation_solvers` of a pyMOR model.

    pyMOR's own solvers stop at 1e-10 and keep every column. Ours compress the factor, so the default is lower.
    They also ask for the outputs B* X B, which selects the compression that spares each state, however small it is.
    """
    Settings(tol=tol)
    return MatrixEquationSolvers(lyapunov_lr=LyapbenchLyapunovSolver(tol), riccati_lr=LyapbenchRiccatiSolver(tol))


class LyapbenchLyapunovSolver(LyapunovSolverLR):
    def __init__(self, tol: float) -> None:
        self.tol = tol

    def _solve(self, equation: Any) -> Any:
        if (pencil := _matrices(equation)) is None:
            return equation.solve_lr()
        (A, E), B = pencil, equation.B.to_numpy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            solution = solve(A, B, E=E, discrete=not equation.cont_time, tol=self.tol, outputs=B.conj().T)
        return equation.A.source.from_numpy(_root(solution))


class LyapbenchRiccatiSolver(RiccatiSolverLR):
    def __init__(self, tol: float) -> None:
        self.tol = tol

    def _solve(self, equation: Any) -> Any:
        if equation.S is not None or (pencil := _matrices(equation)) is None:
            return equation.solve_lr()
        A, E = pencil
        C, G = (each.to_numpy() for each in ((equation.C, equation.B) if equation.trans else (equation.B, equation.C)))
        if equation.R is not None:
            try:
                root = np.linalg.cholesky(equation.R)
            except np.linalg.LinAlgError:
                return equation.solve_lr()
            G = scipy.linalg.solve_triangular(root, G.conj().T, lower=True).conj().T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            solution = solve_riccati(A, C, G, E=E, tol=self.tol, outputs=C.conj().T)
        return equation.A.source.from_numpy(_root(solution))


def _matrices(equation: Any) -> tuple[Any, Any] | None:
    """A and E, or their adjoints if the equation is transposed. None unless they are given as matrices."""
    A, E = (None if each is None else each.assemble() for each in (equation.A, equation.E))
    E = None if isinstance(E, IdentityOperator) else E
    if not (isinstance(A, NumpyMatrixOperator) and isinstance(E, NumpyMatrixOperator | None)):
        return None
    A, E = (None if each is None else (each.H if equation.trans else each).matrix for each in (A, E))
    return A, E


def _root(solution: Solution) -> np.ndarray:
    """Z with X = Z Z*. An answer that only rounding holds above `tol` is good, and passes without a word."""
    D = solution.D
    if solution.status in ("breakdown", "unusable") or -D.min(initial=0) > ACCURATE * D.max(initial=0):
        raise InputError(f"the equation has no solution of the form Z Z*: {solution.message or 'A is anti-stable'}")
    if solution.message and not solution.accurate:
        warnings.warn(f"{solution.status}: {solution.message}", ConvergenceWarning, stacklevel=2)
    return solution.Z[:, D > 0] * np.sqrt(D[D > 0])
