"""What the embedding costs beside a method that keeps the two sides apart: `python -m benchmarks.sylvester`."""

import argparse
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from lyapbench.problems import load
from lyapbench.problems.generators import laplacian_2d
from lyapbench.problems.loading import from_matrices
from lyapbench.solver import solve_sylvester

from .measuring import TOL, heading, interleaved, row


class Side:
    """Block Arnoldi with two Gram-Schmidt passes."""

    def __init__(self, A: Any, C: np.ndarray, most_steps: int) -> None:
        self._A, self.width, self.size = A, C.shape[1], 0
        columns = (most_steps + 1) * self.width
        self.V, self._H = np.empty((len(C), columns), C.dtype, "F"), np.zeros((columns, columns), C.dtype)
        self.V[:, : self.width], self.start = np.linalg.qr(C)

    def step(self) -> None:
        last = slice(self.size, self.size + self.width)
        self.size += self.width
        V, W = self.V[:, : self.size], self._A @ self.V[:, last]
        for _ in range(2):
            h = (W.conj().T @ V).conj().T
            W -= V @ h
            self._H[: self.size, last] += h
        new = slice(self.size, self.size + self.width)
        self.V[:, new], self._H[new, last] = np.linalg.qr(W)

    def matrices(self, harmonic: bool) -> tuple[np.ndarray, np.ndarray]:
        """H with the rows of H_next below it, and H + M E_m*."""
        N, r = self.size, self.width
        H, H_next = self._H[:N, :N], self._H[N : N + r, N - r : N]
        modified = H.copy()
        if harmonic:
            modified[:, -r:] += np.linalg.solve(H.conj().T, np.eye(N, r, r - N) @ H_next.conj().T @ H_next)
        return self._H[: N + r, :N], modified


def two_sided(problem: Any, strategy: str, most_steps: int = 300, every: int = 1, tol: float = TOL) -> list[float]:
    """The relative residuals of Galerkin or PMR on the two Krylov spaces, with SciPy's dense solver at each check."""
    left, right = Side(problem.A, problem.C, most_steps), Side(problem.B, problem.F, most_steps)
    core, r, residuals = left.start @ right.start.conj().T, left.width, []
    for step in range(1, most_steps + 1):
        left.step()
        right.step()
        if step % every:
            continue
        (H, K), (G, L) = left.matrices(strategy == "pmr"), right.matrices(strategy == "pmr")
        R = np.pad(core, (0, left.size))
        Y = scipy.linalg.solve_sylvester(K, L.conj().T, -R[:-r, :-r])
        R[:, :-r] += H @ Y
        R[:-r] += Y @ G.conj().T
        residuals.append(float(np.linalg.norm(R) / np.linalg.norm(core)))
        if residuals[-1] <= tol:
            U, values, Vh = np.linalg.svd(Y)
            kept = values > 1e-12 * values[0]
            _ = left.V[:, : left.size] @ U[:, kept], right.V[:, : right.size] @ Vh[kept].conj().T  # as we form ours
            break
    return residuals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", action="store_true", help="small grids, to try the script")
    N, M = (20, 18) if parser.parse_args().tiny else (80, 60)
    problems = {
        f"`conv_diff_sylvester:N={N},M={M}`": load(f"conv_diff_sylvester:N={N},M={M}", rank=2),
        f"Laplacians, {N}² and {M}²": from_matrices("laplacians", {"A": laplacian_2d(N), "B": laplacian_2d(M)}, 2),
    }
    heading(
        "Seconds of whole calls, on one thread. PMR on the polynomial space, but for the last column.",
        *("Problem", "Steps", "Two-sided, every step", "Ours, every step", "Two-sided, every tenth", "Ours, adaptive"),
        "Our defaults",
    )
    for name, problem in problems.items():
        ours = partial(solve_sylvester, problem.A, problem.B, problem.C, problem.F, tol=TOL)
        contenders = {
            "two-sided": partial(two_sided, problem, "pmr"),
            "every": partial(ours, strategy="pmr", space="polynomial", check="every"),
            "tenth": partial(two_sided, problem, "pmr", every=10),
            "adaptive": partial(ours, strategy="pmr", space="polynomial"),
            "defaults": ours,
        }
        with threadpool_limits(1):
            timed = interleaved(contenders)
        steps = f"{len(timed['two-sided'][1])} / {timed['every'][1].iterations}"
        row(name, steps, *(f"{seconds:.2f}" for seconds, _ in timed.values()))


if __name__ == "__main__":
    main()
