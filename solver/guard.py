"""Turn what a plugin does wrong into a message for its author."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..plugins.binding import BoundPlugin
from .blocks import frobenius
from .errors import NotApplicable, StrategyError

_SOLVER_FOLDER = Path(__file__).parent


class Guard(NamedTuple):
    plugin: BoundPlugin

    @contextmanager
    def calling(self, failed: str, lets_pass: Callable[[BaseException], bool] = lambda error: False) -> Iterator[None]:
        """Around the plugin's own code. `failed` begins the message, as in "raised at step 3"."""
        try:
            yield
        except MemoryError:
            raise
        except NotApplicable as error:
            raise NotApplicable(f"{self.plugin.NOUN} {self.plugin.spec} does not apply here: {error}") from error
        except (Exception, SystemExit) as error:
            if lets_pass(error):
                raise
            raise self.failure(f"{failed}: {_describe(error)}") from error

    def failure(self, what: str) -> StrategyError:
        return StrategyError(f"{self.plugin.NOUN} {self.plugin.spec} {what}", self.plugin.spec)

    def in_type_of_data(self, X: np.ndarray, dtype: np.dtype, what: str) -> np.ndarray:
        """Real data needs real results, but an imaginary part that is only rounding may go."""
        if X.dtype.kind == "c" and dtype.kind != "c":
            if frobenius(X.imag) > 1e-8 * frobenius(X.real):
                raise self.failure(f"returned a complex {what}, but real data needs a real one")
            X = X.real
        return np.asarray(X, dtype)


def _describe(error: BaseException) -> str:
    """The error on one line, with its place in the plugin's own code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if _SOLVER_FOLDER not in Path(frame.filename).parents
    ]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
