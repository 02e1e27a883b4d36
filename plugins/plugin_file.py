"""Run a plugin file with private copies of the user's modules that it imports.

The copies keep two plugins' `helpers.py` apart, are never older than their fingerprint, and can be sent along.
"""

import builtins
import importlib
import json
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.machinery import PathFinder
from importlib.util import module_from_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from .fingerprint import digest, fingerprint_modules
from .sources import SourceFile, find_importable, find_in, script_folders, with_imported

_MAIN = "__plugin__"
_PACKED = b"\n# lyapbench modules: "


class PluginFile:
    """`source` is the file's contents, to which `pack` adds the other modules as a last line of comment."""

    def __init__(self, path: Path, source: bytes) -> None:
        content, _, packed = source.partition(_PACKED)
        self.path = path.resolve()
        self.content = content
        self._files = {_MAIN: SourceFile(self.path, content)}
        for name, (file, text) in json.loads(packed or "{}").items():
            self._files[name] = SourceFile(Path(file), text.encode("latin-1"))
        self._prefix = f"_lyapbench_plugin_{digest([str(self.path), repr(source)])}"
        self._modules: dict[str, ModuleType] = {}
        self._foreign = {"lyapbench", "__main__", "__future__", *sys.builtin_module_names}
        self._builtins = vars(builtins) | {"__import__": self._import}
        self._importlib = ModuleType("importlib")
        vars(self._importlib).update(__getattr__=partial(getattr, importlib), import_module=self._import_module)

    def run(self) -> ModuleType:
        sys.modules[self._prefix] = ModuleType(self._prefix)
        return self._load(_MAIN)

    def fingerprint(self) -> str:
        modules = with_imported(self._files, lambda name: self._find(name) or find_importable(name))
        return fingerprint_modules(modules, _MAIN)

    def pack(self) -> bytes:
        others = {name: (file.path.as_posix(), file.content.decode("latin-1")) for name, file in self.others().items()}
        return self.content + (_PACKED + json.dumps(others).encode() if others else b"")

    def others(self) -> dict[str, SourceFile]:
        """The user's modules that it imports, as far as they can be sent along."""
        found = with_imported(self._files, self._find)
        return {name: file for name, file in sorted(found.items()) if name != _MAIN and not file.is_compiled}

    def _find(self, name: str) -> SourceFile | None:
        """A file is read once, so that the code that runs is the code that was fingerprinted."""
        parent, _, last = name.rpartition(".")
        if name in self._files or name in self._foreign or not last.isidentifier():
            return self._files.get(name)
        if not parent:
            file = self._find_at_top(name)
        else:
            package = self._find(parent)
            file = find_in(package.path.parent, last) if package and package.is_package else None
        if file:
            self._files[name] = file
        return file

    def _find_at_top(self, name: str) -> SourceFile | None:
        folders = [self.path.parent, *script_folders()]
        beside, *others = (find_in(folder, name) for folder in folders)
        found = [file for file in (beside, *others) if file]
        # Any library goes before a plain folder, and before the plugin itself, which may be named after it.
        if modules := [file for file in found if file.path.is_file() and file.path != self.path]:
            return None if modules[0] is not beside and modules[0].is_library else modules[0]
        libraries = [entry for entry in sys.path if Path(entry).absolute() not in folders]
        finders = [finder for finder in sys.meta_path if finder is not PathFinder]
        if not found or PathFinder.find_spec(name, libraries) or any(one.find_spec(name, None) for one in finders):
            return None
        return found[0]

    def _load(self, name: str) -> ModuleType:
        parent, _, last = name.rpartition(".")
        package = self._load(parent) if parent else None
        if name in self._modules:
            return self._modules[name]
        file = self._find(name)
        spec = file and spec_from_file_location(f"{self._prefix}.{name}", file.path)
        if not (file and spec and spec.loader):
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        # Dataclasses and pickle look a module up by its name.
        module = self._modules[name] = sys.modules[spec.name] = module_from_spec(spec)
        try:
            if file.is_compiled:
                spec.loader.exec_module(module)
            else:
                # From these very bytes: a cached .pyc could be older than an edit made within the same second.
                vars(module)["__builtins__"] = self._builtins
                exec(compile(file.content, file.path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del self._modules[name]
            raise
        if package:
            setattr(package, last, module)
        return module

    def _import(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        """Stands in for `__import__` in the plugin's modules."""
        if level:
            name = self._absolute("." * level + name, (globals or {}).get("__package__"))
        if name and not self._is_private(name):
            module = builtins.__import__(name, globals, locals, fromlist or ())
            return self._importlib if module is importlib else module
        module = self._load(name) if name else ModuleType(self._prefix)  # the latter for `from . import helpers`
        if not fromlist:
            return self._load(name.partition(".")[0])
        for item in getattr(module, "__all__", ()) if "*" in fromlist else fromlist:
            if not hasattr(module, item) and self._find(inner := f"{name}.{item}".lstrip(".")):
                setattr(module, item, self._load(inner))
        return module

    def _import_module(self, name: str, package: str | None = None) -> ModuleType:
        name = self._absolute(name, package)
        return self._load(name) if self._is_private(name) else importlib.import_module(name)

    def _absolute(self, name: str, package: str | None) -> str:
        return resolve_name(name, package).removeprefix(self._prefix).lstrip(".")

    def _is_private(self, name: str) -> bool:
        top = name.partition(".")[0]
        if self._find(top):
            return True
        if top in sys.modules:  # an import inside a strategy is on the clock, and must not search the disk each step
            self._foreign.add(top)
        return False
