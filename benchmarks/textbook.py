"""The paper's protocol against the textbook method. Both evaluate the residual at every step."""

from functools import partial

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from lyapbench.problems import Problem, load
from lyapbench.solver import solve

from .measuring import TOL, heading, interleaved, residual, row

PROBLEMS = ("laplacian_2d:N=100", "conv_diff_3d:N=25,eps=0.001")
STRATEGIES = ("galerkin", "pmr", "mr")


def textbook(problem: Problem, max_steps: int = 300) -> tuple[np.ndarray, np.ndarray, int]:
    """Galerkin by block Arnoldi with two Gram-Schmidt passes and a dense solve at every step. Returns Z, D, steps."""
    A, C = problem.A, problem.C
    n, r = C.shape
    V = np.empty((n, r * (max_steps + 1)), order="F")
    H = np.zeros((r * (max_steps + 1), r * max_steps))
    V[:, :r], B = np.linalg.qr(C)
    for step in range(1, max_steps + 1):
        N = r * step
        W = A @ V[:, N - r : N]
        for _ in range(2):
            h = V[:, :N].T @ W
            W -= V[:, :N] @ h
            H[:N, N - r : N] += h
        V[:, N : N + r], H[N : N + r, N - r : N] = np.linalg.qr(W)
        Q = np.zeros((N, N))
        Q[:r, :r] = B @ B.T
        Y = solve_continuous_lyapunov(H[:N, :N], -Q)
        if np.sqrt(2) * np.linalg.norm(H[N : N + r, N - r : N] @ Y[-r:]) <= TOL * np.linalg.norm(Q):
            break
    D, U = np.linalg.eigh(Y)
    return V[:, :N] @ U, D, step


def report(threads: int) -> None:
    heading(
        f"Against the textbook method, rank 3, {threads} thread(s)",
        *("Problem", "Method", "Steps", "Residual", "Seconds", "Faster by"),
    )
    for spec in PROBLEMS:
        problem = load(spec, rank=3)
        paper = partial(solve, problem.A, problem.C, space="polynomial", check="every", tol=TOL)
        contenders = {name: partial(paper, strategy=name) for name in STRATEGIES}
        contenders["a plugin that returns zeros"] = partial(paper, strategy=lambda p: np.zeros(p.last_block.shape))
        timed = interleaved({"textbook": partial(textbook, problem), **contenders}, repeats=5)
        baseline, (Z, D, steps) = timed.pop("textbook")
        row(f"`{spec}`", "textbook", steps, f"{residual(problem, Z, D):.1e}", f"{baseline:.2f}", "")
        for name, (seconds, s) in timed.items():
            row(
                "",
                name,
                s.iterations,
                f"{residual(problem, s.Z, s.D):.1e}",
                f"{seconds:.2f}",
                f"{baseline / seconds:.1f}×",
            )
