"""The equation that a spec stands for."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .matrices import Matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """`A X E* + E X A* + C C* = 0`. A and E are CSR or dense, C is dense, and all are float64 or complex128."""

    A: Matrix
    C: np.ndarray
    E: Matrix | None
    spec: str
    """The canonical spec."""
    notes: str
    """What was taken as A, E and C, and every change made to them."""
    seeded: bool
    """Whether the seed had an effect."""

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the three matrices: their values, and whether they are sparse."""
        digest = hashlib.sha256()
        for matrix in (self.A, self.C, self.E):
            if matrix is None:
                continue
            digest.update(f"{matrix.shape[0]} {matrix.shape[1]} {matrix.dtype.name} {sp.issparse(matrix)}".encode())
            if isinstance(matrix, np.ndarray):
                values = matrix
            else:
                digest.update(matrix.indptr.astype("<i8"))
                digest.update(matrix.indices.astype("<i8"))
                values = matrix.data
            # Adding zero turns -0.0 into 0.0.
            digest.update(np.ascontiguousarray(values + 0.0, dtype=values.dtype.newbyteorder("<")).data)
        return digest.hexdigest()[:16]
