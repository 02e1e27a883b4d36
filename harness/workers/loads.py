"""The plugins that a worker process has loaded, and whether a solve has left anything in them."""

import gc
from functools import cache
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from .method import Method, load_method


class _Load(NamedTuple):
    plugin: Any
    fingerprint: str
    state: str | None
    """Before its first solve; None for our own plugins, which keep nothing."""


_loads: dict[Method, _Load] = {}


def kept(method: Method) -> Any:
    return _loads[method].plugin


def fresh(method: Method) -> Any:
    """As it is before its first solve. What it imports from libraries stays loaded."""
    return load_method(method, anew=True)[0] if method.foreign else kept(method)


def load_unused(method: Method) -> str:
    """Make `kept` give a plugin that no solve has changed, and return the fingerprint of its code."""
    is_first = method not in _loads
    if is_first or has_changed(method):
        plugin, fingerprint = load_method(method, anew=not is_first)
        _loads[method] = _Load(plugin, fingerprint, plugin.state() if method.foreign else None)
    if is_first:
        thread_pools.cache_clear()  # it may have brought a BLAS of its own
        gc.collect()
        gc.freeze()  # keeps the collection before each solve short
    return _loads[method].fingerprint


def has_changed(method: Method) -> bool:
    plugin, _, state = _loads[method]
    return state is not None and plugin.state() != state


@cache
def thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
