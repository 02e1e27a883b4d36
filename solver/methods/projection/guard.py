"""Call a strategy, and turn whatever it does wrong into a message for its author."""

import traceback
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np
import scipy.linalg

from ...blocks import frobenius, hermitian_part
from ...errors import NotApplicable, StrategyError
from .projection import Projection
from .strategy import Strategy


class GuardedStrategy:
    """One solve's instance of a strategy."""

    def __init__(self, strategy: Strategy) -> None:
        self.spec = strategy.spec
        self.gives_modification = strategy._gives_modification
        try:
            self._function = strategy._begin()
        except (Exception, SystemExit) as error:
            raise self._failure(f"could not be built: {_describe(error)}") from error

    def __call__(self, p: Projection) -> np.ndarray:
        """M, or Y from a strategy that is no modification. Raises LinAlgError when this step's matrix is singular."""
        try:
            result = self._function(p)
        except MemoryError:
            raise
        except NotApplicable as error:
            raise NotApplicable(f"strategy {self.spec} does not apply here: {error}") from error
        except (Exception, SystemExit) as error:
            if _reports_singular_matrix(error):
                raise
            raise self._failure(f"raised at step {p.iteration}: {_describe(error)}") from error
        return self._checked(result, p)

    def _checked(self, result: Any, p: Projection) -> np.ndarray:
        name, shape = ("M", p.last_block.shape) if self.gives_modification else ("Y", p.H.shape)
        wanted = f"at step {p.iteration}, where {name} must be an array of shape {shape}"
        if not isinstance(result, np.ndarray) or result.dtype.kind not in "iufc":
            raise self._failure(f"returned {type(result).__name__} {wanted}")
        if result.shape != shape:
            raise self._failure(f"returned shape {result.shape} {wanted}")
        if not np.isfinite(result).all():
            raise self._failure(f"returned NaN or infinite entries at step {p.iteration}")
        if result.dtype.kind == "c" and p.H.dtype.kind != "c":
            if frobenius(result.imag) > 1e-8 * frobenius(result.real):
                raise self._failure(f"returned a complex {name} at step {p.iteration}, but real data needs a real one")
            result = result.real
        # Either is a copy, since the strategy may reuse its buffer.
        return np.array(result, p.H.dtype) if self.gives_modification else hermitian_part(np.asarray(result, p.H.dtype))

    def _failure(self, what: str) -> StrategyError:
        return StrategyError(f"strategy {self.spec} {what}", self.spec)


def _reports_singular_matrix(error: BaseException) -> bool:
    """NumPy and SciPy raise LinAlgError for wrong shapes and failed decompositions too; the place tells them apart.

    One from elsewhere comes from `p`, or is the strategy's own way to skip a step.
    """
    if not isinstance(error, np.linalg.LinAlgError):
        return False
    frame = _origin(error)
    module = frame.f_globals.get("__name__", "")
    if module.startswith("scipy."):
        return module == scipy.linalg.solve.__module__
    if module.startswith("numpy."):
        try:
            np.linalg.inv(np.zeros((1, 1)))
        except np.linalg.LinAlgError as singular:
            return frame.f_code is _origin(singular).f_code
    return True


def _origin(error: BaseException) -> FrameType:
    return list(traceback.walk_tb(error.__traceback__))[-1][0]


def _describe(error: BaseException) -> str:
    """The error on one line, with its place in the strategy's own code."""
    ours = Path(__file__).parent
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if Path(frame.filename).parent != ours]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
