"""`.npy`, and `.npz` with named arrays or from `scipy.sparse.save_npz`. Nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np
import scipy.sparse as sp
from numpy.lib import format as npy

from ...solver.errors import InputError
from ..errors import one_line
from ..limits import check_size
from .contents import UNNAMED, Contents, Unreadable

_PICKLED = Unreadable(
    "holds pickled objects, which are never loaded; save a sparse matrix with scipy.sparse.save_npz or scipy.io.savemat"
)


def read_npy(path: Path) -> Contents:
    with _damage_reported(path), path.open("rb") as file:
        return Contents({UNNAMED: _read_array(file, str(path), path.stat().st_size)})


def read_npz(path: Path) -> Contents:
    with _damage_reported(path), zipfile.ZipFile(path) as archive:
        arrays = {}
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            if name != member.filename:
                with archive.open(member) as file:
                    arrays[name] = _read_array(file, f"{name} in {path}", member.file_size)
        if not arrays:
            raise InputError(f"{path} is a zip archive or a spreadsheet; unpack it, or save the sheet as CSV")
        if {"format", "shape", "data"} <= arrays.keys():
            del arrays
            return Contents({UNNAMED: sp.load_npz(path)})
        return Contents({UNNAMED: arrays["arr_0"]} if list(arrays) == ["arr_0"] else arrays)


def _read_array(file: IO[bytes], what: str, size: int) -> np.ndarray | Unreadable:
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return _PICKLED
    entries = math.prod(shape)
    # A vector may be the entries of a sparse matrix, which outnumber its rows.
    rows, columns = (shape[0], math.prod(shape[1:])) if len(shape) > 1 else (1, 1)
    check_size(what, rows, columns, entries, entry_bytes=max(dtype.itemsize, 8))
    if entries * dtype.itemsize > size:
        raise ValueError(f"its header claims {entries:,} entries, which {size:,} bytes cannot hold")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # from zipfile, zlib, tokenize and others
        raise InputError(f"{path} is a damaged or incomplete NumPy file: {one_line(error)}") from None
