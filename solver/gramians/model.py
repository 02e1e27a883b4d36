"""A linear model with inputs and outputs, from matrices or from a state-space object."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from ..blocks import adjoint
from ..errors import InputError
from ..settings import is_finite
from ..system.factorization import Factorizer
from ..system.inputs import Matrix, Operator, checked_block, checked_output_matrix, checked_pencil
from ..system.pencil import Pencil, combination


@dataclass(frozen=True)
class Model:
    """E x' = A x + B u, y = C x + D u, or the same with the next state for x'."""

    A: Operator
    B: np.ndarray
    C: np.ndarray
    D: np.ndarray
    E: Matrix | None
    discrete: bool

    @classmethod
    def checked(cls, A: Any, B: Any, C: Any, E: Any, discrete: Any) -> "Model":
        """A may be a state-space object of python-control or SciPy, which then brings B, C, D and the kind of time."""
        D = None
        if not isinstance(discrete, bool | np.bool_):
            raise InputError(f"discrete must be True or False, not {discrete!r}")
        if all(hasattr(A, name) for name in ("dt", "A", "B", "C", "D")):
            if not (B is None and C is None and E is None):
                raise InputError("a state-space object brings its own matrices; leave out B, C and E")
            # SciPy marks continuous time by None. python-control marks it by 0, and leaves the choice open by None.
            is_open = A.dt is None and hasattr(A, "isdtime")
            if discrete and not (A.dt or is_open):
                raise InputError("discrete=True, but the state-space object is in continuous time")
            A, B, C, D, discrete = A.A, A.B, A.C, np.atleast_2d(A.D), bool(A.dt or discrete)
        elif B is None or C is None:
            raise InputError(
                "pass A, B and C, or one state-space object of python-control or SciPy; "
                "convert a transfer function first, by control.ss or its method to_ss"
            )
        A, E = checked_pencil(A, E)
        B, C = checked_block(B, "B", A.shape[0]), checked_output_matrix(C, A.shape[0])
        return cls(A, B, C, np.zeros((len(C), B.shape[1])) if D is None else D, E, bool(discrete))

    @property
    def n(self) -> int:
        return len(self.B)

    @property
    def is_hermitian(self) -> bool:
        return Pencil(self.A, self.E, Factorizer()).is_hermitian

    def dual(self) -> "Model":
        """Its controllability Gramian is this model's observability Gramian."""
        A, E = _adjoint(self.A), _adjoint(self.E)
        try:
            A @ np.zeros(self.n)
        except (NotImplementedError, TypeError):
            raise InputError("the observability Gramian needs products with A*; give the operator an rmatvec") from None
        return Model(A, adjoint(self.C), adjoint(self.B), adjoint(self.D), E, self.discrete)

    def reversed(self) -> "Model":
        """With its states in the opposite order, so that a solve makes other rounding errors."""
        order = np.arange(self.n)[::-1]
        A, E = (None if X is None else X[order][:, order] for X in (self.A, self.E))  # type: ignore[index]
        return Model(A, self.B[order], self.C[:, order], self.D, E, self.discrete)

    def response(self, points: np.ndarray) -> np.ndarray:
        """C (s E − A)⁻¹ B + D at each point s, by one factorisation each."""
        factorizer = Factorizer()
        return np.array([self.D - self.C @ factorizer.general(combination(self.A, self.E, -s))(self.B) for s in points])

    @cached_property
    def feedthrough(self) -> np.ndarray:
        """The response at infinity: D, and what passes through the algebraic states of a singular E.

        E must be of a structure that `solve` has accepted.
        """
        if self.E is None:
            return self.D
        constraints, algebraic = (np.asarray(abs(self.E).sum(axis=axis)).ravel() == 0 for axis in (1, 0))
        B2, C2 = self.B * constraints[:, None], self.C * algebraic
        if not (B2.any() or C2.any()):
            return self.D
        A = sparse.csr_array(self.A)
        if (block := A[constraints][:, algebraic]).count_nonzero():
            return self.D - self.C[:, algebraic] @ Factorizer().general(block)(self.B[constraints])
        if B2.any() and C2.any():
            raise InputError(
                "E is singular of index 2, the inputs enter the constraints and the outputs read the multipliers, so "
                "the outputs depend on the inputs' derivatives; such a model has no H2 norm and no bounded reduction"
            )
        rows, columns = (sparse.diags_array(mask.astype(float)) for mask in (constraints, algebraic))
        solve = Factorizer().general(sparse.csr_array(sparse.csr_array(self.E) + rows @ A + A @ columns))
        return self.D - (C2 @ solve(self.B) if C2.any() else self.C @ solve(B2))


def check_rtol(rtol: Any) -> None:
    if not (is_finite(rtol) and 0 < rtol < 1):
        raise InputError(f"rtol must lie between 0 and 1, not {rtol!r}")


def _adjoint(X: Any) -> Any:
    return None if X is None else X.H if isinstance(X, LinearOperator) else X.conj().T
