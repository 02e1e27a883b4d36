"""X = Z Z*, grown by one shifted solve at a time. Its residual is W W*."""

import math

import numpy as np

from ...blocks import BlockMap, adjoint, dominant_eigenpairs, frobenius, inner, times
from ...equations.formulation import Formulation


class Recurrence:
    def __init__(self, formulation: Formulation) -> None:
        self._formulation, self._system, G = formulation, formulation.system, formulation.solved.G
        self.W = self._system.C.copy(order="C")  # as sparse products and rslab want it
        self.residual, self._residual_gram = 1.0, adjoint(self.W) @ self.W / self._system.rhs_norm
        self.solvers: dict[complex, BlockMap] = {}
        """By pole; whoever chooses the poles frees those that are not needed again."""
        self.slowest = 0.0
        """The modulus of the latest block's Rayleigh quotient, which tends to the mode that converges slowest."""
        self._feedback = None if G is None else np.zeros((self._system.n, G.shape[1]), G.dtype, order="F")
        """E X G."""
        self.coupling = self.W[:0]
        """The g for which W − E Z g is a rotation of C, as long as the poles are real and the equation is linear."""
        self._storage, self._columns, self._gram = self.W[:, :0], 0, self.W[:0, :0]

    @property
    def Z(self) -> np.ndarray:
        return self._storage[:, : self._columns]

    def gram(self) -> np.ndarray:
        """Z* Z."""
        known = len(self._gram)
        new = self.Z[:, known:]
        across = inner(self.Z[:, :known], new)
        self._gram = np.block([[self._gram, across], [adjoint(across), adjoint(new) @ new]])
        return self._gram

    def reserve(self, columns: int) -> None:
        """Memory that is never written to costs nothing."""
        if columns > self._storage.shape[1]:
            earlier, self._storage = self.Z, np.empty((len(self.W), 2 * columns), self.W.dtype, order="F")
            self._storage[:, : self._columns] = earlier

    def solver(self, pole: complex) -> BlockMap:
        if pole not in self.solvers:
            self.solvers[pole] = self._system.shifted_solver(pole)
        return self.solvers[pole]

    def step(self, pole: complex, target: float) -> None:
        """For real data a complex pole brings its conjugate. A Riccati equation takes real poles only.

        It works on those directions of W alone that still keep the residual above `target`.
        """
        W, weight = self._directions_above(target), 2 * pole.real
        if self._feedback is not None:
            self._riccati_step(W, pole.real, self._feedback)
        elif pole.imag and self._system.is_real:
            V, ratio = self.solver(pole)(W), pole.real / pole.imag
            first = V.real + ratio * V.imag
            W += 2 * weight * self._system.pencil.times_E(first)
            self._append(np.hstack([first, math.hypot(ratio, 1) * V.imag]), 2 * weight)
        else:
            V = self.solver(pole)(W)
            W += weight * self._weighed(V, W, pole)
            self._append(V, weight)
            self.coupling = np.vstack([self.coupling, math.sqrt(weight) * np.eye(V.shape[1], self.W.shape[1])])
        self._residual_gram = adjoint(self.W) @ self.W / self._system.rhs_norm
        self.residual = frobenius(self._residual_gram)
        if not math.isfinite(self.residual):
            raise np.linalg.LinAlgError("ADI diverges")

    def _directions_above(self, target: float) -> np.ndarray:
        """A view of W's leading columns, after a rotation that puts the large directions first."""
        directions, sizes = dominant_eigenpairs(self._residual_gram)
        count = max(1, int((sizes > 0.5 * target / math.sqrt(len(sizes))).sum()))
        if count < len(sizes):
            self.W, self.coupling = self.W @ directions, self.coupling @ directions
        return self.W[:, :count]

    def _riccati_step(self, W: np.ndarray, pole: float, feedback: np.ndarray) -> None:
        """The solve is with the closed loop, by Woodbury's identity."""
        width = W.shape[1]
        both = self.solver(pole)(np.hstack([W, feedback]))
        seen = self._formulation.observed(both)
        mix = np.vstack([np.eye(width), np.linalg.solve(np.eye(len(seen)) - seen[:, width:], seen[:, :width])])
        seen = seen @ mix
        root = np.linalg.inv(adjoint(np.linalg.cholesky(np.eye(width) + adjoint(seen) @ seen)))
        V = times(both, mix)
        change = times(self._weighed(V, W, pole), 2 * pole * root @ adjoint(root))
        W += change
        feedback += times(change, adjoint(seen))
        self._append(times(V, root), 2 * pole)

    def _weighed(self, V: np.ndarray, W: np.ndarray, pole: complex) -> np.ndarray:
        """E V."""
        EV = self._system.pencil.times_E(V)
        self.slowest = abs(pole + np.vdot(V[:, 0], W[:, 0]) / np.vdot(V[:, 0], EV[:, 0]))
        return EV

    def _append(self, V: np.ndarray, weight: float) -> None:
        self.reserve(end := self._columns + V.shape[1])
        np.multiply(V, math.sqrt(weight), out=self._storage[:, self._columns : end])
        self._columns = end
