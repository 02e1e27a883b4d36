"""A steel beam in SI units is stiff and far from normal, so that its projections are unstable."""

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

from lyapbench.solver import ConvergenceWarning, solve

ALPHA, BETA = 0.1, 1e-5


def mass_and_stiffness(elements, *, clamped):
    """One metre long and a centimetre square. Each node has a deflection and a slope."""
    h = 1 / elements
    stiffness = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * 175 / h**3
    mass = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * 0.785 * h / 420
    states, lengths = 2 * np.arange(elements)[:, None] + np.arange(4), np.array([1, h, 1, h])
    places = np.repeat(states, 4, axis=1).ravel(), np.tile(states, 4).ravel()
    return (
        sparse.csr_array((np.tile((part * lengths * lengths[:, None]).ravel(), elements), places))[
            2 * clamped :, 2 * clamped :
        ]
        for part in (mass, stiffness)
    )


def driven_at_the_tip(M, K):
    identity = sparse.eye_array(n := M.shape[0])
    A = sparse.block_array([[None, identity], [-K, -ALPHA * M - BETA * K]], format="csr")
    return solve(A, np.eye(2 * n, 1, 2 - 2 * n), E=sparse.block_diag([identity, M], format="csr"))


def tip_variance_by_modes(M, K):
    squares, modes = scipy.linalg.eigh(K.toarray(), M.toarray())
    damping, weights = ALPHA + BETA * squares, modes[-2] ** 2
    both = damping + damping[:, None]
    crossed = np.outer(squares, damping) + np.outer(damping, squares)
    return weights @ (both / ((squares - squares[:, None]) ** 2 + both * crossed)) @ weights


def test_adi_takes_over_where_the_projection_gets_nowhere():
    with pytest.warns(ConvergenceWarning, match="as good as floating point allows"):
        s = driven_at_the_tip(*mass_and_stiffness(150, clamped=True))
    assert (s.method, s.iterations > 200) == ("adi", True)
    expected = tip_variance_by_modes(*mass_and_stiffness(20, clamped=True))
    assert s.Z[298] ** 2 @ s.D == pytest.approx(expected, rel=1e-4)


def test_a_free_beam_is_told_to_be_singular_without_a_dense_solve():
    with pytest.warns(ConvergenceWarning, match="A is singular"):
        s = driven_at_the_tip(*mass_and_stiffness(500, clamped=False))
    assert (s.status, s.space) == ("breakdown", "rational")
