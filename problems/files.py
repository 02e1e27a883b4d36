"""`file:PATH`, a user's own file."""

from pathlib import Path

from ..solver.errors import InputError
from .siblings import main_file


def canonical_target(target: str) -> str:
    return locate(target).as_posix()


def locate(target: str) -> Path:
    if not target:
        raise InputError("file needs a path, as in file:model.mat")
    return main_file(target)
