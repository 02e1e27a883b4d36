"""Check the values of a study's keys, whether they come from a file, from flags or from Python."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from types import GenericAlias
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import msgspec

from ...plugins.spec import parse_range
from ...solver.errors import InputError, unknown_name
from ...solver.settings import Settings
from .solver_options import MOST_RUNS, SOLVER_OPTIONS, STUDY_DEFAULTS
from .study import SOURCE_KEYS, Count, Grid, GridKeys, Named, Switch, Text, check_size

_AXES = [option for option in SOLVER_OPTIONS if option.key not in SOURCE_KEYS]
_OPTION_NAMES = {option.key: option.name for option in _AXES}
_KINDS = {int: Count, bool: Switch, str: Text, float: Annotated[float, msgspec.Meta(description="a number")]}
_TYPES: dict[str, Any] = {
    **get_type_hints(GridKeys, include_extras=True),
    **{option.key: GenericAlias(tuple, (_KINDS[option.kind], ...)) for option in _AXES},
    "description": Text,
    "include": tuple[Annotated[str, msgspec.Meta(description="a list of study files")], ...],
}
_COUNTED = ("ranks", "seeds", *(option.key for option in SOLVER_OPTIONS if option.kind is int))


def checked(key: str, value: Any) -> Any:
    """The value as a `Grid` holds it. A single value stands for a list of one."""
    if key not in _TYPES:
        if isinstance(value, dict):
            raise InputError(f"unknown table [{key}]; a study file has no tables, so move its keys to the top")
        raise unknown_name("key", key, _TYPES)
    if get_origin(_TYPES[key]) is not tuple:
        return _checked_item(key, value)
    items = value if isinstance(value, list | tuple) else [value]
    if not items:
        raise InputError(f"{key} is empty; leave it out for its default")
    return tuple(dict.fromkeys(_checked_item(key, item) for given in items for item in _expanded(key, given)))


def make_grid(values: Mapping[str, Any], places: Mapping[str, str]) -> Grid:
    axes = {name: values[key] for key, name in _OPTION_NAMES.items() if key in values}
    check_size(math.prod(map(len, axes.values())))
    settings = (Settings(**STUDY_DEFAULTS | dict(zip(axes, chosen, strict=True))) for chosen in product(*axes.values()))
    own = {key: value for key, value in values.items() if key not in _OPTION_NAMES}
    return Grid(**own, settings=tuple(settings), places=places)


def _expanded(key: str, item: Any) -> Iterable[Any]:
    if key in SOURCE_KEYS and isinstance(item, dict):  # a table from names to specs
        return [Named(name, _checked_item(key, spec)) for name, spec in item.items()]
    return (isinstance(item, str) and key in _COUNTED and parse_range(item, MOST_RUNS)) or [item]


def _checked_item(key: str, item: Any) -> Any:
    if isinstance(item, Named):
        return item
    kind = _TYPES[key] if get_origin(_TYPES[key]) is Annotated else get_args(_TYPES[key])[0]
    may_be_none = key in _OPTION_NAMES and getattr(Settings, _OPTION_NAMES[key]) is None
    if may_be_none and item in (None, "none"):
        return None
    try:
        converted = msgspec.convert(item, kind)
    except msgspec.ValidationError:
        wanted = get_args(kind)[1].description + ' or "none"' * may_be_none
        raise InputError(f"{key} must be {wanted}, not {item!r}") from None
    if key in _OPTION_NAMES:
        Settings(**{_OPTION_NAMES[key]: converted})
    return converted
