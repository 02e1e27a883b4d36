"""Tell whether a table's first row or column only numbers the others, as pandas and spreadsheets write them.

`n` is the model's order, if known. `numbered` is the user's answer, which is asked for where both readings fit.
"""

from collections.abc import Sequence

import numpy as np

from ..solver.errors import InputError
from .headings import counts, is_one_series, names_labels
from .matrices import shape_of

_SHORTEST_SUSPECT_COUNT = 3
"""A row or column `0, 1` or `1, 2` is everyday data."""


def has_numbered_header(table: np.ndarray, origin: str, square: bool, n: int | None, numbered: bool | None) -> bool:
    rows, columns = table.shape
    if numbered is False or rows < 2 or not counts(table[0]):
        return False
    if square:
        return rows == columns + 1 > 2
    if n is not None and rows == n + 1 and columns > 1:
        return True
    # One column may as well have an entry too many, and an output matrix fits with or without its first row.
    may_be_header = (rows - 1, columns) == (n, 1) or (rows != n == columns >= _SHORTEST_SUSPECT_COUNT)
    if may_be_header and numbered is None:
        raise _ask(f"{origin} is {shape_of(table)}, and its first row may be a header that numbers the columns")
    return may_be_header


def numbering_column(
    table: np.ndarray, headings: Sequence[str], origin: str, square: bool, n: int | None, numbered: bool | None
) -> int | None:
    """It is the first, or one whose heading says so."""
    named = (at for at, heading in enumerate(headings) if names_labels(heading) and counts(table[:, at]))
    at = next(named, 0)
    return at if _numbers_the_rows(table, at, headings, origin, square, n, numbered) else None


def _numbers_the_rows(
    table: np.ndarray, at: int, headings: Sequence[str], origin: str, square: bool, n: int | None, numbered: bool | None
) -> bool:
    rows, columns = table.shape
    labels = table[:, at]
    if numbered is False or columns < 2 or (square and columns != rows + 1):
        return False
    if is_one_series(headings) and not numbered:
        return False
    if headings and names_labels(headings[at]) and not (labels.imag.any() or (labels.real % 1).any()):
        if numbered is None and (np.diff(labels.real) <= 0).any():
            raise _ask(f"rows are taken in their order, but in {origin} the column {headings[at]!r} does not ascend")
        return True
    if not counts(labels):
        return False
    if square or (rows != n and columns - 1 == n):
        return True
    if numbered is None and rows >= _SHORTEST_SUSPECT_COUNT:
        raise _ask(f"the first column of {origin} counts {labels[0].real:g}, {labels[1].real:g}, ... like row numbers")
    return bool(numbered)


def _ask(doubt: str) -> InputError:
    return InputError(f"{doubt}; add numbered=true to skip it, or numbered=false if it belongs to the matrix")
