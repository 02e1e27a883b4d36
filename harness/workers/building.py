"""What a worker process does to build a problem, since a generator or a file reader can hang or crash."""

from collections.abc import Callable
from typing import Any

from threadpoolctl import threadpool_limits

from ...problems import GeneratorError, Problem, plugins
from ...problems.loading import pose_any
from ...problems.posing import ProblemOptions
from ...solver import InputError
from .parcel import unpack


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or the error for the main process to raise."""
    try:
        # One thread, so that a generator's rounding, and with it the fingerprint, does not depend on the core count.
        with threadpool_limits(1):
            return function(*arguments)
    except (InputError, GeneratorError) as error:
        return error


def generate(name: str, parcel: bytes, rank: int | None, seed: int) -> Problem:
    return pose_any(plugins.generate(name, unpack(parcel), {}), ProblemOptions(), spec=name, rank=rank, seed=seed)
