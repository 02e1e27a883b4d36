"""A space whose basis a plugin builds: a generator that yields V and H, and perhaps T, after each step."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..blocks import frobenius
from ..errors import InputError
from ..guard import Guard
from .basis import Basis
from .given import GivenBasis
from .gram_schmidt import Remainder
from .poles import INFINITY
from .relation import Relation
from .subspace import Context, Subspace

# Relative errors of op @ V[:, :N] == V @ H. Between the two lie ideas such as inexact solves, which may still converge.
_RELATION_HOLDS = 1e-10
_RELATION_IS_NONSENSE = 1e-2


class GeneratedSpace(Subspace):
    def __init__(self, name: str, context: Context, generator: Callable[..., Any], guard: Guard) -> None:
        super().__init__(name, context)
        self._generator, self._guard = generator, guard
        self._steps = 0
        self._next_audit = 1

    def begin_cycle(self, start: np.ndarray) -> None:
        system = self._context.system
        block = Remainder(Basis(system), start).remove()
        first, R = block.Q, block.R
        if system.mass.residual_weight:  # that made it orthonormal in E's inner product, which a plugin does not know
            first, change = np.linalg.qr(first)
            R = change @ R
        self._first, self._R = first, R
        self._V, self._H, self._T = first, np.zeros((first.shape[1], 0)), None
        self._basis: GivenBasis | None = None
        self.block_size = self._growth = first.shape[1]
        self.poles, self._has_ended = [], False
        with self._guard.calling("raised at its start"):
            self._yielded: Iterator[Any] = iter(self._generator(self._context.operator, first.copy(order="F")))

    def end_cycle(self) -> None:
        del self._yielded, self._V, self._first
        self._basis = None

    def advance(self, most: int, projection: Callable[[], Any]) -> int:
        step, shifts = self._steps + 1, self._context.operator._shifts_used
        shifts.clear()
        with self._guard.calling(f"raised at step {step}"):
            result = next(self._yielded, self)
        if result is self:
            if not self.poles:
                raise self._guard.failure("ended without yielding V and H")
            self._has_ended = True
            return 0
        before = self.columns
        self._V, self._H, self._T = self._unpacked(result, step)
        self._steps, self._growth = step, max(self._growth, self.columns - before)
        self._products += not shifts
        self.has_poles |= bool(shifts)
        self.poles += shifts or [INFINITY]
        if not self._fits(0):
            limit = self._context.mem_max
            raise InputError(f"space {self.name} grew to {self.columns} columns at step {step}, above mem_max={limit}")
        return 1

    def relation(self) -> Relation:
        dtype, where = self._context.system.dtype, f"at step {self._steps}"
        V, H = (self._guard.in_type_of_data(X, dtype, f"V or H {where}") for X in (self._V, self._H))
        T = None if self._T is None else self._guard.in_type_of_data(self._T, dtype, f"T {where}")
        if self._basis is None or not self._basis.is_start_of(V):
            self._basis = GivenBasis(self._context.system)
        try:
            self._basis.extend_to(V)
            relation = self._basis.relation(H.copy(), T, self._first, self._R)
        except ValueError as error:
            raise self._guard.failure(f"yielded {error} {where}") from None
        if self._steps >= self._next_audit:
            self._next_audit = 4 * self._steps
            if not (error_of_relation := self._relation_error()) <= _RELATION_IS_NONSENSE:
                raise self._guard.failure(self._broken(error_of_relation))
        return relation

    @property
    def basis(self) -> Basis:
        assert self._basis is not None
        return self._basis

    @property
    def columns(self) -> int:
        return self._V.shape[1]

    @property
    def is_invariant(self) -> bool:
        size = self._H.shape[1]
        return not self._H[size:].any()

    @property
    def can_grow(self) -> bool:
        # Even a basis of whole blocks, as in global Arnoldi, spans everything after n of them.
        is_exhausted = self._has_ended or self._H.shape[1] >= self._context.system.n * self.block_size
        return not is_exhausted and self._fits(self._growth)

    def check_interval(self) -> float:
        size = self._H.shape[1]
        return self._context.costs.check_in_steps(size, self.columns - size, self.has_poles, self._T is None)

    def defect(self) -> str:
        error = self._relation_error() if self.poles else 0.0
        return "" if error <= _RELATION_HOLDS else f"space {self.name} {self._broken(error)}"

    def _relation_error(self) -> float:
        """Of op @ V[:, :N] == V @ H, relatively, on a random combination of the columns. It is off the clock."""
        system, V, H = self._context.system, self._V, self._H
        x = np.random.default_rng(0).standard_normal((H.shape[1], 1))
        with system.aside(), np.errstate(all="ignore"):
            image, claimed = self._context.operator @ (V[:, : len(x)] @ x), V @ (H @ x)
            difference = frobenius(image - claimed)
            return difference and float(np.divide(difference, max(frobenius(image), frobenius(claimed))))

    def _broken(self, error: float) -> str:
        return (
            f"breaks its relation: at step {self._steps}, op @ V[:, :N] and V @ H differ by {error:.0e} of their size"
        )

    def _unpacked(self, result: Any, step: int) -> tuple[np.ndarray, np.ndarray, Any]:
        def failure(what: str) -> Exception:
            return self._guard.failure(f"yielded {what} at step {step}")

        V: Any
        H: Any
        if not isinstance(result, tuple | list) or len(result) not in (2, 3):
            raise failure(f"{type(result).__name__}, and not (V, H) or (V, H, T),")
        V, H, T = result if len(result) == 3 else [*result, None]
        for name, X in (("V", V), ("H", H), ("T", H if T is None else T)):
            if not (isinstance(X, np.ndarray) and X.ndim == 2 and X.dtype.kind in "iufc"):
                raise failure(f"a {name} that is no 2-D array of numbers")
        n, columns = self._context.system.n, V.shape[1]
        if len(V) != n or len(H) != columns or H.shape[1] > columns:
            raise failure(
                f"V of shape {V.shape} and H of shape {H.shape}, where they must be {n} × (N + r) and (N + r) × N,"
            )
        if H.shape[1] <= self._H.shape[1]:
            raise failure(f"an H that has not grown, with {H.shape[1]} columns after {self._H.shape[1]},")
        if T is not None and T.shape != (columns, columns):
            raise failure(f"T of shape {T.shape}, where it must be {columns} × {columns},")
        return V, H, T
