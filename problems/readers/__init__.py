"""Read a file's matrices. The format is told from the content, not the name."""

import re
from pathlib import Path

from ...solver.errors import InputError
from .contents import Contents
from .harwell_boeing import is_harwell_boeing, read_harwell_boeing
from .matlab import read_matlab
from .matrix_market import is_matrix_market, read_matrix_market
from .numpy_files import read_npy, read_npz
from .table import read_table
from .text import read_text

_PICKLE = re.compile(rb"\x80[\x02-\x05]")


def read(path: Path) -> Contents:
    try:
        return _read(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _read(path: Path) -> Contents:
    with path.open("rb") as file:
        start = file.read(520)
    if b"\x89HDF" in (start[:4], start[512:516]):
        from .matlab73 import read_matlab73  # h5py is slow to import

        return read_matlab73(path)
    if _is_matlab(start, path):
        return read_matlab(path)
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path)
    if start.startswith(b"PK\x03\x04"):
        return read_npz(path)
    if _PICKLE.match(start):
        raise InputError(f"{path} is a pickle, which is never loaded; save the matrices with numpy.savez or savemat")
    data = read_text(path)
    if is_matrix_market(data):
        return read_matrix_market(data, path)
    if is_harwell_boeing(data):
        return read_harwell_boeing(data, path)
    return read_table(data, path)


def _is_matlab(start: bytes, path: Path) -> bool:
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI") or re.match(rb"MATLAB \d\.\d MAT-file", start):
        return True
    # Version 4 has no signature, but starts with a small 32-bit number. `save -ascii` also writes .mat files.
    return path.suffix.lower() == ".mat" and b"\0\0" in (start[:2], start[2:4])
