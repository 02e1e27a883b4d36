"""The H2 norm of E x' = A x + B u, y = C x, or of its discrete-time counterpart."""

import math
import warnings
from typing import Any

import numpy as np

from ..blocks import EPS
from ..errors import ConvergenceWarning
from ..verdict.thresholds import SETTLED
from .model import Model, check_rtol
from .pair import gramian

_TOLERANCES = 3  # tried at most


def h2_norm(A: Any, B: Any = None, C: Any = None, E: Any = None, rtol: float = 1e-3, discrete: bool = False) -> float:
    """√trace(C X C*) for the controllability Gramian X: the outputs' standard deviation under unit white noise.

    The arguments are those of `hankel_singular_values`. A feed-through, from a state-space object's D or through the
    algebraic states of a singular E, adds to the norm in discrete time, and makes it infinite in continuous time.

    Raises:
        InputError: an argument cannot be used, or the model has no Gramian.

    Warns:
        ConvergenceWarning: the norm has not settled to `rtol`, or is infinite.
    """
    model = Model.checked(A, B, C, E, discrete)
    check_rtol(rtol)
    tol = 1e-3 * min(rtol, SETTLED)
    for _ in range(_TOLERANCES):
        solution, outcome = gramian(model, tol)
        if model.feedthrough.any() and not model.discrete:
            warnings.warn("the model has a feed-through, so its H2 norm is infinite", ConvergenceWarning, stacklevel=2)
            return math.inf
        variances = np.abs(model.C @ solution.Z) ** 2 @ solution.D
        square = max(0.0, float(variances.sum() + np.sum(np.abs(model.feedthrough) ** 2)))
        if not (model.B.any() and model.C.any()):
            return math.sqrt(square)
        errors = np.full(len(variances), math.inf)
        if outcome.uncertainty is not None and outcome.shortfall is not None:
            is_settled = ~np.isin(np.arange(len(variances)), outcome.shortfall.outputs)
            errors = np.abs(model.C) ** 2 @ outcome.uncertainty
            errors = np.where(is_settled, np.minimum(errors, SETTLED * variances), np.maximum(errors, variances))
        if errors.sum() <= 2 * rtol * square:  # the root has half the relative error
            return math.sqrt(square)
        if outcome.is_direct or outcome.shortfall:
            break
        tol *= max(EPS, rtol * square / errors.sum() / 1e3)
    message = f"the H2 norm has not settled to rtol={rtol:g}"
    warnings.warn("; ".join(filter(None, [message, solution.message])), ConvergenceWarning, stacklevel=2)
    return math.sqrt(square)
