"""Small equations, solved for all of X: Bartels and Stewart's method with iterative refinement.

Refinement makes each entry accurate relative to its own two states, and its last correction estimates the error.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse

from ..blocks import EPS, adjoint, dominant_eigenpairs, frobenius, hermitian_part
from ..clock import Clock
from ..equations.formulation import Factors, Formulation, principal_axes
from ..kernels.riccati import by_hamiltonian
from ..kernels.schur import LyapunovOperator
from ..solution import Step
from ..system.inputs import Operator
from ..system.products import multiply
from ..verdict.eigenvalues import among
from ..verdict.outcome import AT_ROUNDING, Finding, Outcome, Spectrum

_ACCURATE = 1e-8
_REFINEMENTS = 8
_RESCALINGS = 4


class _Answer(NamedTuple):
    X: np.ndarray
    sizes: np.ndarray
    """Of the states: √diag X, with a floor."""
    error: float
    """Of the worst entry, relative to the sizes of its states."""
    norm_error: float
    eigenvalues: np.ndarray


def solve_densely(formulation: Formulation, tol: float, may_rescale: bool, clock: Clock) -> Outcome:
    pencil, system = formulation.pencil, formulation.system
    with clock.phase("dense"), np.errstate(all="ignore"):
        A, E = _as_array(pencil.A), None if pencil.E is None else _as_array(pencil.E)
        G = None if formulation.solved.G is None else adjoint(formulation.observed(np.eye(pencil.n)))
        # The operator of an index-2 model is Hermitian on its constrained subspace only.
        hermitian = system.hermitian and frobenius(A - adjoint(A)) <= 1e-13 * frobenius(A)
        try:
            answer = _most_accurate(_DenseEquation(A, E, system.C, G, hermitian), may_rescale)
        except np.linalg.LinAlgError:
            answer = None
    finding = None
    if G is not None and (answer is None or not answer.eigenvalues.real.max() < 0):
        finding = Finding(Spectrum.NOT_STABILIZABLE)
    elif G is None and answer is not None:
        is_solved = answer.norm_error <= 1e-4
        is_singular = not is_solved and pencil.factorizer.nonsingular(A) is None
        finding = among(answer.eigenvalues, formulation.posed.discrete, is_solved=is_solved, is_singular=is_singular)
    with clock.phase("factors"):
        if (
            answer is None
            or not math.isfinite(answer.norm_error)
            or (finding and finding.kind is Spectrum.NOT_STABILIZABLE)
        ):
            factors, error = formulation.factors(system.C[:, :0], np.zeros(0)), math.inf
        else:
            factors, error = _factors(answer, formulation, finding, tol), answer.norm_error
    step = Step(1, 1, factors.residual, clock.seconds, system.C.shape[1])
    return Outcome(
        factors=factors,
        estimate=factors.residual,
        ending=AT_ROUNDING,
        space="dense",
        finding=finding,
        error=error,
        iterations=1,
        cycles=1,
        steps=[step],
    )


class _DenseEquation(NamedTuple):
    A: np.ndarray
    E: np.ndarray | None
    C: np.ndarray
    G: np.ndarray | None
    hermitian: bool

    def rescaled(self, sizes: np.ndarray) -> "_DenseEquation":
        left, right = 1 / sizes[:, None], sizes[:, None]
        E = None if self.E is None else left * self.E * sizes
        return _DenseEquation(
            left * self.A * sizes, E, left * self.C, None if self.G is None else right * self.G, False
        )

    def defect(self, X: np.ndarray) -> np.ndarray:
        EX = X if self.E is None else self.E @ X
        half = self.A @ adjoint(EX)
        defect = half + adjoint(half) + self.C @ adjoint(self.C)
        return defect if self.G is None else defect - (EX @ self.G) @ adjoint(EX @ self.G)


def _most_accurate(equation: _DenseEquation, may_rescale: bool) -> _Answer:
    """Where states are too small for refinement to resolve, their sizes so far become the units of another solve."""
    best = latest = _refined(equation)
    units = np.ones(len(best.X))
    for _ in range((_RESCALINGS if len(units) <= 1000 else 1) if may_rescale else 0):
        if best.error <= _ACCURATE or not latest.sizes.max() > 100 * latest.sizes.min():
            break
        units = units * 2.0 ** np.round(np.log2(np.maximum(latest.sizes / latest.sizes.max(), 1e-12)))
        try:
            latest = _refined(equation.rescaled(units))
        except np.linalg.LinAlgError:
            break
        if latest.error < best.error and latest.norm_error < max(1e-6, best.norm_error):
            best = latest._replace(X=latest.X * units * units[:, None], sizes=latest.sizes * units)
    return best


def _refined(equation: _DenseEquation) -> _Answer:
    A, E, C, G, hermitian = equation
    lu = None if E is None else scipy.linalg.lu_factor(E, check_finite=False)

    def by_mass(B: np.ndarray) -> np.ndarray:
        return B if lu is None else scipy.linalg.lu_solve(lu, B, check_finite=False)

    def inverse(K: np.ndarray) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
        if hermitian and G is None:
            return _by_eigenvectors(A, E)
        operator = LyapunovOperator(K.astype(C.dtype), strict=False)
        return lambda W: operator.solve(hermitian_part(by_mass(adjoint(by_mass(W))))), operator.eigenvalues

    K = by_mass(A)
    X = np.zeros(A.shape, C.dtype) if G is None else _stabilizing_start(K, by_mass(C), G)
    solve, eigenvalues = inverse(K if G is None else K - X @ G @ adjoint(G))
    errors = [math.inf, math.inf]
    for _ in range(_REFINEMENTS if G is None else 8 * _REFINEMENTS):
        correction = solve(equation.defect(X))
        X = X + correction
        sizes = _sizes(X, K, eigenvalues)
        error, norm_error = (
            np.abs(correction / sizes / sizes[:, None]).max(),
            np.divide(frobenius(correction), frobenius(X)),
        )
        errors.append(error if math.isfinite(error) else math.inf)
        if G is not None and norm_error > 1e-3:  # Newton's method is still far from the solution
            solve, eigenvalues = inverse(K - X @ G @ adjoint(G))
        elif error <= _ACCURATE or (len(errors) > 4 and not error < errors[-2] / 4):
            break
    return _Answer(X, sizes, errors[-1], float(norm_error), eigenvalues)


def _stabilizing_start(K: np.ndarray, S: np.ndarray, G: np.ndarray) -> np.ndarray:
    with suppress(np.linalg.LinAlgError):
        X = by_hamiltonian(K, G, S @ adjoint(S))
        if np.linalg.eigvals(K - X @ G @ adjoint(G)).real.max() < 0:
            return X
    if np.linalg.eigvals(K).real.max() < 0:
        return np.zeros(K.shape, S.dtype)
    raise np.linalg.LinAlgError("there is no stabilising solution")


def _by_eigenvectors(A: np.ndarray, E: np.ndarray | None) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    values, V = np.linalg.eigh(A) if E is None else scipy.linalg.eigh(A, E, check_finite=False)
    sums = values + values[:, None]
    sums[sums == 0] = -EPS * np.abs(values).max() or -1.0
    return lambda W: hermitian_part(V @ (adjoint(V) @ W @ V / -sums) @ adjoint(V)), values


def _sizes(X: np.ndarray, K: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """A state that is small only because its inputs cancel is known no better than they are."""
    sizes = np.sqrt(np.abs(X.diagonal()))
    if not sizes.any():
        return np.ones(len(X))
    if eigenvalues.real.min() < 0 < eigenvalues.real.max():  # the diagonal of an indefinite X bounds nothing
        return np.maximum(sizes, np.abs(X).max(axis=1) / np.abs(X).max() ** 0.5).clip(min=sizes[sizes > 0].min())
    couplings = np.abs(K) * (1e-3 / np.abs(eigenvalues).max())
    for _ in range(3):
        sizes = np.fmax(sizes, (couplings * sizes).max(axis=1))
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min()).clip(min=1e-140 * sizes.max())


def _factors(answer: _Answer, formulation: Formulation, finding: Finding | None, tol: float) -> Factors:
    """All of X that is above rounding, in units where its diagonal is 1. Noise of the wrong sign goes if it can."""
    units = answer.sizes if answer.error <= 1e-3 else np.ones(len(answer.X))
    vectors, values = dominant_eigenpairs(answer.X / units / units[:, None])
    kept = np.abs(values) > EPS * abs(values[0])
    is_indefinite = finding is not None and finding.kind is not Spectrum.ANTI_STABLE
    choices = []
    for columns in (kept & ((values * values[0] > 0) | is_indefinite), np.abs(values) > 0):
        choices.append(formulation.factors(*principal_axes(vectors[:, columns] * units[:, None], values[columns])))
        if choices[0].residual <= tol:
            break
    return choices[-1] if choices[-1].residual <= tol else choices[0]


def _as_array(X: Operator) -> np.ndarray:
    if isinstance(X, np.ndarray):
        return X
    return X.toarray() if sparse.issparse(X) else multiply(X, np.eye(X.shape[0]))  # type: ignore[union-attr]
