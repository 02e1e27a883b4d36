"""What the benchmark scripts share: interleaved timing, an independent residual, and Markdown tables."""

import statistics
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

TOL = 1e-6


def interleaved(
    contenders: Mapping[str, Callable[[], Any]], repeats: int = 3, patience: float = 5.0
) -> dict[str, tuple[float, Any]]:
    """Each contender's median seconds and its result. One that needs `patience` seconds runs only once."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    results = {}
    for _ in range(repeats):
        for name, run in contenders.items():
            if not seconds[name] or seconds[name][0] < patience:
                results[name] = None  # frees the previous one
                start = time.perf_counter()
                results[name] = run()
                seconds[name].append(time.perf_counter() - start)
    return {name: (statistics.median(seconds[name]), results[name]) for name in contenders}


def residual(problem: Any, Z: np.ndarray, D: np.ndarray) -> float:
    """‖R‖_F / ‖C*C‖_F of Z diag(D) Z*, for real data, with none of the solver's code."""
    k = len(D)
    R = np.linalg.qr(np.hstack([problem.A @ Z, Z if problem.E is None else problem.E @ Z, problem.C]), mode="r")
    half = (R[:, :k] * D) @ R[:, k : 2 * k].T
    return float(
        np.linalg.norm(half + half.T + R[:, 2 * k :] @ R[:, 2 * k :].T) / np.linalg.norm(problem.C.T @ problem.C)
    )


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
