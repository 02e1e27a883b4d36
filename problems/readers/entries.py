"""Assemble a sparse matrix from the entries that a text file lists."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from .contents import UNNAMED, Contents
from .text import at_line

MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}


def assemble(
    path: Path,
    shape: tuple[int, int],
    symmetry: str,
    rows: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    lines: Sequence[int],
) -> Contents:
    """Entries count from 0, and `lines` says where each was listed. Repeated ones are summed, as in assembly."""
    notes = []
    listed = sp.coo_array((values, (rows, columns)), shape=shape).tocsr()
    if repeated := len(values) - listed.nnz:
        notes.append(f"{path.name} repeats {repeated} of its positions, and their values are summed")
    if symmetry == "general":
        return Contents({UNNAMED: listed}, tuple(notes))

    mirror = MIRRORS[symmetry]
    wrong = np.flatnonzero((rows == columns) & (mirror(values) != values))
    if wrong.size:
        raise at_line(path, lines[wrong[0]], f"a {symmetry} matrix cannot have {values[wrong[0]]:g} on its diagonal")
    n = shape[0]
    twice = (rows != columns) & np.isin(columns * n + rows, rows * n + columns)
    if twice.any():
        i, j = rows[twice], columns[twice]
        differ = np.flatnonzero(np.ravel(listed[i, j]) != mirror(np.ravel(listed[j, i])))
        if differ.size:
            at = differ[-1]
            raise at_line(
                path,
                lines[np.flatnonzero(twice)[at]],
                f"entries ({i[at] + 1}, {j[at] + 1}) and ({j[at] + 1}, {i[at] + 1}) disagree, but the file is "
                f"{symmetry}; list one triangle, or declare it general",
            )
        notes.append(f"{path.name} is {symmetry} but lists both triangles, which agree; each entry is taken once")
    once = (rows != columns) & ~twice
    mirrored = sp.coo_array((mirror(values[once]), (columns[once], rows[once])), shape=shape)
    return Contents({UNNAMED: listed + mirrored}, tuple(notes))
