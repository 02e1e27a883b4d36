"""lyapbench's own `solve`, which as a rival may use the methods that no strategy runs."""

import inspect
from pathlib import Path
from typing import Any

import numpy as np

from ... import solver, strategies
from ...plugins.fingerprint import digest, fingerprint_folder
from ...problems.solving import factors_of, solve_with_terms
from ...solver.spaces.plugin import Space

_NO_OPTIONS = {"A", "C", "E", "tol", "callback", "shifted_solver", "diagnostics", "outputs"}
"""Of the solver's keywords. A callback or diagnostics would change which method `auto` takes."""


def solve(
    A: Any,
    C: np.ndarray,
    E: Any,
    tol: float,
    *,
    G: Any = None,
    B: Any = None,
    F: Any = None,
    N: Any = None,
    whole_call: bool = False,
    **options: Any,
) -> Any:
    """Our own solve, with its keywords as options.

    It has the solver's clock, as a strategy does. With `whole_call` it has the harness's, as other rivals do, and is
    charged for checking its own answer.
    """
    terms = {keyword: term for keyword, term in {"G": G, "B": B, "F": F, "N": N}.items() if term is not None}
    solution = solve_with_terms(A, C, E, terms, tol=tol, **options)
    return factors_of(solution) if whole_call else solution


def _signature() -> inspect.Signature:
    """With the solver's keywords spelled out, so that a spec is checked, and stored without its defaults."""
    *own, _ = inspect.signature(solve).parameters.values()
    keywords = [each for name, each in inspect.signature(solver.solve).parameters.items() if name not in _NO_OPTIONS]
    return inspect.Signature([*own, *keywords])


def _version(strategy: str | None = None, space: str = "auto", **options: Any) -> str:
    """Of the plugins that it may run. The solver itself is part of a run's environment."""
    parts = [fingerprint_folder(Path(strategies.__file__).parent, strategies.__name__)]
    if strategy is not None:
        parts.append(solver.load_strategy(str(strategy)).fingerprint)
    if space != "auto":
        parts.append(Space.load(str(space)).fingerprint)
    return digest(parts)


solve.__signature__ = _signature()  # type: ignore[attr-defined]
solve.version = _version  # type: ignore[attr-defined]
