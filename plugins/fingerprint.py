"""Fingerprint source code by what can change a result: not by comments, docstrings, layout or the names of files."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from .sources import SourceFile, imports_of, outline, with_parents

_ROUNDS = 3
"""Through how many imports two modules with the same code are still told apart."""


def fingerprint_folder(folder: Path, package: str) -> str:
    """Of every module in `folder`, which is imported as `package`."""
    modules = {
        ".".join([package, *path.relative_to(folder).with_suffix("").parts]).removesuffix(".__init__"): path
        for path in folder.rglob("[!.]*.py")
    }
    return fingerprint_modules({name: SourceFile.read(path) for name, path in modules.items()})


def fingerprint_modules(modules: Mapping[str, SourceFile], entry: str = "") -> str:
    """`entry` is the dotted name of what is called, since a module may hold several plugins."""
    imports = {name: imports_of(name, file) for name, file in modules.items()}
    labels = {name: outline(file.content).code for name, file in modules.items()}
    labels = {name: label for name, label in labels.items() if label or imports[name]}

    def by_content(target: str) -> str:
        module = next((name for name in reversed(with_parents(target)) if name in labels), "")
        return labels[module] + target[len(module) :] if module else target

    for _ in range(_ROUNDS):
        labels = {
            name: digest([label, *(f"{one.position} {one.alias} {by_content(one.target)}" for one in imports[name])])
            for name, label in labels.items()
        }
    return digest([by_content(entry), *sorted(labels.values())])


def digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode(errors="backslashreplace")).hexdigest()[:16]
