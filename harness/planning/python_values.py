"""Turn the keywords of `run` into what a study file would hold. Functions and matrices become `Named`."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ...plugins.binding import BoundPlugin
from ...plugins.spec import Value, format_spec
from ...problems import Problem
from ...solver import InputError
from .study import SOURCE_KEYS, GridKeys, Named


def study_keys(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """None stands for a key that was left out."""
    keys = {
        key: _sources(key, value) if key in SOURCE_KEYS else value if key == "baseline" else _plain(value)
        for key, value in keywords.items()
        if value is not None
    }
    if not keys.get("rivals"):
        keys.pop("rivals", None)
    elif keys.get("strategies") == [] and "baseline" not in keys:
        keys["strategies"] = [GridKeys.baseline]
    if "baseline" in keys:
        listed = [source for key in ("strategies", "rivals", "spaces") for source in keys.get(key, ())]
        keys["baseline"] = _baseline(_as_spec(keys["baseline"]), listed)
    return keys


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, range) and value.step == 1 and len(value):
        return f"{value.start}..{value.stop - 1}"  # measured before it is spelled out
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [_plain(item) for item in value]
    return value


def _sources(key: str, given: Any) -> list[str | Named]:
    if isinstance(given, Mapping):
        for name in given:
            if not (isinstance(name, str) and name.strip()):
                raise InputError(f"the names in {key} must be text, not {name!r}")
        return [Named(name.strip(), _as_spec(value)) for name, value in given.items()]
    is_one_problem = _is_matrix(given) or (isinstance(given, tuple) and given and _is_matrix(given[0]))
    is_list = isinstance(given, Iterable) and not isinstance(given, str) and not is_one_problem
    sources: list[str | Named] = []
    for value in map(_as_spec, given if is_list else [given]):
        if isinstance(value, str):
            sources.append(value)
        elif not _holding(value, sources):
            sources.append(Named(_free_name(_name_of(value), sources), value))
    return sources


def _as_spec(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        raise InputError(f"{value} is a path, not a spec; write 'file:{value}' for a model, or 'mine.py:name' for code")
    if isinstance(value, BoundPlugin):
        return f"{value.file.parent}/{value.spec}" if value.file else value.spec
    return value


def _baseline(given: Any, sources: list[str | Named]) -> str | Named:
    if isinstance(given, str):
        return given
    return _holding(given, sources) or Named(_free_name(_name_of(given), sources), given)


def _holding(value: Any, sources: list[str | Named]) -> Named | None:
    return next((source for source in sources if isinstance(source, Named) and source.value is value), None)


def _name_of(value: Any) -> str:
    if isinstance(value, partial):
        options = {key: option for key, option in value.keywords.items() if isinstance(option, Value)}
        return format_spec(_name_of(value.func), None, options)
    if isinstance(value, Problem):
        return value.spec or "matrices"
    if isinstance(value, tuple) or _is_matrix(value):
        return "matrices"
    return getattr(value, "__name__", type(value).__name__).strip("<>")


def _free_name(name: str, sources: list[str | Named]) -> str:
    """Lambdas, and closures from one factory, share a name."""
    taken = {source.name if isinstance(source, Named) else source for source in sources}
    numbered = (name if number == 1 else f"{name}_{number}" for number in range(1, len(taken) + 2))
    return next(free for free in numbered if free not in taken)


def _is_matrix(value: Any) -> bool:
    return sparse.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind not in "OU")
