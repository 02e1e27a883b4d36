"""Read Python source for what it does, and find the source of the user's own modules without running it."""

import ast
import hashlib
import site
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

_STRATEGIES = "lyapbench.strategies"
_MAIN_GUARD = ast.dump(ast.parse("__name__ == '__main__'", mode="eval").body)


@dataclass(frozen=True)
class SourceFile:
    path: Path
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "SourceFile":
        return cls(path, path.read_bytes())

    @property
    def is_package(self) -> bool:
        return self.path.name == "__init__.py"

    @property
    def is_compiled(self) -> bool:
        return self.path.suffix != ".py"

    @property
    def is_library(self) -> bool:
        """Whether it is installed or has compiled parts, which cannot be loaded twice."""
        compiled = self.is_package and any(self.path.parent.rglob(f"*{EXTENSION_SUFFIXES[-1]}"))
        return compiled or self.is_compiled or is_installed(self.path)


class Import(NamedTuple):
    position: int
    """How much other code comes before it."""
    alias: str
    level: int
    target: str


class Outline(NamedTuple):
    """A module without its comments, docstrings, layout and `__main__` block."""

    code: str
    """A digest of all but the imports; empty if there is nothing else."""
    imports: tuple[Import, ...]


def imports_of(name: str, file: SourceFile) -> list[Import]:
    """The imports anywhere in the module `name`, with absolute targets."""
    package = name.split(".") if file.is_package else name.split(".")[:-1]
    return [
        found._replace(level=0, target=".".join([*package[: len(package) + 1 - found.level], found.target]))
        if found.level
        else found
        for found in outline(file.content).imports
    ]


@lru_cache(maxsize=1024)
def outline(content: bytes) -> Outline:
    tokens: list[str] = []
    imports: list[Import] = []
    try:
        _flatten(ast.parse(content), tokens, imports)
    except (SyntaxError, ValueError, RecursionError):  # a compiled module, or one whose import will say what is wrong
        return Outline(hashlib.sha256(content).hexdigest(), ())
    code = hashlib.sha256("\0".join(tokens).encode()).hexdigest() if tokens != ["Module", ")"] else ""
    return Outline(code, tuple(sorted(imports, key=lambda found: (found.position, found.alias))))


def _flatten(node: Any, tokens: list[str], imports: list[Import]) -> None:
    """Unlike `ast.dump`, this leaves out empty fields, which differ between versions of Python."""
    match node:
        case ast.Name():
            tokens.append(f"name {node.id}")
        case ast.Constant():
            tokens.append(ascii(node.value))
        case ast.Pass() | ast.Expr(value=ast.Constant()):
            pass
        case ast.If(test=ast.Compare(left=ast.Name(id="__name__")), orelse=[]) if ast.dump(node.test) == _MAIN_GUARD:
            pass
        case ast.Import():
            imports += [Import(len(tokens), one.asname or one.name, 0, one.name) for one in node.names]
        case ast.ImportFrom():
            for one in node.names:
                target = f"{node.module}.{one.name}" if node.module else one.name
                imports.append(Import(len(tokens), one.asname or one.name, node.level, target))
        case ast.AST():
            match node:
                case ast.Call(
                    func=ast.Attribute(attr="import_module") | ast.Name(id="import_module" | "__import__"),
                    args=[ast.Constant(value=str(target)), *_],
                ):
                    bare = target.lstrip(".")
                    imports.append(Import(len(tokens), target, len(target) - len(bare), bare))
            tokens.append(type(node).__name__)
            for field, value in ast.iter_fields(node):
                if value is None or field == "ctx":
                    continue
                tokens.append(field)
                start = len(tokens)
                for child in value if isinstance(value, list) else [value]:
                    _flatten(child, tokens, imports)
                if len(tokens) == start:
                    tokens.pop()
            tokens.append(")")
        case _:
            tokens.append(ascii(node))


def with_imported(
    modules: Mapping[str, SourceFile], find: Callable[[str], SourceFile | None], wanted: Iterable[str] = ()
) -> dict[str, SourceFile]:
    """`modules`, the `wanted` ones, and all that they import, as far as `find` has their source."""
    found = dict(modules)
    waiting = [*wanted, *(one.target for name, file in found.items() for one in imports_of(name, file))]
    tried = set(found)
    while waiting:
        for name in with_parents(waiting.pop()):
            if name not in tried:
                tried.add(name)
                if file := find(name):
                    found[name] = file
                    waiting += [one.target for one in imports_of(name, file)]
    return found


def with_parents(name: str) -> list[str]:
    parts = name.split(".")
    return [".".join(parts[:count]) for count in range(1, len(parts) + 1)]


def find_in(folder: Path, name: str) -> SourceFile | None:
    """The module of this dotted name under `folder`. A plain folder is a package without code."""
    stem = folder.joinpath(*name.split("."))
    for path in (stem / "__init__.py", *(Path(f"{stem}{suffix}") for suffix in (*EXTENSION_SUFFIXES, ".py"))):
        with suppress(OSError):
            return SourceFile.read(path)
    return SourceFile(stem / "__init__.py", b"") if stem.is_dir() else None


def find_importable(name: str, package: str = _STRATEGIES) -> SourceFile | None:
    """The source that `import name` would run, if it is the user's own or belongs to `package`."""
    inside = next((root for root in (package, _STRATEGIES) if root in with_parents(name)), None)
    root = inside or name.partition(".")[0]
    # The solver has a fingerprint of its own, in a run's environment.
    if root in ("lyapbench", "__main__", ""):
        return None
    try:
        spec = find_spec(root)
    except (ImportError, ValueError):
        return None
    below = name[len(root) + 1 :]
    if spec and spec.has_location and not below and (inside or not is_installed(Path(str(spec.origin)))):
        with suppress(OSError):
            return SourceFile.read(Path(str(spec.origin)))
    for folder in map(Path, (spec and below and spec.submodule_search_locations) or ()):
        if (inside or not is_installed(folder)) and (file := find_in(folder, below)):
            return file
    return None


def is_installed(path: Path) -> bool:
    """Whether `path` is in the standard library, or an installer put it there."""
    if {"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, _standard_library())):
        return True
    return any(str(one.parent) in sys.path and one.name in _recorded_in(one.parent) for one in (path, *path.parents))


def script_folders() -> list[Path]:
    """The folders on the module search path that no installer put there, such as those of PYTHONPATH."""
    folders = (Path(entry).absolute() for entry in sys.path if isinstance(entry, str))
    return [folder for folder in folders if not is_installed(folder) and folder not in _editable_installs()]


@cache
def _standard_library() -> tuple[Path, ...]:
    return Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix, "DLLs")


@cache
def _recorded_in(folder: Path) -> set[str]:
    """What `pip install --target` has put into `folder`."""
    records = (record.read_text(errors="replace") for record in folder.glob("*.dist-info/RECORD"))
    return {line.partition(",")[0].partition("/")[0] for record in records for line in record.splitlines()}


@cache
def _editable_installs() -> set[Path]:
    sites = map(Path, (*site.getsitepackages(), site.getusersitepackages()))
    files = [file for folder in sites for file in folder.glob("*.pth")]
    return {file.parent / line for file in files for line in file.read_text(errors="replace").splitlines()}
