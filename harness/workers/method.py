"""A strategy or a rival, in the form in which it travels between processes."""

import inspect
import json
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ...plugins.fingerprint import digest
from ...plugins.identity import fingerprint_object
from ...plugins.loading import identify_unloaded, load_plugin
from ...plugins.spec import Value, bind_options, option_defaults
from ...solver import InputError, Strategy, StrategyError, load_strategy
from . import rival as rival_protocol
from .limits import Failure
from .parcel import pack, unpack


@dataclass(frozen=True, kw_only=True)
class Method:
    request: str
    """The spec as given, with the folder of its file."""
    spec: str
    """As it is stored."""
    fingerprint: str
    rival: bool = False
    source: bytes | None = field(default=None, compare=False, repr=False)
    """Of a plugin file."""
    parcel: bytes | None = field(default=None, compare=False, repr=False)
    """Of an object from Python."""
    defaults: str = "{}"
    """Of its options, as JSON."""
    can_restart: bool = True
    equations: tuple[str, ...] = ()
    """Those that a rival takes. For a strategy, the solver decides."""
    failure: Failure | None = None


def identify(request: str, rival: bool) -> Method | InputError:
    """Import a plugin. A failed import is part of the result."""
    try:
        return _load_rival(request, None)[1] if rival else _load_strategy(request, None)[1]
    except InputError as error:
        return error
    except StrategyError as error:
        failure = Failure("error", str(error))
        return Method(request=request, spec=error.spec, fingerprint=error.fingerprint, rival=rival, failure=failure)


def unimportable(request: str, rival: bool, failure: Failure) -> Method:
    """For a plugin whose import took the worker with it."""
    spec, fingerprint = identify_unloaded(request, group=(rival_protocol if rival else Strategy).GROUP)
    failure = replace(failure, message=f"failed on import: {failure.message}")
    return Method(request=request, spec=spec, fingerprint=fingerprint, rival=rival, failure=failure)


def method_of(name: str, value: Any, rival: bool) -> Method:
    """For a function, class or object that the user has defined."""
    equations = rival_protocol.equations_of(name, value) if rival else ()
    can_restart = not rival and Strategy.of(value).can_restart
    if not rival:
        _check_arguments(name, value)
    parcel = pack(name, value)
    return Method(
        request=name,
        spec=name,
        fingerprint=fingerprint_object(value),
        rival=rival,
        parcel=parcel,
        can_restart=can_restart,
        equations=equations,
    )


def load_method(method: Method) -> tuple[Any, str]:
    """What to call, and the fingerprint of the code that was found."""
    if method.parcel:
        return unpack(method.parcel), method.fingerprint
    code, found = (_load_rival if method.rival else _load_strategy)(method.request, method.source)
    return code, _with_options(found) if method.spec != found.spec else found.fingerprint


def renamed(method: Method, name: str) -> Method:
    """The name no longer shows the options, so the fingerprint must."""
    return (
        method if name == method.spec else replace(method, spec=name, fingerprint=_with_options(method), defaults="{}")
    )


def _with_options(method: Method) -> str:
    return digest([method.fingerprint, method.spec])


def _load_strategy(request: str, source: bytes | None) -> tuple[Any, Method]:
    strategy = load_strategy(request, source=source)
    return strategy, Method(
        request=request,
        spec=strategy.spec,
        fingerprint=strategy.fingerprint,
        source=strategy.source,
        defaults=json.dumps(strategy.defaults, default=str),
        can_restart=strategy.can_restart,
    )


def _load_rival(request: str, source: bytes | None) -> tuple[Any, Method]:
    plugin = load_plugin(request, group=rival_protocol.GROUP, noun="rival", source=source)
    equations = rival_protocol.equations_of(plugin.name, plugin.value)
    keywords = rival_protocol.EQUATION_KEYWORDS.values()
    if taken := sorted(plugin.options.keys() & keywords):
        raise InputError(f"rival {plugin.name} gets {taken[0]} from the problem, not as an option")
    options = bind_options(plugin.value, plugin.options, owner=plugin.name, skip=rival_protocol.ARGUMENTS)
    defaults = {
        key: default
        for key, default in option_defaults(plugin.value, skip=rival_protocol.ARGUMENTS).items()
        if isinstance(default, Value) and key not in keywords
    }
    changed = {key: value for key, value in options.items() if key not in defaults or value != defaults[key]}
    return partial(plugin.value, **changed), Method(
        request=request,
        spec=plugin.spec(changed),
        fingerprint=digest([plugin.fingerprint, str(getattr(plugin.value, "version", ""))]),
        rival=True,
        source=plugin.source,
        defaults=json.dumps(defaults, default=str),
        can_restart=False,
        equations=equations,
    )


def _check_arguments(name: str, strategy: Any) -> None:
    """Without a spec, nothing else will be passed."""
    if inspect.isclass(strategy) or inspect.isfunction(strategy) or isinstance(strategy, partial):
        try:
            inspect.signature(strategy).bind(*[None] * (not inspect.isclass(strategy)))
        except TypeError as error:
            wanted = "a class that needs no arguments" if inspect.isclass(strategy) else "a function of p alone"
            raise InputError(f"strategy {name} must be {wanted}: {error}") from None
