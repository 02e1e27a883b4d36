"""Each output's variance as an integral of its frequency response, with none of the solver's code."""

import hashlib
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import splu

_BEYOND_SPECTRUM = 100  # from this factor on, the response follows its asymptote
_AGREEMENT = 3e-4
_HALVINGS = 9


class Reference(NamedTuple):
    variances: np.ndarray
    points: np.ndarray
    """On the imaginary axis, or on the unit circle."""
    responses: np.ndarray
    """C (s E − A)⁻¹ B at each point."""


@dataclass(frozen=True)
class Network:
    """E x' = A x + B u, y = C x, all real."""

    A: Any
    B: np.ndarray
    C: np.ndarray
    E: Any = None
    discrete: bool = False
    has_real_spectrum: bool = True

    @property
    def n(self) -> int:
        return len(self.B)

    def rates(self) -> tuple[float, float]:
        """Roughly the least and the largest modulus of an eigenvalue in continuous time, by power iterations."""
        A, E = self._continuous()
        growths = []
        for solve, other in ((_solver(A), E), (_solver(E), A)):
            v, lengths = np.random.default_rng(0).random(self.n), []
            for _ in range(12):
                v = solve(other @ v)
                lengths.append(np.linalg.norm(v))
                v /= lengths[-1]
            growths.append(np.exp(np.log(lengths[-6:]).mean()))
        return 1 / growths[0], growths[1]

    def reference(self) -> Reference:
        """Kept in a folder outside the project, under a digest of the matrices."""
        digest = hashlib.sha256(repr((self.discrete, self.has_real_spectrum)).encode())
        for X in (self.A, self.B, self.C, self.E):
            if X is not None:
                digest.update((X @ np.cos(np.arange(X.shape[1]))).tobytes())
        folder = Path(os.environ.get("LYAPBENCH_CACHE") or tempfile.gettempdir(), "lyapbench-campaign")
        if not (file := folder / f"{digest.hexdigest()[:24]}.npz").exists():
            folder.mkdir(parents=True, exist_ok=True)
            np.savez(draft := file.with_suffix(f".{os.getpid()}.npz"), **self._integrated()._asdict())
            draft.replace(file)
        with np.load(file) as stored:
            return Reference(**stored)

    def _continuous(self) -> tuple[Any, Any]:
        E = self.E
        if E is None:
            E = sparse.eye_array(self.n) if sparse.issparse(self.A) else np.eye(self.n)
        return (self.A - E, self.A + E) if self.discrete else (self.A, E)

    def _integrated(self) -> Reference:
        """The trapezoidal rule in log ω. With real poles the integrand is analytic in a strip of half-width π/2, so a
        step of 0.7 leaves about 1e-6. Otherwise the step is halved until two sums agree.
        """
        (A, E), (low, high), step = self._continuous(), self.rates(), 0.7
        w = np.exp(np.arange(np.log(low / _BEYOND_SPECTRUM), np.log(high * _BEYOND_SPECTRUM) + step, step))

        def respond(frequencies: np.ndarray) -> np.ndarray:
            return np.array([self.C @ _solver(1j * each * E - A)(self.B.astype(complex)) for each in frequencies])

        def total(w: np.ndarray, H: np.ndarray, step: float) -> np.ndarray:
            terms = w[:, None] * (np.abs(H) ** 2).sum(axis=2)
            return step / np.pi * (terms.sum(axis=0) + (terms[0] + terms[-1]) / np.expm1(step))

        H = respond(w)
        variances = total(w, H, step)
        for halving in range(0 if self.has_real_spectrum else _HALVINGS + 1):
            if halving == _HALVINGS:
                raise RuntimeError("the quadrature has not converged")
            between, places, step = w[:-1] * np.exp(step / 2), np.arange(1, len(w)), step / 2
            w, H = np.insert(w, places, between), np.insert(H, places, respond(between), axis=0)
            earlier, variances = variances, total(w, H, step)
            if (np.abs(variances - earlier) <= _AGREEMENT * variances).all():
                break
        if self.discrete:
            return Reference(2 * variances, (1 + 1j * w) / (1 - 1j * w), H * (1 - 1j * w)[:, None, None])
        return Reference(variances, 1j * w, H)


def _solver(X: Any) -> Any:
    if sparse.issparse(X):
        return splu(sparse.csc_array(X), relax=1).solve
    factors = scipy.linalg.lu_factor(X)
    return lambda B: scipy.linalg.lu_solve(factors, B)
