"""What a space costs as a plugin, and what `auto` gains by the sketched one: `python -m benchmarks.spaces`."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from lyapbench.problems import load
from lyapbench.solver import solve

from .held_out import finite_differences, with_rhs
from .measuring import heading, interleaved, row


class Arnoldi:
    """The polynomial space as a generator, which times its own arithmetic."""

    def basis(self, op: Any, V: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        self.seconds, size = 0.0, (r := V.shape[1])
        U, H = np.empty((len(V), 1000), order="F"), np.zeros((1000, 1000))
        U[:, :r] = V
        while True:
            start, last = time.perf_counter(), slice(size - r, size)
            W = op @ U[:, last]
            for _ in range(2):
                H[:size, last] += (h := U[:, :size].T @ W)
                W -= U[:, :size] @ h
            U[:, size : size + r], H[size : size + r, last] = np.linalg.qr(W)
            size += r
            self.seconds += time.perf_counter() - start
            yield U[:, :size], H[:size, : size - r]


def plugins() -> None:
    heading(
        "Plugins that repeat the polynomial space",
        "Problem",
        "A rule, over the built-in",
        "A generator, less its basis, over the built-in less its own",
    )
    for spec in ("laplacian_2d:N=60", "conv_diff_3d:N=20"):
        problem, generator = load(spec), Arnoldi()
        spaces = {"built-in": "polynomial", "rule": lambda p: math.inf, "generator": generator}
        run = partial(solve, problem.A, problem.C, check="every")
        found = interleaved({name: partial(run, space=space) for name, space in spaces.items()}, repeats=7)
        rest = found["built-in"][1].seconds - found["built-in"][1].phases["basis"].wall
        its_rest = found["generator"][1].seconds - generator.seconds
        row(f"`{spec}`", f"{found['rule'][0] / found['built-in'][0]:.2f}", f"{its_rest / rest:.2f}")


def nonsymmetric_problems() -> Iterator[tuple[str, Any]]:
    for spec, rank in [
        ("N=25", 3),
        ("N=30,eps=0.1", 1),
        ("N=28,eps=0.03", 8),
        ("N=30,eps=0.006", 2),
        ("N=25,eps=0.001", 3),
        ("N=40,shift=200", 3),
    ]:
        yield f"`conv_diff_3d:{spec}`, rank {rank}", load(f"conv_diff_3d:{spec}", rank=rank, seed=1)
    yield (
        "3-D, 60 × 30 × 20, anisotropy 1:5:25, wind, rank 2",
        finite_differences((60, 30, 20), (1, 5, 25), (40, 9, 0), 2),
    )
    yield "2-D, 160 × 160, wind (60, −25), rank 4", finite_differences((160, 160), (1, 1), (60, -25), 4)
    n, random = 40_000, np.random.default_rng(0)
    links = sparse.csr_array(
        (random.random(6 * n), (np.repeat(np.arange(n), 6), random.integers(n, size=6 * n))), (n, n)
    )
    yield (
        "A random directed graph, 40,000 nodes, rank 4",
        with_rhs(links - sparse.diags_array(1.01 * links.sum(axis=1)), None, 4),
    )


def sketching() -> None:
    heading("The defaults over a projection without the sketch", "Problem", "Space", "Steps", "Seconds", "Ratio")
    for name, problem in nonsymmetric_problems():
        run = partial(solve, problem.A, problem.C)
        found = interleaved({"defaults": run, "full": partial(run, method="projection")})
        (ours, s), (theirs, full) = found.values()
        row(name, s.space, f"{s.iterations} / {full.iterations}", f"{ours:.2f} / {theirs:.2f}", f"{ours / theirs:.2f}")


if __name__ == "__main__":
    with threadpool_limits(1):
        plugins()
        sketching()
