"""A model that is spread over files of one matrix each: `rail.A` and `rail.B`, `A.mtx` and `B.mtx`, ..."""

import re
from pathlib import Path

from ..solver.errors import InputError

_MAIN_LETTER = re.compile(r"(|.*[._-])([AK])((?:\.\w+){0,2})", re.IGNORECASE)
_EXTENSIONS = re.compile(r"(.+?)((?:\.\w+)?(?:\.gz|\.bz2|\.xz)?)", re.IGNORECASE)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)


def main_file(folder: Path, stem: str) -> Path | None:
    """The A or K of the model called `stem`, or of the folder's only model if `stem` is empty."""
    matches = [match for file in folder.iterdir() if (match := _MAIN_LETTER.fullmatch(file.name)) and file.is_file()]
    for letter in "AK":
        found = [match[0] for match in matches if match[2].upper() == letter and stem in ("", match[1][:-1])]
        if len(found) == 1:
            return folder / found[0]
    return None


def find_siblings(path: Path) -> tuple[str, dict[str, Path]]:
    """The role of `path` (A or K) and the files beside it that are named for the other roles."""
    if match := _MAIN_LETTER.fullmatch(path.name):
        prefix, role, suffix = match[1], match[2], match[3]
    elif match := _EXTENSIONS.fullmatch(path.name):  # as SuiteSparse packs them: rail.mtx, rail_B.mtx
        prefix, role, suffix = f"{match[1]}_", "A", match[2]
    else:
        return "A", {}
    suffix = _COMPRESSED.sub("", suffix)
    letters = "BCDEMbde" if role.isupper() else "BCDEMbcdem"  # beside rail.A, rail.m and rail.c are programs
    pattern = re.compile(rf"{re.escape(prefix)}(?-i:([{letters}])){re.escape(suffix)}(\.gz|\.bz2|\.xz)?", re.IGNORECASE)
    try:
        names = [file.name for file in path.parent.iterdir()]
    except OSError as error:
        raise InputError(f"cannot look for the siblings of {path}: {error.strerror}") from None
    # Where several fit, the one spelled most like `path` comes last and wins.
    names.sort(
        key=lambda name: (name.startswith(prefix), Path(name).suffix == path.suffix, -len(name), name.swapcase())
    )
    siblings = {match[1].upper(): path.parent / name for name in names if (match := pattern.fullmatch(name))}
    return role.upper() if "M" in siblings else "A", siblings
