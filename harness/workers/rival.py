"""Call a rival, `rival(A, C, E, tol, **options)`, and judge what it returns."""

import inspect
import math
import os
import time
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from ...problems import Problem
from ...solver import InputError
from ...solver.measures import relative_residual
from .measurement import Measurement, Results

GROUP = "lyapbench.rivals"
ARGUMENTS = 4
"""A, C, E and tol, which come before a rival's options."""
EQUATION_KEYWORDS = {"discrete": "discrete", "riccati": "G"}
"""A rival takes an equation if it names its keyword, which is also an attribute of `Problem`."""


class RivalError(RuntimeError):
    """A rival returned something that is no solution."""


def equations_of(name: str, rival: Any) -> tuple[str, ...]:
    """The kinds of equation that a rival takes."""
    try:
        signature = inspect.signature(rival)
        signature.bind_partial(*range(ARGUMENTS))
    except (TypeError, ValueError):
        raise InputError(f"rival {name} must be a function of (A, C, E, tol)") from None
    return ("lyapunov", *(kind for kind, keyword in EQUATION_KEYWORDS.items() if keyword in signature.parameters))


def prepared(rival: Callable[..., Any], problem: Problem, tol: float) -> Callable[[], Any]:
    """On copies, since a rival may overwrite its arguments, or keep a factorisation on them for the next repeat."""
    keyword = EQUATION_KEYWORDS.get(problem.equation)
    extra = {keyword: deepcopy(getattr(problem, keyword))} if keyword else {}
    return partial(rival, *deepcopy((problem.A, problem.C, problem.E)), tol, **extra)


def timed(call: Callable[[], Any], problem: Problem, tol: float) -> Measurement:
    """The clock covers the call alone. As for a strategy, recomputing the residual is left out."""
    cpu, wall = _cpu_seconds(), time.perf_counter()
    returned = call()
    wall, cpu = time.perf_counter() - wall, _cpu_seconds() - cpu
    Z, D, reported = _unpacked(returned, len(problem.C))
    residual = math.inf
    if np.isfinite(Z).all() and np.isfinite(D).all():
        residual = relative_residual(problem.A, problem.C, Z, D, problem.E, problem.discrete, problem.G)
    remarks = [] if residual <= tol else [f"the recomputed residual is {residual:.1e}, above tol = {tol:g}"]
    status = "inaccurate" if remarks else "converged"
    if reported:
        remarks.append("its time is as it reports it")
    results = Results(status=status, message="; ".join(remarks), residual=residual, columns=Z.shape[1])
    return Measurement(results, {"reported" if reported else "rival": (reported or wall, cpu)})


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def _unpacked(returned: Any, n: int) -> tuple[np.ndarray, np.ndarray, float | None]:
    parts = returned if isinstance(returned, tuple) else (returned,)
    if not 1 <= len(parts) <= 3:
        raise RivalError("a rival must return Z, (Z, D) or (Z, D, seconds)")
    Z, D, seconds = (*parts, None, None)[:3]
    Z = _numbers("Z", Z)
    Z = Z[:, None] if Z.ndim == 1 else Z
    if Z.ndim != 2 or len(Z) != n:
        raise RivalError(f"Z must have {n} rows, but its shape is {Z.shape}")
    k = Z.shape[1]
    D = np.ones(k) if D is None else _numbers("D", D)
    if D.shape not in ((k,), (k, k)):
        raise RivalError(f"D must be {k} numbers or a {k} × {k} matrix, but its shape is {D.shape}")
    if abs(D - D.conj().T).max(initial=0) > 1e-8 * abs(D).max(initial=0):
        raise RivalError("D must be real, or a Hermitian matrix")
    if D.ndim == 2 and np.isfinite(D).all():
        D, vectors = np.linalg.eigh((D + D.conj().T) / 2)
        Z = Z @ vectors
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) < math.inf):
        raise RivalError(f"the seconds that a rival reports must be a positive number, not {seconds!r}")
    return Z, D.real, None if seconds is None else float(seconds)


def _numbers(name: str, value: Any) -> np.ndarray:
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    if array.dtype.kind not in "iufc":
        raise RivalError(f"{name} must be an array of numbers, not {type(value).__name__}")
    return array.astype(np.result_type(array, float), copy=False)
