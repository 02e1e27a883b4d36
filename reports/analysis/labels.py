"""An author's own names for strategies, spaces and problems, in the place of their specs."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ...db.frames import stored_specs
from .. import text
from ..errors import ReportError

LONGEST_WORD = 72

_FORMULA = re.compile(r"(?<!\\)(\$.+?(?<!\\)\$)")


class Piece(NamedTuple):
    words: str
    is_formula: bool = False
    """Only a label can hold one. It comes with its dollar signs."""


class Labels:
    """A label replaces its key wherever that stands as a whole name, also within a title or a sentence."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self.by_name = dict(labels)
        names = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
        # `pmr` is a whole name in "pmr, rank 2" and "of pmr.", but not in "pmr:weight=2" or "pmr.py:f".
        self._names = re.compile(rf"(?<![^\s(])({names})(?=[,.:;)]*(?:\s|$))") if labels else None

    def pieces(self, words: str, longest_word: int = LONGEST_WORD) -> Iterator[Piece]:
        """Names without a label lose their middle if they are too long."""
        for i, part in enumerate(self._names.split(words) if self._names else [words]):
            if i % 2:
                yield from pieces_of(self.by_name[part])
            elif part:
                yield Piece(re.sub(r"\S+", lambda word: text.shortened(word[0], longest_word), part))

    def with_formulas(self, words: str) -> str:
        return "".join(piece.words for piece in self.pieces(words))

    def as_prose(self, words: str) -> str:
        """For the page, which cannot set formulas: `$M_\\omega$` becomes M_ω."""
        return "".join(_readable(piece.words) if piece.is_formula else piece.words for piece in self.pieces(words))


NO_LABELS = Labels({})


def labels_for(database: Path, labels: Mapping[str, str] | None) -> Labels:
    """With each key as the database spells it. One that names nothing there does no harm."""
    if labels is None:
        return NO_LABELS
    if not isinstance(labels, Mapping):
        raise ReportError(f"labels must map specs to text, as in {{'pmr': 'PMR'}}, not be a {type(labels).__name__}")
    spelled = {}
    for key, label in labels.items():
        if not (isinstance(key, str) and isinstance(label, str) and key.strip() and label.strip()):
            raise ReportError(f"the label of {key!r} must be text that is not empty, not {label!r}")
        found = [spec for column in ("strategy", "space", "problem") for spec in stored_specs(database, column, key)]
        spelled[found[0] if len(found) == 1 else key] = label
    return Labels(spelled)


def pieces_of(marked_up: str) -> Iterator[Piece]:
    """As Matplotlib reads text: formulas stand between dollar signs, and `\\$` is the sign itself."""
    for i, part in enumerate(_FORMULA.split(marked_up)):
        if part:
            yield Piece(part, is_formula=True) if i % 2 else Piece(part.replace(r"\$", "$"))


def _readable(formula: str) -> str:
    def symbol(command: re.Match[str]) -> str:
        name = command[1].removeprefix("var").replace("ambda", "amda")  # Unicode's spelling
        try:
            return unicodedata.lookup(f"GREEK {'CAPITAL' if name[:1].isupper() else 'SMALL'} LETTER {name.upper()}")
        except KeyError:
            return "" if command[1].startswith(("math", "text", "operatorname")) else command[1]

    return re.sub(r"[${}]|\\[,;! ]", "", re.sub(r"\\([A-Za-z]+)", symbol, formula))
