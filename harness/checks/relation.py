"""Tell a space whose Arnoldi relation is broken from one that is only slow."""

import numpy as np

from ...solver import Projection

_HOLDS = 1e-8  # relatively


class RelationAudit:
    """Galerkin, comparing A V with V H. The last block is judged a step later, once V holds its image."""

    def __init__(self) -> None:
        self.fault = ""

    def modification(self, p: Projection) -> np.ndarray:
        inside = len(p.H) - p.last_block.shape[1]
        if inside and not self.fault:
            image = p.operator @ p.basis[:, :inside]
            error = np.linalg.norm(image - p.basis @ p.H[:, :inside]) / np.linalg.norm(image)
            if not error <= _HOLDS:
                self.fault = (
                    f"its Arnoldi relation is broken by step {p.iteration}: op @ V[:, :N] and V @ H differ by "
                    f"{error:.0e} of their size.\nH must hold all that is subtracted from op @ V, in every pass."
                )
        return np.zeros_like(p.last_block)
