from dataclasses import dataclass

import numpy as np

from ...solver import Projection

EPS = float(np.finfo(float).eps)


@dataclass(frozen=True)
class LeastSquares:
    H: np.ndarray
    F: np.ndarray
    Q: np.ndarray
    accuracy: float

    @classmethod
    def of(cls, p: Projection) -> "LeastSquares":
        return cls(p.H, p.H_next @ p.last_block.T, p.rhs, accuracy(p))

    def squared_residual(self, Y: np.ndarray) -> float:
        inside, outside = symmetrized(self.H @ Y) + self.Q, self.F @ Y
        return dot(inside, inside) + 2 * dot(outside, outside)


def accuracy(p: Projection) -> float:
    """How far the squared residual may stay above its minimum, relatively. A trace is right to half of that.

    A trace in another norm is not stationary at the minimum, and so shows the square root of that share. And in the
    first steps other strategies reach the same minimum, while more digits cost nothing. For a Hermitian H, `nks` comes
    within 1e-8 of it in the last steps too.
    """
    return 1e-12 if p.weighted else min(1e-8 if p.hermitian else 5e-7, 1e-11 * len(p.H) ** 2)


def rhs_factor(p: Projection) -> tuple[np.ndarray, np.ndarray]:
    """A thin B and signs with Q = B diag(signs) B*. Q is often zero but for its first block."""
    rows = np.flatnonzero(p.rhs.any(axis=1))
    values, vectors = np.linalg.eigh(p.rhs[np.ix_(rows, rows)])
    kept = abs(values) > EPS * abs(values).max(initial=0)
    B = np.zeros((len(p.H), kept.sum()), p.H.dtype)
    B[rows] = vectors[:, kept] * np.sqrt(abs(values[kept]))
    return B, np.sign(values[kept])


def symmetrized(X: np.ndarray) -> np.ndarray:
    return X + X.conj().T


def dot(X: np.ndarray, Y: np.ndarray) -> float:
    return float(np.vdot(X, Y).real)
