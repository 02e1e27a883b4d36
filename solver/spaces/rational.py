"""Rational block Arnoldi, which carries on from a polynomial space. The extended space has the poles 0 and ∞.

The stored basis U never changes. V, 𝒜 V and V_next are kept as coordinates in U: since w = (𝒜 − σ)⁻¹ V_next
satisfies 𝒜 w = V_next + σ w, a step needs no product with 𝒜, and (I − V V*) 𝒜 V keeps the rank of V_next.
"""

import numpy as np

from ..dense import EPS, adjoint, frobenius, inner, pad
from ..equation import Equation
from ..factorization import BlockMap
from .polynomial import PolynomialKrylov
from .relation import Relation

# A new direction that is a smaller part of w than this would magnify the rounding errors in 𝒜 w too much.
_NOVELTY = 1e-9


class RationalKrylov:
    def __init__(self, equation: Equation, begun: PolynomialKrylov) -> None:
        self.basis = begun.basis
        self._equation = equation
        self._B = begun.start
        identity = np.eye(self.basis.size, dtype=equation.dtype)
        self._V, self._next = identity[:, : begun.size], identity[:, begun.size :]
        self._AV = begun.image_coordinates()

    @property
    def size(self) -> int:
        return self._V.shape[1]

    @property
    def next_width(self) -> int:
        return self._next.shape[1]

    def step(self) -> None:
        """With the pole at infinity."""
        image = self._store(self._equation.apply(self.basis.combine(self._next)))
        self._absorb(self._next, image)

    def step_with(self, pole: complex, resolvent: BlockMap) -> None:
        """For real data a complex pole brings its conjugate, and twice the columns."""
        W = resolvent(self.basis.combine(self._next))
        if self._equation.is_real and pole.imag:
            w = self._store(np.asfortranarray(np.hstack([W.real, W.imag])))
            w_complex = w[:, : self.next_width] + 1j * w[:, self.next_width :]
            image = self._next + pole * w_complex
            self._absorb(w, np.hstack([image.real, image.imag]))
        else:
            w = self._store(W)
            self._absorb(w, self._next + (pole if pole.imag else pole.real) * w)

    def projected_matrix(self) -> np.ndarray:
        H = inner(self._V, self._AV)
        if self._equation.hermitian:  # from the lower triangle, whose columns are older and more accurate
            H = np.tril(H, -1) + adjoint(np.tril(H, -1)) + np.diag(H.diagonal().real)
        return H

    def relation(self) -> Relation:
        """Rotated, so that (I − V V*) 𝒜 V falls on the last columns."""
        coupling = inner(self._next, self._AV)
        width = max(1, self.next_width)
        rotation = np.eye(self.size, dtype=coupling.dtype)
        if self.next_width:
            rotation = np.roll(np.linalg.qr(adjoint(coupling), mode="complete")[0], -width, axis=1)
        H = adjoint(rotation) @ self.projected_matrix() @ rotation
        coordinates = np.hstack([self._V @ rotation, self._next])
        metric = self.basis.metric()
        return Relation(
            H=(H + adjoint(H)) / 2 if self._equation.hermitian else H,
            H_next=coupling @ rotation[:, -width:],
            B=inner(rotation[: len(self._B)], self._B),
            hermitian=self._equation.hermitian,
            bandwidth=None,
            coordinates=coordinates,
            metric=None if metric is None else inner(coordinates, metric @ coordinates),
        )

    def _store(self, W: np.ndarray) -> np.ndarray:
        """Extend U to contain W; returns W's coordinates."""
        Q, h, R = self.basis.orthonormalize(W)
        self.basis.append(Q)
        self._V, self._AV, self._next = (pad(X, self.basis.size) for X in (self._V, self._AV, self._next))
        return np.vstack([h, R])

    def _absorb(self, w: np.ndarray, image: np.ndarray) -> None:
        """Add w to V, given its image under 𝒜, and find the new V_next."""
        lengths = np.linalg.norm(w, axis=0)
        lengths[lengths == 0] = 1
        w, image = w / lengths, image / lengths
        outside, inside = self._split(w)
        v, sizes, mix = np.linalg.svd(outside, full_matrices=False)
        kept = sizes > _NOVELTY
        v = np.linalg.qr(self._split(v[:, kept])[0])[0]
        Av = (image - self._AV @ inside) @ (adjoint(mix[kept]) @ np.linalg.inv(inner(v, outside @ adjoint(mix[kept]))))

        coupling = adjoint(np.linalg.qr(inner(self._AV, self._next), mode="r"))
        self._V, self._AV = np.hstack([self._V, v]), np.hstack([self._AV, Av])
        directions, sizes, _ = np.linalg.svd(self._split(np.hstack([self._next @ coupling, Av]))[0], False)
        rank = min(self.next_width, self.basis.size - self.size, int((sizes > 16 * EPS * frobenius(Av)).sum()))
        self._next = np.linalg.qr(self._split(directions[:, :rank])[0])[0]

    def _split(self, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The part of w outside V, and the coefficients of the part inside."""
        inside = inner(self._V, w)
        outside = w - self._V @ inside
        correction = inner(self._V, outside)
        return outside - self._V @ correction, inside + correction
