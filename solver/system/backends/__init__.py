"""Sparse factorisations behind one interface. An instance serves the matrices of one pattern, and analyses it once.

A solve makes dozens of triangular solves for a handful of factorisations, so their speed counts as much. Among the
solvers that install as wheels, rslab is the fastest or nearly so on 2-D meshes. PARDISO is faster in 3-D, but is
proprietary, runs on x86 only and takes 230 MB. CHOLMOD, as cvxopt ships it, is under the GPL and takes definite
matrices only. rslab is a 3 MB wheel under the MIT licence. It is young, so we pin its major version and check its
results.
"""

from importlib.metadata import PackageNotFoundError, version

from .backend import Backend
from .rslab import Rslab
from .superlu import SuperLU


def _version(backend: type[Backend]) -> str | None:
    try:
        return version(backend.package)
    except PackageNotFoundError:
        return None


INSTALLED = {backend: found for backend in (SuperLU, Rslab) if (found := _version(backend))}
"""With their versions."""
