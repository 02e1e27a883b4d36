"""The Lyapunov equations of one modified matrix, as a strategy gets them."""

from functools import cached_property

import numpy as np

from .kernels import FastKernels, ThinRhs
from .schur import LyapunovOperator


class ModifiedOperator:
    """Solves K Y + Y K* + W = 0 for K = H + M E_m* and a Hermitian W; with `adjoint`, K* Y + Y K + W = 0."""

    def __init__(self, kernels: FastKernels, M: np.ndarray, rhs: ThinRhs) -> None:
        self._kernels, self._M, self._rhs = kernels, M.copy(), rhs

    def solve(self, W: np.ndarray, adjoint: bool = False) -> np.ndarray:
        """Y, from a Schur form that serves all solves. Raises LinAlgError if there is none."""
        return self._schur.solve(W, adjoint)

    def times(self, X: np.ndarray, W: tuple[np.ndarray, np.ndarray] | None = None, adjoint: bool = False) -> np.ndarray:
        """Y X for a thin block X, without forming Y where a fast kernel applies, and as accurately as a trace.

        W is `p.rhs`, or L R* + R L* for a pair (L, R) of thin blocks.
        """
        blocks = [np.asarray(block) for block in (X, *(() if W is None else W))]
        if any(block.ndim != 2 or len(block) != len(self._M) for block in blocks):
            shapes = ", ".join(str(block.shape) for block in blocks)
            raise ValueError(f"times needs blocks with {len(self._M)} rows, not of shape {shapes}")
        dtype = self._rhs.B.dtype
        if np.result_type(dtype, *blocks) != dtype:
            raise ValueError("times got a complex block, but the projected matrix is real")
        X, *pair = (block.astype(dtype, copy=False) for block in blocks)
        rhs = ThinRhs.of_pair(*pair) if pair else self._rhs
        product = self._kernels.solution_times(self._M, rhs, X, adjoint)
        return self.solve(rhs.matrix(), adjoint) @ X if product is None else product

    @cached_property
    def _schur(self) -> LyapunovOperator:
        return LyapunovOperator(self._kernels.modified(self._M))
