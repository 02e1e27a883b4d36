"""Send a function, class or object from a script or a notebook to a worker."""

import io
import pickle
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import lru_cache
from typing import Any

import cloudpickle

from ...plugins.identity import CACHED_FUNCTION, own_modules
from ...solver.errors import InputError


def pack(name: str, value: Any) -> bytes:
    """The user's own modules go along as they are in memory: a node lacks their files, and those may have changed."""
    with suppress(Exception), ExitStack() as registered:
        taken = cloudpickle.list_registry_pickle_by_value()
        for module in (module for module in own_modules(value) if module.__name__ not in taken):
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        return _dumps(value)
    try:  # one of those modules holds what cannot be sent, so the worker has to import it
        return _dumps(value)
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker process: {error}") from None


unpack = pickle.loads


def _dumps(value: Any) -> bytes:
    file = io.BytesIO()
    _Pickler(file).dump(value)
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):
    """A function under `functools.cache` would go by its name, which a worker cannot find in a script."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CACHED_FUNCTION) and (
            value.__module__ in ("__main__", *cloudpickle.list_registry_pickle_by_value())
            or "<locals>" in value.__wrapped__.__qualname__
        ):
            parameters = value.cache_parameters()
            return _cached, (value.__wrapped__, parameters["maxsize"], parameters["typed"])
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], maxsize: int | None, typed: bool) -> Callable[..., Any]:
    return lru_cache(maxsize, typed)(function)
