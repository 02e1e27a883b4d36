"""From a caller's arguments to the equation that they pose."""

from typing import Any

import numpy as np

from ..blocks import EPS, BlockMap
from ..errors import InputError
from ..system.inputs import checked_block, checked_core, checked_pencil
from ..system.pencil import ShiftedSolver
from ..system.products import are_real, guarded
from .discrete import DiscreteLyapunov
from .equation import Equation
from .lyapunov import Lyapunov
from .riccati import Riccati


def equation_of(
    A: Any,
    C: Any,
    E: Any = None,
    *,
    G: Any = None,
    S: Any = None,
    discrete: Any = False,
    shifted_solver: Any = None,
    rhs_name: str = "C",
) -> Equation:
    """Raises InputError. `rhs_name` is what the caller calls C."""
    A, E = checked_pencil(A, E)
    C = checked_block(C, rhs_name, A.shape[0])
    G = None if G is None else checked_block(G, "G", A.shape[0])
    if not isinstance(discrete, bool | np.bool_):
        raise InputError(f"discrete must be True or False, not {discrete!r}")
    C, signs = (C, np.ones(C.shape[1])) if S is None else _with_signs(C, checked_core(S, C.shape[1]))
    common: dict[str, Any] = {
        "A": A,
        "C": np.asfortranarray(C, float if are_real(A, C, E, G) else complex),
        "E": E,
        "signs": signs,
        "shifted_solver": None if shifted_solver is None else _guarded_solver(shifted_solver, are_real(A, E)),
    }
    if G is None:
        return DiscreteLyapunov(**common) if discrete else Lyapunov(**common)
    if discrete:
        raise InputError("Riccati equations are solved in continuous time only")
    if (signs < 0).any():
        raise InputError("a Riccati equation needs a positive semidefinite S")
    return Riccati(**common, G=G)


def _with_signs(C: np.ndarray, S: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """F and signs with F diag(signs) F* = C S C*. A diagonal S leaves the columns unmixed and in their order."""
    weights = S.diagonal().real
    if np.count_nonzero(S) > np.count_nonzero(weights):
        units = np.sqrt(np.abs(S).max(axis=1).clip(min=1e-300))  # so that an input in small units is not rounded away
        weights, vectors = np.linalg.eigh(S / units / units[:, None])
        weights[np.abs(weights) <= len(S) * EPS * np.abs(weights).max()] = 0
        C = (C * units) @ vectors
    kept = weights != 0
    return C[:, kept] * np.sqrt(np.abs(weights[kept])), np.sign(weights[kept])


def _guarded_solver(shifted_solver: Any, is_real: bool) -> ShiftedSolver:
    if not callable(shifted_solver):
        raise InputError("shifted_solver must be a function from σ to a function that solves (A − σE) X = B")

    def solver(shift: complex) -> BlockMap:
        solve = shifted_solver(shift)
        if not callable(solve):
            raise InputError(f"shifted_solver(σ) must return a function of B, not {type(solve).__name__}")
        return guarded(solve, "shifted_solver", is_real and not shift.imag)

    return solver
