"""Fingerprint a function, class or object that lives in a script or a notebook, and so has no file of its own."""

import copyreg
import dis
import hashlib
import sys
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import (
    CellType,
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any

import numpy as np
from scipy import sparse

from .fingerprint import digest, fingerprint_modules
from .sources import find_importable, is_installed, with_imported

# These follow the layout of the source, or what else its module imports.
_IDLE_INSTRUCTIONS = {"NOP", "EXTENDED_ARG", "PUSH_NULL"}
_SAME_INSTRUCTIONS = {"LOAD_METHOD": "LOAD_ATTR"}
_IDLE_ATTRIBUTES = {"__doc__", "__module__", "__qualname__", "__firstlineno__", "__slotnames__", "_abc_impl"}
# From Python 3.14 on. The function captures its class's line number, and the cache fills on first use.
_IDLE_ATTRIBUTES |= {"__annotate_func__", "__annotations_cache__"}
CACHED_FUNCTION = type(cache(len))
_SLOTS = (GetSetDescriptorType, MemberDescriptorType)


def fingerprint_object(value: Any) -> str:
    """Of its code, and of every value, function and module of the user's that the code refers to."""
    walk = _Walk()
    label = walk.label(value)
    return digest([label, fingerprint_modules(with_imported({}, find_importable, walk.imported))])


def fingerprint_state(value: Any, package: str = "") -> str:
    """Changes when a call leaves something behind: in `value`, in what it refers to, or in its module.

    `package` counts as the user's own code, although it is installed.
    """
    return _StateWalk(package).label(value)


def own_modules(value: Any) -> list[ModuleType]:
    """The user's modules that `value` refers to, which another process may lack."""
    walk = _Walk()
    walk.label(value)
    return [sys.modules[name] for name in sorted(walk.imported) if not _is_library(name) and name in sys.modules]


class _Walk:
    """Labels each object by its content. A library's functions and classes count by their names only."""

    def __init__(self) -> None:
        self.imported: set[str] = set()
        self._labels: dict[int, str] = {}
        self._alive: list[Any] = []  # so that no id is used twice

    def label(self, value: Any) -> str:
        if value is None or value is Ellipsis or type(value) in (bool, float, complex, str, bytes):
            return ascii(value)
        if type(value) is int:
            return hex(value)
        if id(value) not in self._labels:
            self._alive.append(value)
            self._labels[id(value)] = f"cycle to {getattr(type(value), '__name__', '')} {_name_of(value)}"
            self._labels[id(value)] = digest(map(self.label, self._parts(value)))
        return self._labels[id(value)]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (tuple, list):
            return [kind.__name__, *value]
        if kind in (set, frozenset):
            return ["set", *sorted(map(self.label, value))]
        if kind in (dict, MappingProxyType):
            return ["dict", *value.items()]
        if kind is np.ndarray and not value.dtype.hasobject:
            return ["array", str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
        if sparse.issparse(value):  # its attributes include flags that are set on first use
            entries = value.tocoo()
            return [kind, value.shape, entries.row, entries.col, entries.data]
        if isinstance(value, ModuleType):
            self._note(value.__name__)
            return ["module", value.__name__ if self._is_library(value.__name__) else ""]
        if isinstance(value, CodeType):
            return _code_parts(value)
        if isinstance(value, FunctionType | type):
            self._note(value.__module__)
            if self._is_library(value.__module__) and (isinstance(value, type) or _is_importable(value)):
                return ["library", value.__module__, value.__qualname__]
            return self._function_parts(value) if isinstance(value, FunctionType) else _class_parts(value)
        return _instance_parts(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        instructions = [one for code in _with_nested(function.__code__) for one in dis.get_instructions(code)]
        names = {one.argval for one in instructions if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        values = {name: function.__globals__[name] for name in sorted(names & function.__globals__.keys())}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        values |= {f"captured {name}": cell.cell_contents for name, cell in cells if _is_filled(cell)}
        package = ""
        for one in instructions:
            if one.opname == "IMPORT_NAME":
                self._note(package := one.argval)
            elif one.opname == "IMPORT_FROM":
                self._note(f"{package}.{one.argval}")
        # A script may have set `helpers.WEIGHT`, which the module's source does not tell.
        attributes = sorted({name for code in _with_nested(function.__code__) for name in code.co_names})
        modules = [one for one in values.values() if isinstance(one, ModuleType) and not _is_library(one.__name__)]
        used = [vars(module)[name] for module in modules for name in attributes if name in vars(module)]
        return [function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), values, used]

    def _is_library(self, module: str | None) -> bool:
        return _is_library(module)

    def _note(self, module: str | None) -> None:
        if module and module != "__main__":
            self.imported.add(module)


class _StateWalk(_Walk):
    def __init__(self, package: str) -> None:
        super().__init__()
        self._package = package

    def _is_library(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] != self._package and super()._is_library(module)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, CodeType):
            return [id(value)]
        if isinstance(value, CACHED_FUNCTION) and not self._is_library(value.__module__):
            return [value.__wrapped__, value.cache_info().currsize]
        if isinstance(value, ModuleType) and not self._is_library(value.__name__):
            return [_without_dunders(vars(value))]
        return super()._parts(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        captured = [cell.cell_contents for cell in function.__closure__ or () if _is_filled(cell)]
        module = {} if self._is_library(function.__module__) else _without_dunders(function.__globals__)
        return [function.__defaults__, function.__kwdefaults__, vars(function), captured, module]


def _is_filled(cell: CellType) -> bool:
    with suppress(ValueError):
        return cell.cell_contents is cell.cell_contents
    return False


def _without_dunders(names: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in names.items() if not name.startswith("__")}


def _code_parts(code: CodeType) -> list[Any]:
    """Constants and names by value, and jumps by instruction, since a docstring or a line break moves their indices."""
    bytecode = dis.Bytecode(code)
    instructions = [one for one in bytecode if one.opname not in _IDLE_INSTRUCTIONS]
    offsets = [one.offset for one in instructions]
    parts: list[Any] = [code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames]
    for one in instructions:
        if one.opcode in dis.hasjrel:
            argument = bisect_left(offsets, one.argval)
        else:  # `argval` leaves the constant of KW_NAMES unknown
            argument = code.co_consts[one.arg or 0] if one.opcode in dis.hasconst else one.argval
        parts += [_SAME_INSTRUCTIONS.get(one.opname, one.opname), argument]
    handlers = {
        (bisect_left(offsets, one.start), bisect_left(offsets, one.end), bisect_left(offsets, one.target))
        for one in getattr(bytecode, "exception_entries", ())
    }
    return [*parts, handlers]


def _class_parts(kind: type) -> list[Any]:
    members = {name: one for name, one in vars(kind).items() if name not in _IDLE_ATTRIBUTES}
    return [kind.__bases__, *(item for item in sorted(members.items()) if not isinstance(item[1], _SLOTS))]


def _instance_parts(value: Any) -> list[Any]:
    """What pickle would keep of it, with the function in a library's wrapper, which pickle keeps by name."""
    kind = type(value)
    if isinstance(value, property):
        return [kind, value.fget, value.fset]
    if isinstance(value, cached_property):
        return [kind, value.func]
    if _is_library(kind.__module__) and hasattr(value, "__wrapped__"):
        return [kind, value.__wrapped__]
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # such as a lock or an open file, which holds no number
        return [kind]
    if isinstance(reduced, str):
        return [kind, getattr(value, "__module__", None), reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _name_of(value: Any) -> str:
    return value.__name__ if isinstance(value, FunctionType | type) else ""


def _is_library(name: str | None) -> bool:
    spec = getattr(sys.modules.get(name or ""), "__spec__", None)
    if spec is None or name == "__main__":
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or ()
    return spec.name.partition(".")[0] == "lyapbench" or all(is_installed(Path(place)) for place in places)


def _is_importable(function: FunctionType) -> bool:
    """False for a closure that a library made, whose captured values count."""
    found: Any = sys.modules[function.__module__]
    for name in function.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is function
