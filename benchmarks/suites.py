"""What asv tracks over commits. Public names only, so that today's suites run on any commit."""

import tracemalloc
from statistics import median

from threadpoolctl import threadpool_limits

from lyapbench.problems import load
from lyapbench.solver import Solution, solve

PAPER = {"space": "polynomial", "check": "every"}


class _Suite:
    def prepare(self, problem: str, **options: object) -> None:
        self.problem, self.options = load(problem, rank=3, seed=0), options
        # A small solve first: it loads every BLAS, which must happen before they can be limited.
        small = load("laplacian_2d:N=4", rank=1)
        solve(small.A, small.C)
        self.threads = threadpool_limits(1)

    def teardown(self, *parameters: object) -> None:
        self.threads.restore_original_limits()

    def solved(self, **options: object) -> Solution:
        solution = solve(self.problem.A, self.problem.C, tol=1e-6, **self.options, **options)
        if not solution.converged:  # or giving up early would show as a gain
            raise RuntimeError(f"{solution.status}: {solution.message}")
        return solution


class _Solve(_Suite):
    number, repeat, rounds = 1, (3, 7, 2.0), 2

    def time_solve(self, *parameters: object) -> None:
        self.solved()

    def peakmem_solve(self, *parameters: object) -> None:
        self.solved()

    def track_allocated(self, *parameters: object) -> int:
        """The peak of the solve's own arrays, which `peakmem` shows only on top of the interpreter's memory."""
        tracemalloc.start()
        try:
            self.solved()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    track_allocated.unit = "bytes"

    def track_iterations(self, *parameters: object) -> int:
        return self.solved().iterations

    track_iterations.unit = "steps"


class Strategies(_Solve):
    param_names = ("strategy",)
    params = (["galerkin", "pmr", "mr", "nks", "radau", "switch", "alternate"],)

    def setup(self, strategy: str) -> None:
        # nks solves dozens of projected equations at each step.
        self.prepare("laplacian_2d:N=12" if strategy == "nks" else "laplacian_2d:N=40", strategy=strategy, **PAPER)


class Spaces(_Solve):
    param_names = ("space", "problem")
    params = (["polynomial", "extended", "rational", "auto"], ["laplacian_2d:N=100", "conv_diff_3d:N=15,eps=0.01"])

    def setup(self, space: str, problem: str) -> None:
        self.prepare(problem, strategy="pmr", space=space)


class Restarted(_Solve):
    param_names = ("strategy",)
    params = (["galerkin", "pmr"],)

    def setup(self, strategy: str) -> None:
        self.prepare("laplacian_2d:N=60", strategy=strategy, mem_max=96, **PAPER)


class PmrOverGalerkin(_Suite):
    param_names = ("problem",)
    params = (["laplacian_2d:N=60", "conv_diff_3d:N=15,eps=0.01"],)

    def setup(self, problem: str) -> None:
        self.prepare(problem, **PAPER)

    def track_time_ratio(self, problem: str) -> float:
        """The median over interleaved pairs, so that a drift of the machine cancels."""
        return median(self._seconds("pmr") / self._seconds("galerkin") for _ in range(5))

    track_time_ratio.unit = "ratio"

    def track_iteration_ratio(self, problem: str) -> float:
        return self.solved(strategy="pmr").iterations / self.solved(strategy="galerkin").iterations

    track_iteration_ratio.unit = "ratio"

    def _seconds(self, strategy: str) -> float:
        return self.solved(strategy=strategy).seconds
