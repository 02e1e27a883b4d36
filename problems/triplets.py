"""A table whose rows are `i j value` or `i j real imaginary`, as MATLAB's `spconvert` takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import structural_rank

from ..solver.errors import InputError
from .headings import counts, names_labels, triplet_columns
from .limits import check_size
from .matrices import shape_of
from .numbering import has_numbered_header, numbering_column


@dataclass
class TableReading:
    """Tells a model's tables of triplets from its dense ones."""

    triplets: bool | None
    """How to take a table that can be read both ways, if the user has told."""
    numbered: bool | None
    """Whether a first row or column that counts is no part of the matrix, if the user has told."""
    _seen_triplets: bool = False

    def matrix(
        self, table: np.ndarray, headings: Sequence[str], origin: str, *, square: bool, n: int | None
    ) -> tuple[Any, list[str]]:
        """The matrix, and notes on it. `n` is the model's order, if that is known yet."""
        order = triplet_columns(headings)
        if order and self.triplets is not False and _has_indices(table[:, order]):
            layout = f"the row in {headings[order[0]]!r} and the column in {headings[order[1]]!r}"
            return self._sparse(table[:, order], origin, layout, square, n)
        notes = []
        if not headings and has_numbered_header(table, origin, square, n, self.numbered):
            table, notes = (
                table[1:],
                [f"The first row of {origin} is a header that numbers the columns, and is skipped"],
            )
        if self._holds_triplets(table, headings, origin, square, n):
            matrix, more = self._sparse(table, origin, "row, column, value", square, n)
            return matrix, notes + more
        # Triplets may start with 1, 2, 3, ... too, so triplets=false has said that this column is data.
        is_data = self.triplets is False and not self.numbered and not headings and table[0, 0] and not square
        if not is_data and (at := numbering_column(table, headings, origin, square, n, self.numbered)) is not None:
            table = np.delete(table, at, axis=1)
            notes.append(f"Column {at + 1} of {origin} numbers the rows, and is skipped")
        if square and table.shape[1] in (3, 4) and len(table) != table.shape[1]:
            raise _not_square(table, origin, "coordinate triplets start with the row and the column, and are real")
        return table, notes

    def _holds_triplets(
        self, table: np.ndarray, headings: Sequence[str], origin: str, square: bool, n: int | None
    ) -> bool:
        if table.shape[1] not in (3, 4) or not _has_indices(table):
            return False
        is_labelled = bool(headings) and names_labels(headings[0]) and not names_labels(headings[1])
        fits_without_labels = (n or table.shape[1] - 1) in (len(table), *(() if square else (table.shape[1] - 1,)))
        if (is_labelled or self.numbered) and fits_without_labels and counts(table[:, 0]) and not self.triplets:
            return False
        fits_as_dense = table.shape == (n or len(table),) * 2 if square else n in table.shape
        return not fits_as_dense or self._is_meant_as_triplets(table, origin, square, n)

    def _sparse(
        self, table: np.ndarray, origin: str, layout: str, square: bool, n: int | None
    ) -> tuple[Any, list[str]]:
        indices = table[:, :2]
        if not indices.all():
            other = ", or add numbered=true if its first column numbers the rows" if counts(table[:, 0]) else ""
            raise InputError(f"{origin} looks like rows of i, j and a value, but has an index 0; count from 1{other}")
        notes = [f"{origin} is read as coordinate triplets: {layout}"]
        if square and len(table) > 2 and list(table[0, :3]) == [indices.max(), indices.max(), len(table) - 1]:
            table = table.copy()
            table[0, 2:] = 0
            notes.append(f"The first row of {origin} gives its size and its number of entries")
        elif len(np.unique(indices, axis=0)) < len(table) and table[-1, 2:].any():
            notes.append(f"{origin} repeats some of its positions, and their values are summed")
        matrix = _assembled(table, origin)
        # Without a last row `n n 0`, trailing zero rows and columns leave no trace.
        rows, columns = matrix.shape
        if square and not n and rows != columns:
            raise _not_square(table, origin, f"as triplets it is {rows} × {columns}, unless a last row n n 0 is added")
        if n and max(rows, columns) <= n and (min(rows, columns) < n if square else n not in matrix.shape):
            matrix.resize((n, n) if square else (n, columns) if rows >= columns else (rows, n))
            notes.append(f"{origin} is filled up with zeros to {shape_of(matrix)}")
        self._seen_triplets = True
        return matrix, notes

    def _is_meant_as_triplets(self, table: np.ndarray, origin: str, square: bool, n: int | None) -> bool:
        indices = table[:, :2]
        if self.triplets is False or not indices.all() or (n and indices.max() > n):
            return False
        if self.triplets:
            return True
        if len(np.unique(indices, axis=0)) < len(table) or indices.max() > (n or len(table)):
            return False
        if self._seen_triplets:
            return True
        matrix = _assembled(table, origin)
        plausible = structural_rank(matrix) == max(n or 0, *matrix.shape) if square else n in matrix.shape
        if plausible:
            raise InputError(
                f"{origin} may be a dense {shape_of(table)} matrix, or coordinate triplets; "
                "add triplets=false or triplets=true"
            )
        return False


def _has_indices(table: np.ndarray) -> bool:
    return table.dtype.kind != "c" and not (table[:, :2] % 1).any() and not (table[:, :2] < 0).any()


def _not_square(table: np.ndarray, origin: str, remark: str) -> InputError:
    return InputError(f"{origin} is {shape_of(table)}, and a square matrix is needed; {remark}")


def _assembled(table: np.ndarray, origin: str) -> sp.csr_array:
    shape = int(table[:, 0].max()), int(table[:, 1].max())
    check_size(origin, *shape, len(table))
    values = table[:, 2] + 1j * table[:, 3] if table[:, 3:].any() else table[:, 2]
    matrix = sp.coo_array((values, tuple(table[:, :2].T.astype(np.int32) - 1)), shape=shape).tocsr()
    matrix.eliminate_zeros()
    return matrix
