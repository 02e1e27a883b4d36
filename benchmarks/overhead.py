"""What `lyapbench run` adds to each run: planning, the calls to the worker, the peak memory, and the commit.

Two sweeps of different lengths cancel the start-up. The same solves, done directly, are subtracted.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import tracemalloc

PROBLEM = "laplacian_2d:N=2"  # tiny, or the noise in the solves swamps what is left after subtracting them
STRATEGIES = ("galerkin", "pmr")
REPEATS = 3


def sweep_seconds(seeds: int, folder: str | None) -> float:
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        command = [sys.executable, "-m", "lyapbench.harness", "run", "-p", PROBLEM, f"--repeats={REPEATS}"]
        command += [f"--strategy={strategy}" for strategy in STRATEGIES]
        command += ["--seed", f"0..{seeds - 1}"]
        started = time.perf_counter()
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        return time.perf_counter() - started


def direct_seconds(seeds: int) -> float:
    """The solves of a sweep: for each run the one warm-up under tracemalloc, and the repeats."""
    from threadpoolctl import threadpool_limits

    from lyapbench.problems import load
    from lyapbench.solver import load_strategy, solve

    problems = [load(PROBLEM, seed=seed) for seed in range(seeds)]
    strategies = [load_strategy(spec) for spec in STRATEGIES]
    with threadpool_limits(1):
        started = time.perf_counter()
        for problem in problems:
            for strategy in strategies:
                tracemalloc.start()
                for _ in range(1 + REPEATS):
                    solve(problem.A, problem.C, strategy=strategy, space="polynomial", check="every")
                    tracemalloc.stop()
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=150)
    parser.add_argument("--folder", help="where the database goes; its disk sets the cost of a commit")
    arguments = parser.parse_args()
    runs = arguments.seeds * len(STRATEGIES)
    direct_seconds(1)
    short, long = sweep_seconds(1, arguments.folder), sweep_seconds(1 + arguments.seeds, arguments.folder)
    direct = direct_seconds(arguments.seeds)
    print(f"a sweep of {len(STRATEGIES)} runs:  {short:.2f} s")
    print(f"each of {runs} more: {1e3 * (long - short) / runs:.1f} ms, {1e3 * direct / runs:.1f} ms of it in solves")
    print(f"the harness adds {1e3 * (long - short - direct) / runs:.1f} ms a run")


if __name__ == "__main__":
    main()
