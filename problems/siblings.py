"""A model that is spread over files of one matrix each: `rail.A` and `rail.B`, `A.mtx` and `B.mtx`, ..."""

import os
import re
from pathlib import Path

from ..solver.errors import InputError, unknown_name

_MAIN_LETTER = re.compile(r"(|.*[._-])([AK])((?:\.\w+){0,2})", re.IGNORECASE)
_EXTENSIONS = re.compile(r"(.+?)((?:\.\w+)?(?:\.gz|\.bz2|\.xz)?)", re.IGNORECASE)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


def main_file(target: str) -> Path:
    """The absolute path that `target` means: itself, or the A or K of the model with that stem or folder."""
    if len(target) > 1 and target[0] == target[-1] and target[0] in "\"'":
        target = target[1:-1]
    try:
        path = Path(os.path.expanduser(target))  # noqa: PTH111  (Path.expanduser raises on a name such as ~draft.mat)
        # The file itself may be a link into a store, where it has another name and no siblings.
        path = path.resolve() if path.is_dir() else path.parent.resolve() / path.name
        if path.is_file():
            return path
        if path.exists() and not path.is_dir():
            raise InputError(f"{target} is not a regular file")
        folder, stem = (path, "") if path.is_dir() else (path.parent, path.name)
        files = sorted(file for file in folder.iterdir() if file.is_file()) if folder.is_dir() else []
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot open {target!r}: {getattr(error, 'strerror', None) or error}") from None
    for letter in "AK":
        matches = [match for file in files if (match := _MAIN_LETTER.fullmatch(file.name))]
        found = [match[0] for match in matches if match[2].upper() == letter and stem in ("", match[1][:-1])]
        if len(found) == 1:
            return folder / found[0]
    if not stem:
        raise InputError(f"{target} is a folder; name a file in it")
    hint = re.search(r"; did you mean .*?\?", str(unknown_name("file", stem, [file.name for file in files])))
    raise InputError(f"no such file: {target}{hint[0] if hint else ''}")


def find_siblings(path: Path) -> tuple[str, dict[str, Path]]:
    """The role of `path` (A or K) and the files beside it that are named for the other roles."""
    if match := _MAIN_LETTER.fullmatch(path.name):
        prefix, role, suffix = match[1], match[2].upper(), match[3]
    elif match := _EXTENSIONS.fullmatch(path.name):  # as SuiteSparse packs them: rail.mtx, rail_B.mtx
        prefix, role, suffix = f"{match[1]}_", "A", match[2]
    else:
        return "A", {}
    suffix = _COMPRESSED.sub("", suffix)
    pattern = re.compile(rf"{re.escape(prefix)}([BCEMD]){re.escape(suffix)}(\.gz|\.bz2|\.xz)?", re.IGNORECASE)
    try:
        names = [file.name for file in path.parent.iterdir()]
    except OSError as error:
        raise InputError(f"cannot look for the siblings of {path}: {error.strerror}") from None
    # Where several fit, the one spelled most like `path` comes last and wins.
    names.sort(
        key=lambda name: (name.startswith(prefix), Path(name).suffix == path.suffix, -len(name), name.swapcase())
    )
    siblings = {match[1].upper(): path.parent / name for name in names if (match := pattern.fullmatch(name))}
    return role if "M" in siblings else "A", siblings
