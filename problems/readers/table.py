"""A dense matrix as text or CSV, one row a line."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...solver.errors import InputError
from ..limits import check_size
from .contents import UNNAMED, Contents
from .text import UNSIGNED, at_line, numbered_lines, quoted, real_number

_COMPLEX = re.compile(rf"\(?([+-]?{UNSIGNED}(?=[+)-]))?(?:\+?([+-]?{UNSIGNED})[ij])?\)?")
_LIKE_A_NUMBER = re.compile(r"[(+-]*(?:[.,]?[0-9][-+0-9.,eEdDij() ]*|nan|inf|infinity)", re.IGNORECASE)
_PLAIN = re.compile(r"[-+0-9.eE ]+")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
# Halves of numbers with a decimal comma: 0,05 and -0,5 and 3,14159 and 1,5E-03.
_SPLIT_DECIMAL = re.compile(r"[+-]?[0-9]+,(?:0[0-9]+|[0-9]{4,}|[0-9]+[eE][+-]?[0-9]+)|-0,[0-9]+")


@dataclass
class _Row:
    line: int
    cells: list[str]


def read_table(data: bytes, path: Path) -> Contents:
    lines = _content(data, path)
    separator = _separator([line for _, line in lines])
    rows = [_Row(number, _cells(line, separator, path, number)) for number, line in lines]
    rows = [row for row in rows if any(row.cells)]
    notes = []
    titles = _count_titles(rows)
    if titles == len(rows):
        raise InputError(
            f"{path} has no rows of numbers, and is no MATLAB, NumPy, Matrix Market or Harwell-Boeing file"
        )
    header, rows = rows[titles - 1].cells if titles else [], rows[titles:]
    if titles:
        notes.append(f"{path.name} has a title or header above line {rows[0].line}, which is skipped")
    if _has_labels(rows, header):
        rows = [_Row(row.line, row.cells[1:]) for row in rows]
        notes.append(f"The first column of {path.name} labels the rows, and is skipped")
    _trim_margins(rows)
    check_size(str(path), len(rows), len(rows[0].cells))
    if separator == ",":
        notes += _check_commas(rows, path)
    elif _use_decimal_commas(rows, path):
        notes.append(f"Commas in {path.name} are read as decimal commas")
    return Contents({UNNAMED: np.array([_numbers(row, rows[0], path) for row in rows])}, tuple(notes))


def _content(data: bytes, path: Path) -> list[tuple[int, str]]:
    lines: list[tuple[int, str]] = []
    for number, line in numbered_lines(data):
        if re.match(r"# type: sparse", line) or (lines and line.startswith("# name: ")):
            raise at_line(path, number, "this is Octave's text format; save the file with save -v7")
        # A spreadsheet's #N/A or #DIV/0! is no comment.
        if "#" in line or "%" in line:
            line = re.split(r"(?:^|\s)(?:%|#(?!N/A|[A-Z/0]+[!?]))", line, maxsplit=1)[0]
        if line.strip():
            lines.append((number, line))
    return lines


def _separator(lines: list[str]) -> str | None:
    """Judged by the last rows, as a title may hold anything. None stands for blanks."""
    last = [line for line in lines[-20:] if re.search("[0-9]", line) and not re.search(r"[^\W\d_eEdDij]{2}", line)]
    last = [re.sub(r'"[^"]*"', "0", line).strip() for line in last or lines[-1:]]
    for separator in ";|":
        if last and separator in last[-1].rstrip(";"):
            return separator
    last = [line.rstrip(";") for line in last]
    # In `1,5 2,5` the blanks separate, and in `1, 5, 2, 5` the commas.
    if last and not any(re.search(r"[0-9.]\s+[-+0-9.]", line) for line in last[-2:]) and "," in last[-1]:
        return ","
    return "\t" if last and "\t" in last[-1] and not re.search(r"[0-9.] +[-+0-9.]", last[-1]) else None


def _cells(line: str, separator: str | None, path: Path, number: int) -> list[str]:
    if separator != ";":
        line = line.rstrip().rstrip(";")  # a row as typed for MATLAB
    if separator is None:
        return [word.strip('"') for word in line.split()] if '"' in line else line.split()
    if separator == "\t" and not line.startswith("\t" * 2) and "\t\t" in line:
        # Tabs that only line up the columns; a cell that is really empty leaves the row short.
        line = re.sub("\t+", "\t", line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), []) if '"' in line else None
    except csv.Error as error:
        raise at_line(path, number, error) from None
    return [cell.strip() for cell in cells or line.split(separator)]


def _count_titles(rows: list[_Row]) -> int:
    """How many leading rows are a title or header. A row of numbers with a slip in it is neither."""
    width = sum(map(bool, rows[-1].cells)) if rows else 0
    labelled = bool(rows) and not _LIKE_A_NUMBER.fullmatch(rows[-1].cells[0])
    for count, row in enumerate(rows):
        cells = [cell for cell in row.cells if cell]
        numeric = sum(bool(_LIKE_A_NUMBER.fullmatch(cell)) for cell in cells)
        slip = len(cells) == width and (2 * numeric >= width or all(re.match(r"[-+.]*[0-9]", cell) for cell in cells))
        if numeric == len(cells) or slip:
            # pandas heads its columns 0, 1, 2, ..., with an empty cell above the row labels.
            counts_columns = cells == [str(column) for column in range(len(cells))]
            above_labels = not row.cells[0] and rows[-1].cells[0] and len(cells) == width - 1
            above_square = len(rows) - count - 1 == len(cells) == width - labelled > 1
            return count + bool(counts_columns and (above_labels or above_square))
    return len(rows)


def _has_labels(rows: list[_Row], header: list[str]) -> bool:
    first = [row.cells[0] for row in rows]
    if len(rows[0].cells) < 2 or not all(first):
        return False
    if not any(_LIKE_A_NUMBER.fullmatch(cell) or re.match(r"[-+.]*[0-9]", cell) for cell in first):
        return True
    counts_rows = any(first == [str(start + row) for row in range(len(rows))] for start in (0, 1))
    # R leaves out the cell above the labels, and pandas leaves it empty.
    unnamed = bool(header) and (not header[0] or (len(header) == len(rows[0].cells) - 1 == len(rows)))
    return counts_rows and unnamed


def _trim_margins(rows: list[_Row]) -> None:
    """Drop the empty cells that end a row, and the empty columns that a sheet has on its left."""
    margin = min(next((at for at, cell in enumerate(row.cells) if cell), 0) for row in rows)
    for row in rows:
        del row.cells[:margin]
        while row.cells and not row.cells[-1]:
            row.cells.pop()


def _check_commas(rows: list[_Row], path: Path) -> list[str]:
    """Commas separate the cells, but in a file with no point they may be decimal commas after all."""
    if _use_decimal_commas(rows, path):
        return [f"Commas within quotes in {path.name} are read as decimal commas"]
    if any("." in cell for row in rows for cell in row.cells) or max(len(row.cells) for row in rows) != 2:
        return []
    for row in rows:
        if len(row.cells) == 1 or _SPLIT_DECIMAL.fullmatch(",".join(row.cells)):
            cause = "the commas may be decimal commas or separate two columns; write a decimal point in some number"
            raise at_line(path, row.line, f"at {quoted(','.join(row.cells))}, {cause}, or none as a comma")
    return [f"{path.name} is read as two columns of whole numbers, not as one with decimal commas"]


def _use_decimal_commas(rows: list[_Row], path: Path) -> bool:
    """Turn decimal commas into points, where they can be nothing else."""
    with_commas = [row for row in rows if "," in "".join(row.cells)]
    cells = [(row.line, cell) for row in with_commas for cell in row.cells if "," in cell]
    if not cells:
        return False
    line, cell = cells[0]
    if any("." in "".join(row.cells) for row in rows):
        raise at_line(path, line, f"{quoted(cell)} has a comma, but the file also has decimal points; use points only")
    if all(_THOUSANDS.fullmatch(cell) for _, cell in cells):
        raise at_line(path, line, f"the comma in {quoted(cell)} may mark decimals or thousands; use decimal points")
    for line, cell in cells:
        if not re.search("[ij]", cell) and not re.fullmatch(r"[+-]?[0-9]*,[0-9]+(?:[eEdD][+-]?[0-9]+)?", cell):
            raise at_line(path, line, f"{quoted(cell)} is not a number; separate all cells in the same way")
    for row in with_commas:
        row.cells = [cell.replace(",", ".") for cell in row.cells]
    return True


def _numbers(row: _Row, first: _Row, path: Path) -> np.ndarray:
    try:
        if _PLAIN.fullmatch(" ".join(row.cells)) and len(row.cells) == len(first.cells):
            numbers = np.array(row.cells, dtype=float)
            if np.isfinite(numbers).all():
                return numbers
    except ValueError:
        pass  # the loop below finds the cell
    values = []
    for column, cell in enumerate(row.cells, 1):
        try:
            values.append(_number(cell))
        except ValueError as error:
            raise at_line(path, row.line, f"in column {column}, {error}") from None
    if len(values) != len(first.cells):
        raise at_line(path, row.line, f"{len(values)} numbers, but line {first.line} has {len(first.cells)}")
    return np.array(values)


def _number(cell: str) -> complex:
    if not cell:
        raise ValueError("the cell is empty; write 0 for a zero")
    if (match := _COMPLEX.fullmatch(cell)) and match[2] and cell.startswith("(") == cell.endswith(")"):
        return complex(real_number(match[1] or "0"), real_number(match[2]))
    return real_number(cell)
