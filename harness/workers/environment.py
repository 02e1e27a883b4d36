"""Describe the machine and the software that a process runs on."""

import json
import math
import os
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg  # loads SciPy's own BLAS, so that it is listed and can be limited
from threadpoolctl import threadpool_info

from ... import solver
from ...plugins.fingerprint import fingerprint_folder
from ...solver.system.factorization import describe_factorizers

SOFTWARE = ("python", "numpy", "scipy", "version", "solver_fingerprint", "factorizers")
"""The fields that the nodes of one cluster have in common."""

UNKNOWN_BLAS = "unknown"

_SOLVER_FOLDER = Path(solver.__file__).resolve().parent


def describe_environment(fingerprint: str | None = None) -> dict[str, Any]:
    """The fields of `db.records.Environment` but `threads`. Call it before a plugin can load another BLAS.

    The solver's `fingerprint` takes a while, and can be passed if it is known.
    """
    libraries = {
        " ".join(str(library[field]) for field in ("internal_api", "version", "architecture") if library.get(field))
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    # threadpoolctl cannot see Apple's library, which takes its threads from a variable that a worker starts with.
    if np.show_config("dicts").get("Build Dependencies", {}).get("blas", {}).get("name") == "accelerate":
        libraries.add("accelerate")
    return {
        "host": platform.node(),
        "cpu": _cpu(),
        "cores": os.cpu_count() or 1,
        "platform": platform.platform(),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "blas": ", ".join(sorted(libraries)) or UNKNOWN_BLAS,
        "version": distribution("lyapbench").version,
        "commit": _commit(),
        "solver_fingerprint": fingerprint or solver_fingerprint(),
        "factorizers": describe_factorizers(),
    }


def solver_fingerprint() -> str:
    """Of the files as they are now, for a notebook can outlive an edit."""
    return _fingerprint_of(frozenset((path, path.stat().st_mtime_ns) for path in _SOLVER_FOLDER.rglob("[!.]*.py")))


@cache
def _fingerprint_of(files: frozenset[tuple[Path, int]]) -> str:
    return fingerprint_folder(_SOLVER_FOLDER, solver.__name__)


def extend_path(folders: list[str]) -> None:
    """Find what the main process finds. They go last, so that a user's random.py shadows nothing."""
    sys.path += [folder for folder in folders if folder not in sys.path]


def usable_cores() -> int:
    """The cores left to this process by its affinity and its container's quota, where the system has those."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no such file, or a quota of "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def _cpu() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    brand = _output("sysctl", "-n", "machdep.cpu.brand_string") if platform.system() == "Darwin" else None
    return brand or platform.processor() or platform.machine()


def _commit() -> str | None:
    # Git would search upwards, and find the user's own repository around a virtual environment.
    if (_SOLVER_FOLDER.parent / ".git").exists():
        return _output("git", "-C", str(_SOLVER_FOLDER.parent), "rev-parse", "HEAD")
    origin = json.loads(distribution("lyapbench").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id")


def _output(*command: str) -> str | None:
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None
