"""Find a vertical line between the spectra of A and −B*.

A + σ and B − σ pose the same Sylvester equation. If there is such a line, some σ makes both of them stable, or both
anti-stable, which the methods for Lyapunov equations need.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from ..blocks import EPS, BlockMap, adjoint, frobenius
from ..system.balancing import balancing, scale_entries
from ..system.factorization import Factorizer
from ..system.forecast import Forecast
from ..system.inputs import Operator
from ..system.products import are_real, is_hermitian_on, multiply, norm_estimate, random_probes

_ALL_EIGENVALUES_UP_TO = 300  # states
_ARNOLDI_STEPS = 40
_AFFORDABLE_FLOPS = 1e10  # of a factorisation that serves only this estimate
_ALIKE = 1e3  # two stable sides whose sizes and slowest rates are within this factor stay as they are
_ROUGHLY_CONVERGED = 1e-2  # a Ritz value's relative residual
_ROUNDING = 100 * EPS


class Separation(NamedTuple):
    """sign · (A + shift) and sign · (B − shift) are stable, unless there is an `obstacle`."""

    sign: float
    shift: float = 0.0
    obstacle: str = ""


class _Edge(NamedTuple):
    """The largest real part of an eigenvalue."""

    likely: float
    at_least: float
    """That of the eigenvalues that were found. Far from normal they may be those of a slightly perturbed matrix."""


def separate(A: Operator, B: Operator) -> Separation:
    sign = 1.0 if _mean_eigenvalue(A) + _mean_eigenvalue(B) <= 0 else -1.0
    sides = [_in_even_units(side if sign > 0 else -side) for side in (A, B)]
    sizes = [norm_estimate(side) for side in sides]
    if max(sizes) <= _ALIKE * min(sizes) and all(map(_is_plainly_stable, sides)):
        return Separation(sign)
    first, second = (_right_edge(side, size) for side, size in zip(sides, sizes, strict=True))
    if first.at_least + second.at_least >= -EPS * sum(sizes):
        ours, theirs = ("right", "left") if sign > 0 else ("left", "right")
        obstacle = (
            f"no vertical line separates the spectra of A and −B*: A's reaches {ours} to {sign * first.at_least:.4g}, "
            f"and that of −B* {theirs} to {-sign * second.at_least:.4g}"
        )
        return Separation(sign, obstacle=obstacle)
    nearer, farther = sorted((first.likely, second.likely), reverse=True)
    if _ALIKE * nearer < farther < 0:
        return Separation(sign)
    return Separation(sign, sign * (second.likely - first.likely) / 2)


def _in_even_units(X: Operator) -> Operator:
    """A similar matrix. In uneven units, Ritz values and Gershgorin's discs lie far from the spectrum."""
    n = X.shape[0]
    scaling = balancing(X, None, np.ones((n, 1)), np.zeros(n, bool))
    return X if scaling is None else scale_entries(X, 1 / scaling.right, scaling.right)


def _mean_eigenvalue(X: Operator) -> float:
    """Its real part. For an operator it is estimated from random vectors."""
    if not isinstance(X, LinearOperator):
        return float(X.diagonal().real.mean())
    probes = random_probes(X.shape[0])
    return float(np.vdot(probes, multiply(X, probes)).real / np.vdot(probes, probes).real)


def _is_plainly_stable(X: Operator) -> bool:
    """Whether it or its Hermitian part is diagonally dominant, and strictly so in a row of each irreducible block."""
    if isinstance(X, LinearOperator):
        return False
    for matrix in (X, (X + X.conj().T) / 2):
        reach, slack = _disc_edges(matrix), _ROUNDING * abs(matrix.diagonal())
        if (reach <= slack).all():
            count, blocks = connected_components(sparse.csr_array(abs(matrix)), connection="strong")
            if len(np.unique(blocks[reach < -slack])) == count:
                return True
    return False


def _disc_edges(X: Operator) -> np.ndarray:
    """How far right each row's Gershgorin disc reaches."""
    diagonal = X.diagonal()
    return diagonal.real + abs(X) @ np.ones(len(diagonal)) - abs(diagonal)


def _right_edge(X: Operator, size: float) -> _Edge:
    """Products find the outer eigenvalues of a large X, and solves those near zero and near Gershgorin's bound."""
    n, dtype = X.shape[0], float if are_real(X) else complex
    if n <= _ALL_EIGENVALUES_UP_TO:
        edge = float(np.linalg.eigvals(multiply(X, np.eye(n, dtype=dtype))).real.max())
        return _Edge(edge, edge)
    hermitian = is_hermitian_on(random_probes(n), X, _ROUNDING)
    values, errors = _ritz_values(lambda V: multiply(X, V), n, dtype)
    last_resort, has_solved = values.real.max(), False
    if not isinstance(X, LinearOperator) and Forecast(X, None, hermitian).flops <= _AFFORDABLE_FLOPS:
        bound = min(_disc_edges(X).max(), _disc_edges((X + X.conj().T) / 2).max())
        identity = sparse.eye_array(n, format="csr") if sparse.issparse(X) else np.eye(n)
        margin = _ROUNDING * size  # in case an eigenvalue lies on the pole
        for pole in [bound + margin] if bound <= margin else [bound + margin, margin]:
            with suppress(np.linalg.LinAlgError):
                inverted, their_errors = _ritz_values(Factorizer().general(X - pole * identity, hermitian), n, dtype)
                values, errors = np.append(values, pole + 1 / inverted), np.append(errors, their_errors)
                has_solved = True
    if hermitian:  # then no Ritz value of X itself lies beyond the spectrum
        values, errors = np.append(values, last_resort), np.append(errors, 0)
    found = float(values.real[errors <= _ROUGHLY_CONVERGED].max(initial=-np.inf))
    return _Edge(found if has_solved and found > -np.inf else float(last_resort), found)


def _ritz_values(apply: BlockMap, n: int, dtype: type) -> tuple[np.ndarray, np.ndarray]:
    """With their relative residuals."""
    V: np.ndarray = np.zeros((n, _ARNOLDI_STEPS + 1), dtype, "F")
    H: np.ndarray = np.zeros((_ARNOLDI_STEPS + 1, _ARNOLDI_STEPS), dtype)
    start = random_probes(n)[:, 0]
    V[:, 0] = start / frobenius(start)
    for k in range(1, _ARNOLDI_STEPS + 1):
        w = apply(V[:, k - 1 : k])[:, 0]
        for _ in range(2):
            along = adjoint(V[:, :k]) @ w
            w, H[:k, k - 1] = w - V[:, :k] @ along, H[:k, k - 1] + along
        H[k, k - 1] = length = frobenius(w)
        if length <= EPS * frobenius(H[:, k - 1]):
            break
        V[:, k] = w / length
    values, vectors = np.linalg.eig(H[:k, :k])
    # A pole on an eigenvalue leaves nothing but rounding errors in the other Ritz values.
    residuals = length * abs(vectors[-1]) + EPS * frobenius(H)
    with np.errstate(all="ignore"):
        return values, residuals / abs(values)
