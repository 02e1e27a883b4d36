"""Turn a spec, a function or an object into a strategy that the solver can call."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from ....plugins.loading import load_plugin
from ....plugins.spec import Value, bind_options, option_defaults
from ...errors import InputError

GROUP = "lyapbench.strategies"


@dataclass(frozen=True)
class Strategy:
    """A strategy with its options bound, and what identifies it."""

    spec: str
    """Canonical: options in the order of the signature, without those at their default."""
    fingerprint: str
    """Of the code, so that an edited plugin is a new strategy."""
    file: Path | None = None
    source: bytes | None = field(default=None, repr=False)
    _plugin: Any = field(default=None, repr=False)
    _options: dict[str, Value] = field(default_factory=dict, repr=False)

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self._plugin) or "").partition("\n")[0]

    @property
    def defaults(self) -> dict[str, Value]:
        """The default of each option."""
        return _defaults(self._plugin)

    @property
    def can_restart(self) -> bool:
        """Whether it is a low-rank modification, whose residual has low rank."""
        return not hasattr(self._plugin, "projected_solution")

    def _begin(self) -> Callable[[Any], Any]:
        """The function of `p` for one solve."""
        plugin: Any = self._plugin(**self._options) if inspect.isclass(self._plugin) else self._plugin
        if not self.can_restart:
            return plugin.projected_solution
        return plugin.modification if hasattr(plugin, "modification") else partial(plugin, **self._options)


def load_strategy(spec: str, *, source: bytes | None = None) -> Strategy:
    """Load `pmr:weight=0.5` from the entry points, or `mine.py:half_harmonic,weight=0.3` from a file.

    `source` stands in for the file's contents, which is how such a plugin reaches another machine. A strategy's own
    `source` also holds the user's modules that the file imports.
    """
    plugin = load_plugin(spec, group=GROUP, noun="strategy", source=source)
    options = _bound_options(plugin.value, plugin.name, plugin.options)
    return Strategy(plugin.spec(options), plugin.fingerprint, plugin.file, plugin.source, plugin.value, options)


def as_strategy(strategy: Any) -> Strategy:
    if isinstance(strategy, Strategy):
        return strategy
    if isinstance(strategy, str):
        return load_strategy(strategy)
    name = getattr(strategy, "__name__", type(strategy).__name__)
    _require_protocol(strategy, name)
    return Strategy(name, "", _plugin=strategy)


def _bound_options(plugin: Any, name: str, given: dict[str, str]) -> dict[str, Value]:
    _require_protocol(plugin, name)
    if _is_object(plugin):
        if given:
            raise InputError(f"strategy {name} is an object, which takes no options")
        return {}
    options = bind_options(plugin, given, owner=name, skip=int(not _has_method(plugin)))
    defaults = _defaults(plugin)
    return {key: value for key, value in options.items() if key not in defaults or value != defaults[key]}


def _defaults(plugin: Any) -> dict[str, Value]:
    defaults = {} if _is_object(plugin) else option_defaults(plugin, skip=int(not _has_method(plugin)))
    return {key: value for key, value in defaults.items() if isinstance(value, Value)}


def _is_object(plugin: Any) -> bool:
    return _has_method(plugin) and not inspect.isclass(plugin)


def _has_method(plugin: Any) -> bool:
    return hasattr(plugin, "modification") or hasattr(plugin, "projected_solution")


def _require_protocol(plugin: Any, name: str) -> None:
    if not _has_method(plugin) and (inspect.isclass(plugin) or not callable(plugin)):
        raise InputError(
            f"strategy {name} must be a spec, a function of p, or have modification(p) or projected_solution(p)"
        )
