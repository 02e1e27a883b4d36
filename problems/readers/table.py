"""A dense matrix as text or CSV, one row a line."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...solver.errors import InputError
from ..headings import names_labels, triplet_columns
from ..limits import check_size
from .contents import UNNAMED, Contents
from .text import UNSIGNED, at_line, numbered_lines, quoted, real_number

_COMPLEX = re.compile(rf"\(?([+-]?{UNSIGNED}(?=[+)-]))?(?:\+?([+-]?{UNSIGNED})[ij])?\)?")
_LIKE_A_NUMBER = re.compile(r"[(+-]*(?:[.,]?[0-9][-+0-9.,eEdDij() ]*|nan|inf|infinity)", re.IGNORECASE)
_PLAIN = re.compile(r"[-+0-9.eE ]+")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eEdD][+-]?[0-9]+)?")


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
    header, rows = _header(rows[:titles], len(rows[titles].cells)), rows[titles:]
    if titles:
        notes.append(f"{path.name} has a title or header above line {rows[0].line}, which is skipped")
    if _has_labels(rows, header):
        header = header[len(header) == len(rows[0].cells) :]
        rows = [_Row(row.line, row.cells[1:]) for row in rows]
        notes.append(f"The first column of {path.name} labels the rows, and is skipped")
    _drop_padding(rows, header, separator, path)
    check_size(str(path), len(rows), len(rows[0].cells))
    if separator == ",":
        notes += _check_commas(rows, header, path)
    elif _use_decimal_commas(rows, path):
        notes.append(f"Commas in {path.name} are read as decimal commas")
    table = np.array([_numbers(row, rows[0], path) for row in rows])
    headings = _headings(header or _comment_above(data, rows[0].line), table.shape[1])
    return Contents({UNNAMED: table}, tuple(notes), is_table=True, headings=headings)


def _header(titles: list[_Row], width: int) -> list[str]:
    """The last line above the numbers, unless it gives the units of a line that tells the layout."""
    if len(titles) > 1 and len(names := titles[-2].cells) == width > 1:
        has_layout = triplet_columns(names) or any(name and names_labels(name) for name in names)
        if has_layout and not triplet_columns(titles[-1].cells):
            return names
    return titles[-1].cells if titles else []


def _comment_above(data: bytes, first_row: int) -> list[str]:
    """The words of the comment that `numpy.savetxt` makes of a header."""
    above = next((line for number, line in numbered_lines(data) if number >= first_row - 1), "").strip()
    return re.findall(r"[^\s,;|#%]+", above) if above.startswith(("#", "%")) else []


def _headings(header: list[str], width: int) -> tuple[str, ...]:
    for cells in (header, [cell for cell in header if cell]):  # the latter without a sheet's margins
        if len(cells) == width:
            return tuple(cells)
    return ()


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
    if last and not any(re.search(r"[0-9.]\s+[-+0-9.]", line) for line in last[-2:]) and "," in "".join(last[-2:]):
        return ","
    return "\t" if last and "\t" in last[-1] and not re.search(r"[0-9.] +[-+0-9.]", last[-1]) else None


def _cells(line: str, separator: str | None, path: Path, number: int) -> list[str]:
    if separator != ";":
        line = line.rstrip(" ;")  # a row as typed for MATLAB
    if separator is None:
        return [word.strip('"') for word in line.split()] if '"' in line else line.split()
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
            above_labels = not row.cells[0] and rows[-1].cells[0] and len(cells) == width - 1
            if not labelled and len(cells) > 1 and names_labels(cells[0]) and cells[0][0].isalpha():
                return count + _counts(cells[1:])  # or with the name of its index
            return count + bool(_counts(cells) and (above_labels or (labelled and len(cells) == width - 1)))
    return len(rows)


def _has_labels(rows: list[_Row], header: list[str]) -> bool:
    first = [row.cells[0] for row in rows]
    if not all(first) or not any(rows[0].cells[1:]):
        return False
    if not any(_LIKE_A_NUMBER.fullmatch(cell) or re.match(r"[-+.]*[0-9]", cell) for cell in first):
        return True
    # R leaves out the cell above the labels, and pandas leaves it empty.
    unnamed = bool(header) and (not header[0] or (len(header) == len(rows[0].cells) - 1 == len(rows)))
    return unnamed and _counts(first)


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + step) for step in range(len(cells))] for start in (0, 1))


def _drop_padding(rows: list[_Row], header: list[str], separator: str | None, path: Path) -> None:
    """Drop the empty cells that stand for no entry: a sheet's margins, and tabs that only line up the columns."""
    filled = {column for row in rows for column, cell in enumerate(row.cells) if cell}
    if len(header) == len(rows[0].cells) and sum(map(bool, header)) > len(filled):
        name = next(name for column, name in enumerate(header) if name and column not in filled)
        raise at_line(path, rows[0].line, f"column {quoted(name)} is empty; write 0 for a zero")
    # A spreadsheet writes as many tabs in every row, so its empty cells are real, unless a whole column is empty.
    lined_up = separator == "\t" and (
        len({len(row.cells) for row in rows}) > 1 or all(row.cells[column] for row in rows for column in filled)
    )
    for row in rows:
        row.cells = [cell for cell in row.cells if cell] if lined_up else row.cells[min(filled) : max(filled) + 1]


def _check_commas(rows: list[_Row], header: list[str], path: Path) -> list[str]:
    """Commas separate the cells, but two columns of whole numbers look like one with decimal commas."""
    if _use_decimal_commas(rows, path):
        return [f"Commas within quotes in {path.name} are read as decimal commas"]
    pairs = [row for row in rows if len(row.cells) > 1]
    if len(header) == 2 or not pairs or not all(_DECIMAL_COMMA.fullmatch(",".join(row.cells)) for row in pairs):
        return []
    # A 2 × 2 matrix is taken at its word, and so are columns of zeros and ones.
    doubtful = [row for row in pairs if row.cells[1] not in ("0", "1")]
    if doubtful and len(rows) != 2:
        cause = "may be one number with a decimal comma, or two; write a decimal point, or separate with blanks"
        if rows[0].cells == ["0", "1"]:
            cause += f"; if line {rows[0].line} is a header, write names in it"
        raise at_line(path, doubtful[0].line, f"{quoted(','.join(doubtful[0].cells))} {cause}")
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
        if not re.search("[ij]", cell) and not _DECIMAL_COMMA.fullmatch(cell):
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
