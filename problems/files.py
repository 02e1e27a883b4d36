"""`file:PATH`, a user's own file."""

import os.path
from difflib import get_close_matches
from pathlib import Path

from ..plugins.spec import expand_path
from ..solver.errors import InputError
from .siblings import main_file


def canonical_target(target: str) -> str:
    return locate(target).as_posix()


def locate(target: str) -> Path:
    """The absolute path that `target` means: itself, or the main file of the model with that stem or folder."""
    if not target:
        raise InputError("file needs a path, as in file:model.mat")
    if "\0" in target:
        raise InputError(f"no such file: {target!r}")
    try:
        return _find(Path(expand_path(target)), target)
    except (OSError, RuntimeError) as error:  # the latter for links that form a loop
        raise InputError(f"cannot open {target}: {getattr(error, 'strerror', None) or error}") from None


def anchor(role: str, name: str, folder: Path | None) -> str:
    """An option's `name`, with its full path if it is a file seen from the working directory, not from `folder`."""
    here = Path(expand_path(name))
    # A plain word may be a variable's name.
    if name.isidentifier() or here.is_absolute() or not os.path.isfile(here):  # noqa: PTH113
        return name
    full = here.parent.resolve() / here.name
    if folder and (folder / here).is_file():
        if (folder / here).samefile(here):
            return name
        raise InputError(f"{role}={name} may be {folder / here} or {full}; write the full path")
    # A comma would end the option.
    return Path(os.path.relpath(full, folder) if folder and "," in str(full) else full).as_posix()


def _find(path: Path, target: str) -> Path:
    if path.is_dir():
        if found := main_file(path.resolve(), ""):
            return found
        raise InputError(f"{target} is a folder; name a file in it")
    # The file itself may be a link into a store, where it has another name and no siblings.
    folder = path.parent.resolve()
    if path.is_file():
        return folder / path.name
    if path.exists():
        raise InputError(f"{target} is not a regular file")
    if not folder.is_dir():
        raise InputError(f"no such file: {target}")
    if found := main_file(folder, path.name):
        return found
    before, comma, last = path.name.rpartition(",")
    if comma and (folder / before).is_file():
        raise InputError(f"no such file: {target}; if {last!r} is an option, write it as key=value")
    nearest = get_close_matches(path.name, [file.name for file in folder.iterdir()], n=1)
    raise InputError(f"no such file: {target}" + (f"; did you mean {nearest[0]!r}?" if nearest else ""))
