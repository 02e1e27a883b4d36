"""Problems that the defaults were not tuned on: other sizes, ranks, anisotropy, winds and mass matrices."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import solve

from . import peers
from .measuring import heading, interleaved, row


def tridiagonal(size: int, below: float, on: float, above: float) -> sparse.csr_array:
    return sparse.diags_array([below, on, above], offsets=[-1, 0, 1], shape=(size, size), format="csr", dtype=float)


def finite_differences(sizes: Sequence[int], diffusion: Sequence[float], wind: Sequence[float], rank: int) -> Any:
    axes = [
        d * (size + 1) ** 2 * tridiagonal(size, 1, -2, 1) - w * (size + 1) / 2 * tridiagonal(size, -1, 0, 1)
        for size, d, w in zip(sizes, diffusion, wind, strict=True)
    ]
    return with_rhs(reduce(sparse.kronsum, axes), None, rank)


def finite_elements(size: int, rank: int) -> Any:
    stiffness, mass = tridiagonal(size, 1, -2, 1) * (size + 1), tridiagonal(size, 1, 4, 1) / (6 * size + 6)
    return with_rhs(sparse.kron(stiffness, mass) + sparse.kron(mass, stiffness), sparse.kron(mass, mass).tocsr(), rank)


def with_rhs(A: Any, E: Any, rank: int) -> Any:
    return SimpleNamespace(A=sparse.csr_array(A), E=E, C=np.random.default_rng(1).random((A.shape[0], rank)))


def problems() -> Iterator[tuple[str, Any]]:
    yield "`laplacian_2d:N=180`, rank 1", load("laplacian_2d:N=180", rank=1, seed=1)
    yield "`laplacian_2d:N=140`, rank 8", load("laplacian_2d:N=140", rank=8, seed=1)
    yield "`conv_diff_3d:N=19,eps=0.04`, rank 5", load("conv_diff_3d:N=19,eps=0.04", rank=5, seed=1)
    yield "`conv_diff_3d:N=21,eps=0.003`, rank 2", load("conv_diff_3d:N=21,eps=0.003", rank=2, seed=1)
    yield "2-D, 250 × 120, anisotropy 1:200, rank 2", finite_differences((250, 120), (1, 0.005), (0, 0), 2)
    yield "2-D, 160 × 160, wind (60, −25), rank 4", finite_differences((160, 160), (1, 1), (60, -25), 4)
    yield "3-D, 40 × 20 × 14, anisotropy 1:5:25, rank 3", finite_differences((40, 20, 14), (1, 5, 25), (0, 0, 0), 3)
    yield "2-D finite elements, 150 × 150, with E, rank 4", finite_elements(150, 4)


def report_peers(threads: int) -> None:
    peers.compare(f"Held-out problems against pyMOR, {threads} thread(s)", list(problems()))


def report_auto(threads: int) -> None:
    spaces = ("polynomial", "extended", "rational")
    heading(f"Seconds by space, {threads} thread(s)", "Problem", *spaces, "auto", "auto / best")
    for name, problem in problems():
        run = partial(solve, problem.A, problem.C, E=problem.E)
        timed = interleaved({space: partial(run, space=space) for space in (*spaces, "auto")})
        cells = [f"{seconds:.2f}" if s.converged else s.status for seconds, s in timed.values()]
        best = min(timed[space][0] for space in spaces if timed[space][1].converged)
        row(name, *cells[:-1], f"{cells[-1]} ({timed['auto'][1].space})", f"{timed['auto'][0] / best:.2f}")
