"""Find out before a long computation whether its result can be written, without creating anything."""

import os
from pathlib import Path

from ..solver.errors import InputError


def check_file(path: Path) -> None:
    _check(path, is_folder=False)


def check_folder(path: Path) -> None:
    _check(path, is_folder=True)


def _check(path: Path, *, is_folder: bool) -> None:
    try:
        target = path.resolve()
        existing = next(place for place in (target, *target.parents) if place.exists())
    except (OSError, RuntimeError, StopIteration) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or 'no such place'}") from None
    if existing == target and not is_folder:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        needed = [target, target.parent]
    elif existing.is_dir():
        needed = [existing]
    else:
        raise InputError(f"cannot write {path}: {'it' if existing == target else existing} is a file, not a folder")
    for place in needed:
        if not os.access(place, os.W_OK):
            raise InputError(f"cannot write {path}: {place} is read-only")
