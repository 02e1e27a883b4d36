"""Assembled Harwell-Boeing and Rutherford-Boeing files. SciPy's reader takes real unsymmetric ones only."""

import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ...solver.errors import InputError
from ..limits import check_size
from .contents import Contents
from .entries import assemble
from .text import at_line, numbered_lines, quoted, real_number, whole_number

_TYPE_LINE = re.compile(r"\s*([RCPIQ][SUHZR][AE])((?:\s+[0-9]+){3,4})\s*", re.IGNORECASE)
_FORMAT = re.compile(r"\((?:([+-]?\d{1,2})P,?)?(\d{0,4})\(?(I|E[SN]?|[DFG])([1-9]\d?)(?:\.(\d+))?(?:E\d)?\)?\)")
_SYMMETRIES = {"U": "general", "R": "general", "S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


@dataclass(frozen=True)
class _Format:
    """A Fortran format such as `(1P,4D20.12)`."""

    scale: int
    per_line: int
    width: int
    decimals: int

    def index(self, word: str) -> float:
        return min(whole_number(word, "the index"), 2**53)

    def real(self, word: str) -> float:
        word = re.sub(r"(?<=[EDed]) ", "+", word)  # old compilers print 1.0E 03
        if bare := re.fullmatch(r"([+-]?\d*\.\d*)([+-]\d+)", word):
            word = f"{bare[1]}E{bare[2]}"
        value = real_number(word)
        if value and self.decimals and "." not in word:
            raise ValueError(
                f"{quoted(word)} has no decimal point, so Fortran would take its last {self.decimals} digits as "
                "decimals; write the point"
            )
        return value if re.search("[EDed]", word) else value / 10.0**self.scale


def is_harwell_boeing(data: bytes) -> bool:
    start = islice((line for _, line in numbered_lines(data[:4096]) if line.strip()), 6)
    return any(_TYPE_LINE.fullmatch(line) for line in start)


def read_harwell_boeing(data: bytes, path: Path) -> Contents:
    lines = _Lines(data, path)
    counts = ""
    while not (match := _TYPE_LINE.fullmatch(line := lines.next("its header"))):
        counts = line
    kind = match[1].upper()
    rows, columns, entries = (int(word[:99]) for word in match[2].split()[:3])
    symmetry = _SYMMETRIES[kind[1]]
    if kind[2] == "E" or kind[0] == "Q":
        raise lines.error(f"type {kind} is elemental or keeps its values elsewhere; assemble the matrix first")
    if symmetry != "general" and rows != columns:
        raise lines.error(f"a {symmetry} matrix must be square, not {rows} × {columns}")
    check_size(f"{path}, line {lines.number}: the matrix", rows, columns, entries, entry_bytes=48)
    has_rhs = len(counts.split()) == 5 and bool(counts.split()[4].strip("0"))
    formats = _read_formats(lines, needed=2 + (kind[0] != "P") + has_rhs)
    rhs_header = lines.next("its header").upper().split() if has_rhs else []

    starts, at = lines.read(columns + 1, formats[0], formats[0].index, "column pointers")
    wrong = (np.diff(starts, prepend=1) < 0) | (starts > entries + 1)
    wrong[0] |= starts[0] != 1
    wrong[-1] |= starts[-1] != entries + 1
    if wrong.any():
        raise at_line(path, at[wrong.argmax()], f"the column pointers must rise from 1 to {entries + 1}")
    row_of, at = lines.read(entries, formats[1], formats[1].index, "row indices")
    if (wrong := (row_of < 1) | (row_of > rows)).any():
        raise at_line(path, at[wrong.argmax()], f"row {row_of[wrong.argmax()]:.0f} is outside 1 to {rows}")
    values = np.ones(entries) if kind[0] == "P" else lines.values(entries, formats[2], kind, "values")
    column_of = np.repeat(np.arange(columns), np.diff(starts).astype(np.int64))
    matrix = assemble(path, (rows, columns), symmetry, row_of.astype(np.int64) - 1, column_of, values, at)

    notes = [f"{path.name} is a pattern, and its entries are set to 1"] if kind[0] == "P" else []
    variables = dict(matrix.variables)
    if not has_rhs:
        lines.expect_end()
    elif len(rhs_header) > 1 and rhs_header[0].startswith("F") and rhs_header[1].isdecimal():
        count = int(rhs_header[1][:99])
        check_size(f"the right-hand side in {path}", rows, count)
        variables["B"] = lines.values(rows * count, formats[-1], kind, "right-hand side").reshape(count, rows).T
    else:
        notes.append(f"The sparse right-hand side in {path.name} is not read")
    return Contents(variables, (*matrix.notes, *notes))


class _Lines:
    def __init__(self, data: bytes, path: Path) -> None:
        self.path, self.number = path, 0
        self.rest: Iterator[tuple[int, str]] = (item for item in numbered_lines(data) if item[1].strip())

    def next(self, what: str) -> str:
        self.number, line = next(self.rest, (self.number, ""))
        if not line:
            raise self.error(f"the file ends before the end of {what}")
        return line

    def error(self, cause: object) -> InputError:
        return at_line(self.path, self.number, cause)

    def expect_end(self) -> None:
        if extra := next(self.rest, None):
            raise at_line(self.path, extra[0], "more entries than the header declares")

    def values(self, count: int, layout: _Format, kind: str, what: str) -> np.ndarray:
        numbers, _ = self.read(count * (1 + (kind[0] == "C")), layout, layout.real, what)
        return numbers.view(complex) if kind[0] == "C" else numbers

    def read(self, count: int, layout: _Format, convert: Callable[[str], float], what: str) -> tuple[np.ndarray, array]:
        """`count` numbers, and the line of each."""
        numbers, lines = array("d"), array("q")
        while left := count - len(numbers):
            line, expected = self.next(f"its {what}"), min(left, layout.per_line)
            try:
                numbers.extend([convert(word) for word in _fields(line, expected, layout.width)])
            except ValueError as error:
                raise self.error(f"in the {what}, {error}") from None
            lines.extend([self.number] * expected)
        return np.array(numbers), lines


def _fields(line: str, expected: int, width: int) -> list[str]:
    """Fields may touch, and then only their columns part them; but many writers, SciPy too, miss the columns."""
    words = line.split()
    if len(words) == expected and not any(word[-1] in "EDed" for word in words):
        return words
    line = line.rstrip()
    fields = [line[at : at + width].strip() for at in range(0, len(line), width)]
    # Fortran aligns to the right, so any other length means that the columns have moved.
    if len(line) != expected * width or not all(fields):
        raise ValueError(f"expected {expected} numbers of {width} characters each, but found {quoted(line)}")
    return fields


def _read_formats(lines: _Lines, needed: int) -> list[_Format]:
    line = lines.next("its header")
    found = _FORMAT.findall("".join(line.upper().split()))
    if len(found) < needed or _FORMAT.sub("", "".join(line.upper().split())):
        raise lines.error(f"expected {needed} Fortran formats such as (16I5) or (5E16.8), but found {quoted(line)}")
    return [
        _Format(int(scale or 0), int(count or 0) or 1, int(width), 0 if letter == "I" else int(decimals or 0))
        for scale, count, letter, width, decimals in found
    ]
