"""𝒜 V = V H + V_next H_next E_m*, at one step."""

from dataclasses import dataclass

import numpy as np

from ..blocks import EPS, adjoint, frobenius, norm_bound, triangular_factor


@dataclass(frozen=True)
class Relation:
    """Stays valid while the space grows. Small matrices are in the coordinates of V, or of [V V_next]."""

    H: np.ndarray
    H_next: np.ndarray
    B: np.ndarray
    """The cycle's start block is V B."""
    hermitian: bool
    bandwidth: int | None
    """How many diagonals below the main one may be nonzero; None if H is full."""
    coordinates: np.ndarray | None
    """[V V_next] in the stored basis; None if it is that basis."""
    metric: np.ndarray | None
    """The Gram matrix of [V V_next], or of E times that, where the residual needs it; None for the identity."""
    omitted: tuple[tuple[slice, np.ndarray], ...] = ()
    """The blocks that H lacks, by column, because the stored basis is only nearly orthogonal."""
    is_orthonormal: bool = True
    """Whether [V V_next] is, in the system's inner product. If not, residuals without a `metric` are estimates."""

    @property
    def rows(self) -> int:
        return len(self.H) + len(self.H_next)

    def image(self, X: np.ndarray) -> np.ndarray:
        """The coordinates of 𝒜 V X."""
        return np.vstack([self.H @ X, self.H_next @ X[len(X) - self.H_next.shape[1] :]])

    def in_basis(self, X: np.ndarray) -> np.ndarray:
        return X if self.coordinates is None else self.coordinates[:, : len(X)] @ X

    def small_factor(self, K: np.ndarray) -> np.ndarray:
        """A small R such that R J R* has the norm that K J K* has as a residual of the equation as posed."""
        return triangular_factor(K) if self.metric is None else self.orthonormalize(K)[1]

    def orthonormalize(self, K: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """K = Q R, with Q orthonormal in the metric."""
        Q, R = np.linalg.qr(K)
        if self.metric is None:
            return Q, R
        values, vectors = np.linalg.eigh(adjoint(Q) @ self.metric[: len(K), : len(K)] @ Q)
        lengths = np.sqrt(np.maximum(values, EPS * values[-1]))
        return Q @ (vectors / lengths), adjoint(vectors * lengths) @ R

    def error_of_omitted(self, X: np.ndarray) -> float:
        """A bound on what the omitted blocks add to the residual of Y = X U*, for an orthonormal U."""
        return 2 * self._metric_norm() * sum(frobenius(block @ X[columns]) for columns, block in self.omitted)

    def sensitivity(self) -> float:
        """A bound on how much the residual changes per unit change of Y."""
        return 2 * (norm_bound(self.H) + norm_bound(self.H_next)) * self._metric_norm()

    def _metric_norm(self) -> float:
        return 1 if self.metric is None else norm_bound(self.metric)


def rotation_to_last_columns(coupling: np.ndarray) -> np.ndarray:
    """A unitary U for which coupling·U is zero but for as many last columns as it has rows."""
    if not len(coupling):
        return np.eye(coupling.shape[1], dtype=coupling.dtype)
    return np.roll(np.linalg.qr(adjoint(coupling), mode="complete")[0], -len(coupling), axis=1)
