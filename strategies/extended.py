import math

from ..solver import Projection


def extended(p: Projection) -> float:
    """Extended Krylov: a solve with A and a product with A in turn, each of which counts as a step."""
    return 0.0 if len(p.poles) % 2 else math.inf
