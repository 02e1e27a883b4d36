"""Problems that the defaults were not tuned on: other sizes, ranks, anisotropy, winds and mass matrices."""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import partial, reduce
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from lyapbench.problems import load
from lyapbench.solver import solve

from . import peers
from .campaign.model import tridiagonal
from .measuring import heading, interleaved, row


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
    peers.compare(f"Held-out problems against pyMOR, {threads} thread(s)", problems(), threads)


def hard_choices() -> Iterator[tuple[str, Any]]:
    """Where the graph alone misleads."""
    cube = finite_differences((22, 22, 22), (1, 1, 1), (0, 0, 0), 5)
    cube.E = sparse.diags_array(10 ** np.random.default_rng(0).uniform(-4, 1, 22**3))
    yield "3-D, 22³ points, masses graded over five orders, rank 5", cube
    yield "`laplacian_2d:N=150,shift=2e4`, rank 3", load("laplacian_2d:N=150,shift=2e4")
    for name, options in (("matlab73/mor_13551_10", ""), ("power/bips98_606", ",shift=0.05")):
        if (file := Path(os.environ.get("LYAPBENCH_DATA", ""), f"{name}.mat")).exists():
            yield f"`{file.stem}{options}`", load(f"file:{file}{options}")


def report_auto(threads: int) -> None:
    """A fixed space is stopped once it has taken three times as long as `auto` with a strategy."""
    spaces = ("polynomial", "extended", "rational")
    heading(
        f"Seconds by space, {threads} thread(s)",
        "Problem",
        *spaces,
        "`auto`, `pmr`",
        "Over the best",
        "Defaults",
        "Over the best",
    )
    for name, problem in (*problems(), *hard_choices()):
        run = partial(solve, problem.A, problem.C, E=problem.E)
        limit = 3 * run(strategy="pmr").seconds
        fixed = {
            space: partial(run, space=space, callback=lambda step, limit=limit: step.seconds > limit)
            for space in spaces
        }
        with warnings.catch_warnings(action="ignore"):
            timed = interleaved({**fixed, "auto": partial(run, strategy="pmr"), "defaults": run}, patience=1.0)
        best = min(timed[space][0] for space in spaces if timed[space][1].converged)
        cells = [f"{timed[space][0]:.2f}" if timed[space][1].converged else timed[space][1].status for space in spaces]
        for seconds, s in (timed["auto"], timed["defaults"]):
            cells += [f"{seconds:.2f} ({s.space})", f"{seconds / best:.2f}"]
        row(name, *cells)
