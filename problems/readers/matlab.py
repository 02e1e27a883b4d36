"""MATLAB files up to v7, through SciPy."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp

from ...solver.errors import InputError
from ..errors import one_line
from ..limits import check_size
from .contents import Contents, Unreadable

NO_MATRIX = Unreadable("is not a numeric matrix (text, a cell array or an object); save it as a plain matrix")


def read_matlab(path: Path) -> Contents:
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that are skipped, and SciPy's coming sparse arrays
            _check_claims(file, path)
            file.seek(0)
            stored = scipy.io.loadmat(file)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy raises anything from IndexError to zlib.error
        raise InputError(f"{path} is a damaged or incomplete MATLAB file: {one_line(error)}") from None
    return Contents(dict(item for name in stored if not name.startswith("__") for item in _flatten(name, stored[name])))


def stored_name(path: Path) -> str | None:
    """`Problem.name`, if this is a SuiteSparse file that has one."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _check_claims(file, path)
            file.seek(0)
            return str(scipy.io.loadmat(file, variable_names=["Problem"])["Problem"]["name"].item().item())
    except Exception:  # whoever needs the matrices reports what is wrong with the file
        return None


def _check_claims(file: Any, path: Path) -> None:
    try:
        listed = scipy.io.whosmat(file)
    except TypeError:  # SciPy cannot list a file that holds an object, but can load the rest of it
        return
    for name, shape, kind in listed:
        # A sparse logical matrix is listed as logical.
        entries = 0 if kind in ("sparse", "logical") else math.prod(shape)
        check_size(f"{name} in {path}", shape[0] if shape else 1, math.prod(shape[1:]), entries, entry_bytes=8)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc"):
        yield name, value
    elif type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _flatten(f"{name}.{field}", value.flat[0][field])
    else:
        yield name, NO_MATRIX
