"""What the words above a table's columns, and numbers that only count, say about its layout."""

import re
from collections.abc import Sequence

import numpy as np

_ROW = re.compile(r"i|ii|r|i?rows?(?:ind|idx|index|indices|id)?")
_COLUMN = re.compile(r"j|jj|c|[ij]?col(?:umn)?s?(?:ind|idx|index|indices|id)?")
_IMAGINARY = re.compile(r"im|imag(?:inary)?(?:part)?")
_LABEL = re.compile(r"|unnamed|i|id|idx|index|n[or]?|num|number|(?:row|node|state|dof|bus)s?(?:id|no|nr|number|index)?")


def names_labels(heading: str) -> bool:
    """Whether it is a word such as `node` or `index`."""
    return bool(_LABEL.fullmatch(_letters(heading))) and not re.fullmatch(r"[A-Za-z]{0,2}_?\d+", heading)


def is_one_series(headings: Sequence[str]) -> bool:
    """Whether they are like `u1, u2, u3`, so that the first column is of a kind with the others."""
    return len(headings) > 1 and len(set(map(_letters, headings))) == 1


def triplet_columns(headings: Sequence[str]) -> list[int] | None:
    """The positions of the row, the column, the value and any imaginary part, if the headings name the first two."""
    words = [_letters(heading) for heading in headings]
    rows, columns = ([at for at, word in enumerate(words) if kind.fullmatch(word)] for kind in (_ROW, _COLUMN))
    if len(rows) != 1 or len(columns) != 1:
        return None
    values = [at for at in range(len(words)) if at not in rows + columns and (at or not names_labels(headings[0]))]
    values.sort(key=lambda at: bool(_IMAGINARY.fullmatch(words[at])))
    return rows + columns + values if len(values) in (1, 2) else None


def counts(numbers: np.ndarray) -> bool:
    """Whether they are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(np.array_equal(numbers, np.arange(len(numbers)) + start) for start in (0, 1))


def _letters(heading: str) -> str:
    return re.sub(r"[\W\d_]", "", heading.lower())
