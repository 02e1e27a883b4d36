"""Write a set of runs as the fewest grids that ask for just those, and each grid as TOML."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from .plugins import Entry

Cell = Mapping[str, Any]
"""One value for each key of a study."""
Grid = dict[str, tuple[Any, ...]]


def merged(cells: Iterable[Cell], axes: Iterable[str]) -> list[Grid]:
    """Along each axis in turn, grids that agree in all other keys become one. None stands for no value."""
    grids = [{key: (value,) for key, value in cell.items()} for cell in cells]
    for axis in axes:
        joined: dict[tuple, Grid] = {}
        for grid in grids:
            others = tuple(frozenset(values) for key, values in grid.items() if key != axis)
            first = joined.setdefault(others, grid)
            first[axis] = tuple(dict.fromkeys([*first[axis], *grid[axis]]))
        grids = list(joined.values())
    return grids


def as_toml(keys: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {_value(value)}\n" for key, value in keys.items())


def _value(value: Any) -> str:
    if isinstance(value, Entry):
        return f"{{ {_value(value.name)} = {_value(value.spec)} }}" if value.name else _value(value.spec)
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps("none" if value is None else value, ensure_ascii=False).replace("\x7f", "\\u007f")
