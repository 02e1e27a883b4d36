"""The solver's entry points."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import fields
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .clock import Clock
from .equations.equation import Equation, ShiftedSolver
from .equations.formulation import Formulation
from .errors import ConvergenceWarning, InputError
from .methods.auto.method import Course
from .methods.projection.guard import GuardedStrategy
from .methods.projection.strategy import Strategy
from .settings import Settings
from .solution import Solution, Step, Trace
from .system.factorization import Factorizer
from .threads import scipy_on_one_thread
from .verdict.outcome import Finding
from .verdict.wording import status_and_message


def solve(
    A: Any,
    C: Any,
    *,
    E: Any = None,
    discrete: bool = False,
    strategy: Any = None,
    space: str = "auto",
    check: str = "adaptive",
    tol: float = 1e-6,
    max_iter: int | None = None,
    mem_max: int | None = None,
    compress_tol: float | None = None,
    balance: bool | None = None,
    kernel: str = "auto",
    factorizer: str = "auto",
    callback: Callable[[Step], Any] | None = None,
    shifted_solver: ShiftedSolver | None = None,
    diagnostics: bool = False,
) -> Solution:
    """Solve A X E* + E X A* + C C* = 0 for X ≈ Z diag(D) Z*.

    The methods are those of Lund and Palitta, "Low-rank-modified Galerkin methods for the Lyapunov equation".

    Args:
        A: n × n, stable or anti-stable; sparse, dense or a LinearOperator.
        C: n × r.
        E: n × n, sparse or dense; None for the identity. If it is singular, of index 1 or Stokes-like, X is the
            proper Gramian, and the residual that of the projected equation.
        discrete: solve A X A* − E X E* + C C* = 0 instead.
        strategy: a spec such as "pmr:weight=0.5", a function of the `Projection`, or a class or object with
            `modification(p)` or `projected_solution(p)`. None is PMR, and lets "auto" take another algorithm.
        space: "polynomial", "extended", "rational", or "auto" for the one that looks fastest.
        check: evaluate the residual at "every" step, or as seldom as pays ("adaptive").
        tol: stop when ‖R‖_F <= tol ‖C* C‖_F.
        max_iter: the most block steps, over all cycles; None for 10,000.
        mem_max: the most basis columns; a full basis is compressed and restarted. None for no restarts.
        compress_tol: a restart drops eigenvalues of the residual below compress_tol ‖C* C‖_F; None for tol / 1000.
        balance: whether to rescale a badly scaled model; None does so for the space "auto" only.
        kernel: "dense" solves the projected equation by Bartels and Stewart's method at each check, as the paper does.
        factorizer: the back end for sparse factorisations, or "auto" for the fastest that is installed.
        callback: called at each check with `iteration`, `cycle`, `residual`, `seconds` and `block_size` as
            attributes of one argument. Returning True stops the solve.
        shifted_solver: a function from σ to a function that solves (A − σE) X = B, used instead of factorising.
        diagnostics: also compute the spectrum of Y, the Ritz-value function and M-diff, off the clock.

    Raises:
        InputError: an argument cannot be used.
        StrategyError: the strategy raised or returned something unusable.

    Warns:
        ConvergenceWarning: the solve ended above tol, and returns its best factors; or its message has a caveat.
    """
    arguments = locals()
    settings = Settings(**{option.name: arguments[option.name] for option in fields(Settings)})
    clock = Clock()
    with clock.phase("setup"):
        equation = Equation.checked(A, C, E, None, discrete, shifted_solver)
    return _with_warning(solution_of(equation, settings, strategy, callback, diagnostics, clock)[0])


def solve_riccati(
    A: Any,
    C: Any,
    G: Any,
    E: Any = None,
    *,
    strategy: Any = None,
    callback: Callable[[Step], Any] | None = None,
    shifted_solver: ShiftedSolver | None = None,
    diagnostics: bool = False,
    **options: Any,
) -> Solution:
    """Solve A X E* + E X A* − E X G G* X E* + C C* = 0 for the stabilising X ≈ Z diag(D) Z*.

    That is the X for which A − E X G G* is stable. A may have unstable eigenvalues that C reaches. G is n × p, and the
    other arguments are those of `solve`, but there are no restarts and no discrete time.
    """
    if G is None:
        raise InputError("G must be a matrix with as many rows as A; without it, use solve")
    discrete = options.pop("discrete", False)
    settings, clock = Settings(**options), Clock()
    with clock.phase("setup"):
        equation = Equation.checked(A, C, E, G, discrete, shifted_solver)
    return _with_warning(solution_of(equation, settings, strategy, callback, diagnostics, clock)[0])


def solution_of(
    equation: Equation,
    settings: Settings,
    strategy: Any = None,
    callback: Callable[[Step], Any] | None = None,
    diagnostics: bool = False,
    clock: Clock | None = None,
) -> tuple[Solution, Finding | None]:
    chosen, clock = Strategy.of("pmr" if strategy is None else strategy), clock or Clock()
    _check_request(equation, settings, chosen, callback)
    has_matrices = not isinstance(equation.A, LinearOperator) and equation.shifted_solver is None
    is_open = strategy is None and callback is None and not diagnostics and settings.leaves_method_open and has_matrices
    # Dense factorisations, and perhaps a user's solver, do gain from SciPy's threads.
    with nullcontext() if isinstance(equation.A, np.ndarray) or equation.shifted_solver else scipy_on_one_thread():
        with clock.phase("strategy"):
            guarded = GuardedStrategy(chosen)
        with clock.phase("setup"):
            factorizer = Factorizer(settings.factorizer)
            formulation = Formulation(equation, settings.balances, factorizer, clock)
        outcome = Course(formulation, guarded, settings, clock, callback, diagnostics, is_open).follow()
        accuracy = formulation.accuracy(outcome.factors)
    status, message = status_and_message(outcome, accuracy, settings.tol, equation.discrete)
    applications, solves, factorizations = formulation.system.counts
    columns = {name: [getattr(step, name) for step in outcome.steps] for name in Step._fields}
    solution = Solution(
        Z=outcome.factors.Z,
        D=outcome.factors.D * formulation.scale * formulation.scale,
        status=status,
        message=message,
        residual=outcome.factors.residual,
        estimated_residual=outcome.estimate,
        backward_error=accuracy.backward_error,
        iterations=outcome.iterations,
        cycles=outcome.cycles,
        space=outcome.space,
        applications=applications,
        solves=solves,
        factorizations=factorizations,
        factorizer=factorizer.used,
        phases=clock.phases,
        trace=Trace(**{name: np.array(columns[name], kind) for name, kind in Step.__annotations__.items()}),
        diagnostics=outcome.diagnostics,
    )
    return solution, outcome.finding


def _check_request(equation: Equation, settings: Settings, strategy: Strategy, callback: Any) -> None:
    if equation.G is not None and not strategy.can_restart:
        raise InputError(f"strategy {strategy.spec} solves a projected Lyapunov equation itself, so not a Riccati one")
    if equation.G is not None and settings.mem_max is not None:
        raise InputError("a Riccati equation cannot restart, as A would become the closed loop; leave out mem_max")
    if settings.mem_max is not None and not strategy.can_restart:
        raise InputError(f"strategy {strategy.spec} cannot restart, as its residual has no low rank; leave out mem_max")
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {type(callback).__name__}")


def _with_warning(solution: Solution) -> Solution:
    if solution.message:
        warnings.warn(f"{solution.status}: {solution.message}", ConvergenceWarning, stacklevel=3)
    return solution
