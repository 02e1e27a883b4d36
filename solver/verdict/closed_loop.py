"""Whether a Riccati solution stabilises. A Krylov space built from C cannot see the modes that C does not reach."""

import math

import numpy as np

from ..blocks import BlockMap, adjoint, times
from ..system.system import System
from .eigenvalues import ritz_values
from .outcome import Finding, Spectrum
from .stability import decays_in_time, is_dissipative, is_dominant, vanish

_EIGENVALUES_FIRST_UP_TO = 300
_EIGENVALUES_UP_TO = 1500
_POLE_RATIO = 10
_SOLVES = 1000
_TIME_STEPS = 5000


def check_closed_loop(
    system: System, times_G_adjoint: BlockMap, states: np.ndarray, D: np.ndarray, may_factorize: bool
) -> Finding | None:
    """None if the closed loop A − E X G G* is shown to be stable."""
    is_semidefinite = D.min(initial=0) >= -1e-6 * D.max(initial=0)
    if is_semidefinite and (is_dominant(system.pencil) or (may_factorize and is_dissipative(system))):
        return None  # for a stable A, the semidefinite solution is the stabilising one
    loop = _ClosedLoop(system, times_G_adjoint, states, D)
    if system.n > _EIGENVALUES_FIRST_UP_TO:
        is_stable = loop.by_cayley_transforms() if may_factorize else loop.by_time_steps()
        if is_stable:
            return None
        if system.n > _EIGENVALUES_UP_TO:
            return Finding(Spectrum.PERHAPS_NOT_STABILIZED if is_stable is None else Spectrum.NOT_STABILIZED)
    values = np.linalg.eigvals(loop.apply(np.eye(system.n, dtype=system.dtype)))
    return None if values.real.max() < 0 else Finding(Spectrum.NOT_STABILIZED)


class _ClosedLoop:
    """Its tests apply to random vectors a function whose modulus is at least 1 on the right half-plane.

    If next to nothing is left of them, an unstable mode would have shown with probability 1 − 1e-6.
    """

    def __init__(self, system: System, times_G_adjoint: BlockMap, states: np.ndarray, D: np.ndarray) -> None:
        self._system, self._times_G_adjoint, self._Z = system, times_G_adjoint, states
        self._gain = states @ (adjoint(times_G_adjoint(states)) * D[:, None])
        """X G."""
        pencil = system.pencil
        self._probes = pencil.restrict(np.random.default_rng(0).standard_normal((pencil.whole.n, 3)))

    def apply(self, V: np.ndarray) -> np.ndarray:
        mass = self._system.mass
        return self._system.apply(V) - mass.from_states(times(self._gain, self._times_G_adjoint(mass.states(V))))

    def by_cayley_transforms(self) -> bool | None:
        """None if the vectors neither vanish nor blow up."""
        system = self._system
        moduli = np.abs(ritz_values(system, self._Z)) if self._Z.shape[1] else np.array([1e-6 * system.radius])
        if not (high := max(moduli.max(), system.radius)):
            return None
        ratio = high / max(moduli.min(), 1e-14 * high)
        count = 1 + int(math.log(ratio, _POLE_RATIO))
        try:
            transforms = [self._cayley(1.1 * high / ratio ** ((k + 0.5) / count)) for k in range(count)]
        except np.linalg.LinAlgError:
            return None
        return vanish(self._probes, lambda W, step: transforms[step % count](W), _SOLVES)

    def by_time_steps(self) -> bool | None:
        return decays_in_time(self._system, self.apply, self._probes, _TIME_STEPS) or None

    def _cayley(self, pole: float) -> BlockMap:
        """Solves with the closed loop come from those with A − σE, by Woodbury's identity."""
        solve, times_E = self._system.shifted_solver(pole), self._system.pencil.times_E
        solved = solve(times_E(self._gain))
        mix = solved @ np.linalg.inv(np.eye(solved.shape[1]) - self._times_G_adjoint(solved))

        def transform(W: np.ndarray) -> np.ndarray:
            V = solve(W)
            return W + 2 * pole * times_E(V + times(mix, self._times_G_adjoint(V)))

        return transform
