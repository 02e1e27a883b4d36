"""The residual of a low-rank solution, from the matrices themselves."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import scipy.linalg
from scipy import sparse

from ..blocks import EPS, adjoint, frobenius, inner, pad, squared_lengths
from ..equations.equation import Equation
from .products import multiply, norm_estimate

_GRAM_FROM = 24  # columns


class ResidualByRank:
    """‖R‖_F for the leading k terms of Z diag(D) Z*, from any R with the Gram matrix of [A Z, E Z, C]."""

    def __init__(self, R: np.ndarray, D: np.ndarray, g: np.ndarray | None = None, discrete: bool = False) -> None:
        """`g` is Z* G, for a Riccati equation."""
        count = len(D)
        AZ, EZ, C = R[:, :count], R[:, count : 2 * count], R[:, 2 * count :]
        self._AZ: np.ndarray = (AZ - EZ) * (D / 2) if discrete else AZ * D
        self._EZ: np.ndarray = AZ + EZ if discrete else EZ
        self._gain = np.zeros((count, 0)) if g is None else g * D[:, None]
        self._rhs = C @ adjoint(C)

    def __call__(self, rank: int) -> float:
        half = self._AZ[:, :rank] @ adjoint(self._EZ[:, :rank])
        feedback = self._EZ[:, :rank] @ self._gain[:rank]
        norm = frobenius(half + adjoint(half) + self._rhs - feedback @ adjoint(feedback))
        return math.inf if math.isnan(norm) else norm

    def fewest(self, allowed: float) -> int:
        """A rank whose residual is at most `allowed` where that of one less is not; all if there is none."""
        return bisect_left(range(self._AZ.shape[1]), True, key=lambda rank: self(rank) <= allowed)


def true_residuals(equation: Equation, Z: np.ndarray, D: np.ndarray) -> ResidualByRank:
    g = None if equation.G is None else inner(Z, equation.G)
    columns = _Columns(equation, Z)
    if len(D) >= _GRAM_FROM and equation.n >= 8 * columns.width:
        with suppress(np.linalg.LinAlgError):
            R, condition = _by_gram_matrices(columns, len(D))
            residual_at = ResidualByRank(R, D, g, equation.discrete)
            if residual_at(len(D)) > 1e3 * EPS * condition * equation.rhs_norm:
                return residual_at
    return ResidualByRank(_by_householder(columns), D, g, equation.discrete)


class _Columns:
    """A Z, E Z and C in slices of rows, so that they need little memory."""

    def __init__(self, equation: Equation, Z: np.ndarray) -> None:
        self.width, self.dtype = 2 * Z.shape[1] + equation.C.shape[1], np.result_type(equation.C, Z)
        self._equation, self._Z = equation, np.ascontiguousarray(Z)
        self._AZ = None if sparse.issparse(equation.A) else multiply(equation.A, self._Z)

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        equation, Z = self._equation, self._Z
        height = max(4 * self.width, min(2**18 // self.width, equation.n // 16))
        for top in range(0, equation.n, height):
            rows = slice(top, top + height)
            AZ = equation.A[rows] @ Z if self._AZ is None else self._AZ[rows]  # type: ignore[index]
            yield AZ, Z[rows] if equation.E is None else equation.E[rows] @ Z, equation.C[rows]


def _by_householder(columns: _Columns) -> np.ndarray:
    geqrt = scipy.linalg.get_lapack_funcs("geqrt", dtype=columns.dtype)
    R = np.zeros((0, columns.width), columns.dtype)
    for parts in columns:
        stack = np.empty((len(R) + len(parts[0]), columns.width), columns.dtype, order="F")
        stack[: len(R)] = R
        np.concatenate(parts, axis=1, out=stack[len(R) :])
        R = np.triu(geqrt(min(32, *stack.shape), stack, overwrite_a=1)[0][: columns.width])
    return R


def _by_gram_matrices(columns: _Columns, count: int) -> tuple[np.ndarray, float]:
    """Matrix products only. One Gram matrix of all columns would cancel, so the span of E Z is first taken out.

    Also returns the condition number of E Z's Gram matrix, by which the error grows.
    """
    gram, along = np.zeros((count, count), columns.dtype), np.zeros((count, columns.width - count), columns.dtype)
    for AZ, EZ, C in columns:
        gram += adjoint(EZ) @ EZ
        along[:, :count] += adjoint(EZ) @ AZ
        along[:, count:] += adjoint(EZ) @ C
    root, condition = _root(gram)
    if not condition < 1e8:
        raise np.linalg.LinAlgError("the columns of E Z are nearly dependent")
    coefficients = np.linalg.solve(gram, along)
    rest = np.zeros((along.shape[1],) * 2, columns.dtype)
    for AZ, EZ, C in columns:
        outside = EZ @ coefficients
        outside[:, :count] -= AZ
        outside[:, count:] -= C
        rest += adjoint(outside) @ outside
    others = np.vstack([root @ coefficients, _root(rest)[0]])
    return np.hstack([others[:, :count], pad(root, len(others)), others[:, count:]]), condition


def _root(gram: np.ndarray) -> tuple[np.ndarray, float]:
    """An R with R* R = gram, accurate in each column, and the condition number after scaling those."""
    lengths = np.sqrt(gram.diagonal().real).clip(min=1e-150)
    values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    condition = values[-1] / values[0] if values[0] > 0 else math.inf
    return adjoint(vectors * np.sqrt(values.clip(min=0))) * lengths, float(condition)


def backward_error(equation: Equation, Z: np.ndarray, D: np.ndarray, residual: float) -> float:
    """‖R‖ over the sum of the sizes of the equation's terms. `residual` is the relative one."""
    A, E = norm_estimate(equation.A), norm_estimate(equation.E)
    terms = (A * A + E * E if equation.discrete else 2 * A * E) * _norm(Z, D)
    if equation.G is not None:
        terms += (E * frobenius(Z @ (inner(Z, equation.G) * D[:, None]))) ** 2
    error = residual and residual / (1 + terms / equation.rhs_norm)
    return error if math.isfinite(terms) else math.inf


def _norm(Z: np.ndarray, D: np.ndarray) -> float:
    """‖Z diag(D) Z*‖_F, taking all but the heaviest columns as orthogonal."""
    sizes = np.abs(D) * squared_lengths(Z)
    if not sizes.any():
        return 0.0
    order, largest = np.argsort(-sizes), sizes.max()
    heavy = Z[:, order[:8]]
    core = inner(heavy, heavy) * (D[order[:8]] / largest)
    return float(largest * np.sqrt(abs(np.trace(core @ core)) + np.sum((sizes[order[8:]] / largest) ** 2)))
