"""Hankel singular values of E x' = A x + B u, y = C x, or of its discrete-time counterpart."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ..api import solution_of
from ..blocks import EPS, inner
from ..equations.arguments import equation_of
from ..equations.equation import Equation
from ..errors import ConvergenceWarning, InputError
from ..settings import Settings, check_count, is_finite
from ..solution import Solution
from ..system.inputs import checked_output_matrix
from ..system.products import multiply
from ..verdict.outcome import Spectrum

_TOLERANCES = (1e-8, 1e-10, 1e-12, 1e-14, 1e-16)
_NO_GRAMIAN = (Spectrum.UNSTABLE, Spectrum.ANTI_STABLE)


class HankelValues(NamedTuple):
    values: np.ndarray
    settled: np.ndarray
    message: str


class _Estimate(NamedTuple):
    values: np.ndarray
    noise: float
    """The size of the rounding errors in the product of the factors."""
    is_dense: bool
    is_at_floor: bool


def hankel_singular_values(
    A: Any, B: Any, C: Any, E: Any = None, count: int = 10, rtol: float = 1e-3, discrete: bool = False
) -> np.ndarray:
    """The `count` largest Hankel singular values, in descending order; fewer only if the model has fewer states.

    They are the singular values of Z_o* E Z_c, for factors of the two Gramians. The solves are tightened until each
    value has settled to `rtol`.

    Args:
        A: n × n and stable.
        B: n × m.
        C: p × n.
        E: as for `solve`.
        count: how many values.
        rtol: their relative accuracy.
        discrete: whether the model is E x₊ = A x + B u.

    Raises:
        InputError: an argument cannot be used, or the model has no Gramians.

    Warns:
        ConvergenceWarning: rounding puts some of the values out of reach. The message says which.
    """
    result = settled_values(A, B, C, E=E, count=count, rtol=rtol, discrete=discrete)
    if result.message:
        warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
    return result.values


def settled_values(
    A: Any, B: Any, C: Any, *, E: Any = None, count: int = 10, rtol: float = 1e-3, discrete: bool = False
) -> HankelValues:
    check_count("count", count)
    if not (is_finite(rtol) and 0 < rtol < 1):
        raise InputError(f"rtol must lie between 0 and 1, not {rtol!r}")
    reach = equation_of(A, B, E, discrete=discrete, rhs_name="B")
    outputs = checked_output_matrix(C, reach.n).conj().T
    observe = equation_of(_adjoint(reach.A), outputs, _adjoint(reach.E), discrete=discrete)
    count = min(count, reach.n)

    previous = None
    for tol in _TOLERANCES:
        estimate = _estimate(reach, observe, tol, count)
        if estimate.is_dense:  # nothing can be tightened, so other rounding errors have to show what is noise
            previous = _estimate(_reversed(reach), _reversed(observe), tol, count).values
        values = estimate.values
        settled = np.zeros(count, bool) if previous is None else np.abs(values - previous) <= rtol * values / 2
        settled &= values * rtol >= estimate.noise
        if settled.all() or estimate.is_dense or (estimate.is_at_floor and previous is not None):
            break
        previous = values
    return HankelValues(values, settled, _out_of_reach(settled, rtol))


def _gramian(equation: Equation, tol: float) -> Solution:
    solution, finding = solution_of(equation, Settings(tol=tol))
    if solution.status in ("breakdown", "unusable") or (finding and finding.kind in _NO_GRAMIAN):
        reason = solution.message or "A is anti-stable; negate it if its sign is wrong"
        raise InputError(f"the model has no Hankel singular values that can be computed: {reason}")
    return solution


def _estimate(reach: Equation, observe: Equation, tol: float, count: int) -> _Estimate:
    gramians = _gramian(reach, tol), _gramian(observe, tol)
    inputs, outputs = (each.Z[:, each.D > 0] * np.sqrt(each.D[each.D > 0]) for each in gramians)
    inputs = inputs if reach.E is None else multiply(reach.E, inputs)
    values = np.zeros(count)
    if inputs.size and outputs.size:
        found = np.linalg.svd(inner(outputs, inputs), compute_uv=False)[:count]
        values[: len(found)] = found
    return _Estimate(
        values,
        noise=EPS * float(np.linalg.norm(inputs, axis=1) @ np.linalg.norm(outputs, axis=1)),
        is_dense=all(each.method == "dense" for each in gramians),
        is_at_floor=not any(each.converged for each in gramians),
    )


def _adjoint(X: Any) -> Any:
    return None if X is None else X.H if isinstance(X, LinearOperator) else X.conj().T


def _reversed(equation: Equation) -> Equation:
    """The same model with its states in the opposite order."""
    order = np.arange(equation.n)[::-1]
    A, E = (None if X is None else X[order][:, order] for X in (equation.A, equation.E))  # type: ignore[index]
    return equation_of(A, equation.C[order], E, discrete=equation.discrete)


def _out_of_reach(settled: np.ndarray, rtol: float) -> str:
    numbers = (np.flatnonzero(~settled) + 1).tolist()
    if not numbers:
        return ""
    is_range = len(numbers) > 2 and numbers[-1] - numbers[0] == len(numbers) - 1
    listed = f"{numbers[0]} to {numbers[-1]}" if is_range else ", ".join(map(str, numbers))
    subject = f"values {listed}" if len(numbers) > 1 else f"value {listed}"
    return f"rounding puts Hankel singular {subject} out of reach: they have not settled to rtol={rtol:g}"
