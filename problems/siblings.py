"""A model that is spread over files of one matrix each: `rail.A` and `rail.B`, `A.mtx` and `B.mtx`, ..."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..solver.errors import InputError

_SET_OFF = re.compile(r"(|.*[._-])([AK])((?:\.\w+){0,2})", re.IGNORECASE)
_JOINED = re.compile(r"(.*[^A-Z])([AK])((?:\.\w+){0,2})")
_EXTENSIONS = re.compile(r"(.+?)((?:\.\w+)?(?:\.gz|\.bz2|\.xz)?)", re.IGNORECASE)
_PACKING = r"(?:\.gz|\.bz2|\.xz)?"
_DATA = r"\.(?:mtx|mat|np[yz]|csv|tsv|txt|dat)"


def main_file(folder: Path, stem: str) -> Path | None:
    """The A or K of the model called `stem`, or of the folder's only model if `stem` is empty."""
    names = [file.name for file in folder.iterdir() if file.is_file()]
    for pattern in (_SET_OFF, _JOINED):
        matches = [match for name in names if (match := pattern.fullmatch(name))]
        matches = [match for match in matches if stem in ("", match[1][:-1] if pattern is _SET_OFF else match[1])]
        for letter in "AK":
            found = [match[0] for match in matches if match[2].upper() == letter]
            if len(found) == 1:
                return folder / found[0]
    return None


def find_siblings(path: Path) -> tuple[str, dict[str, Path]]:
    """The role of `path` (A or K) and the files beside it that are named for the other roles."""
    names = _names_beside(path)
    for prefix, role, suffix, certain in _readings(path.name):
        letters = "BCDEMQbde" if role.isupper() else "BCDEMQbcdem"  # beside rail.A, rail.m and rail.c are programs
        if suffix:  # and so may rail.F, rail.R and rail.S be
            letters += "FRS"
        pattern = re.compile(rf"{re.escape(prefix)}(?-i:([{letters}])){re.escape(suffix)}{_PACKING}", re.IGNORECASE)
        # Where several fit, the one spelled most like `path` comes last and wins.
        names.sort(
            key=lambda name: (name.startswith(prefix), Path(name).suffix == path.suffix, -len(name), name.swapcase())
        )
        siblings = {match[1].upper(): path.parent / name for name in names if (match := pattern.fullmatch(name))}
        if "B" in siblings or (certain and siblings):
            return role.upper() if "M" in siblings else "A", siblings
    return "A", {}


def likely_inputs(path: Path) -> list[str]:
    """Files beside `path` that are no siblings, but named like a right-hand side: `B.csv`, `rail_rhs1.mtx`."""
    prefixes = "|".join(re.escape(prefix) for prefix, _, _, certain in _readings(path.name) if certain)
    pattern = re.compile(rf"(?:{prefixes})(?:b|rhs\d*){_DATA}{_PACKING}", re.IGNORECASE)
    return sorted(filter(pattern.fullmatch, _names_beside(path)))


def couplings_beside(path: Path) -> dict[str, Path]:
    """The files of a bilinear model's N or N1, N2, ..., by those names."""
    found, names = dict[str, Path](), _names_beside(path)
    for prefix, _, suffix, _ in _readings(path.name):
        pattern = re.compile(rf"{re.escape(prefix)}(N_?\d*){re.escape(suffix)}{_PACKING}")
        found |= {match[1]: path.parent / name for name in names if (match := pattern.fullmatch(name))}
    return found


def _readings(name: str) -> Iterator[tuple[str, str, str, bool]]:
    """Each way to see a role's letter in `name`: what is before it, the letter, what follows, and if it stands out."""
    name = re.sub(rf"(?i){_PACKING}$", "", name)
    stem, extension = match.groups() if (match := _EXTENSIONS.fullmatch(name)) else (name, "")
    if match := _SET_OFF.fullmatch(name):
        yield match[1], match[2], match[3], True
    else:  # as SuiteSparse packs them: rail.mtx, rail_B.mtx
        yield f"{stem}_", "A", extension, True
    for letter in reversed(list(re.finditer("[AKak]", stem))):
        before, after = name[: letter.start()], name[letter.end() :]
        starts_a_word = not before[-1:].isalpha() or (before[-1].islower() and letter[0].isupper())
        yield before, letter[0], after, starts_a_word and not after[:1].isalpha()


def _names_beside(path: Path) -> list[str]:
    try:
        return [file.name for file in path.parent.iterdir()]
    except OSError as error:
        raise InputError(f"cannot look for the siblings of {path}: {error.strerror}") from None
