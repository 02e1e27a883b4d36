"""The index of the SuiteSparse Matrix Collection, searched through ssgetpy."""

import os
import re
import sys
from contextlib import closing
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from ..solver.errors import InputError
from .download import download
from .errors import one_line
from .storage import cache_folder, local_files

ADDRESS = "https://sparse.tamu.edu"
NAME = re.compile(r"\w[\w.+-]*", re.ASCII)
"""Of a group or a matrix. Both become part of a path."""

_FILE = "ssstats.csv"
_PRIVATE_PACKAGE = "_lyapbench_ssgetpy"


@dataclass(frozen=True)
class Entry:
    id: int
    group: str
    name: str
    rows: int
    columns: int
    nonzeros: int
    positive_definite: bool
    kind: str
    url: str

    @property
    def target(self) -> str:
        return f"{self.group}/{self.name}"


def local_index() -> Path | None:
    """The index on this machine. The cache's goes first, as that is the one that can be refreshed."""
    cached = cache_folder() / "suitesparse" / _FILE
    return cached if cached.is_file() else next(local_files(_FILE), None)


def fetch_index(*, refresh: bool = False) -> Path:
    if not refresh and (path := local_index()):
        return path
    path = cache_folder() / "suitesparse" / _FILE
    return download(f"{_address()}/files/{_FILE}", path, what="the SuiteSparse index", check=_rows, replace=refresh)


def search(
    index: Path,
    *,
    identifier: int | None = None,
    group: str = "",
    name: str = "",
    min_rows: int | None = None,
    max_rows: int | None = None,
) -> list[Entry]:
    """The matrices of `group` whose names contain `name`, both in any letter case."""
    rows = _rows(index)
    groups = {row[1].lower(): row[1] for row in rows}
    # ssgetpy pastes its arguments into SQL, so it gets nothing but what could be a name.
    if identifier == 0 or (group and group.lower() not in groups) or not re.fullmatch(r"[\w.+-]*", name, re.ASCII):
        return []
    database = _ssgetpy("db").MatrixDB(":memory:")
    with closing(database.conn):
        database.insert(rows)
        found = database.search(
            matid=identifier,
            group=groups.get(group.lower()),
            name=name or None,
            rowbounds=(min_rows, max_rows),
            limit=-1,
        )
    return [
        Entry(m.id, m.group, m.name, m.rows, m.cols, m.nnz, m.isspd, m.kind, _address() + m.url("MAT"))
        for m in found
        if name.lower() in m.name.lower()  # to SQL, `_` is any character
    ]


def _address() -> str:
    return (os.environ.get("LYAPBENCH_SUITESPARSE_URL") or ADDRESS).rstrip("/")


def _rows(index: Path) -> list[tuple]:
    try:
        return _parse(index.read_bytes())
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{index} is not a whole SuiteSparse index: {one_line(error)}") from None


@lru_cache(maxsize=1)
def _parse(content: bytes) -> list[tuple]:
    count, _date, *lines = (line for line in content.decode("utf-8-sig").splitlines() if line.strip())
    rows = list(_ssgetpy("csvindex").gen_rows(lines))
    if len(rows) != int(count):
        raise ValueError(f"{len(rows)} of {int(count)} matrices are listed")
    if not all(NAME.fullmatch(row[1]) and NAME.fullmatch(row[2]) for row in rows):
        raise ValueError("a name cannot be that of a file")
    return rows


@cache
def _ssgetpy(module: str) -> ModuleType:
    """One of ssgetpy's modules, imported under another package name and with our own configuration.

    `import ssgetpy` itself writes into the home folder and downloads the index with no time-out.
    """
    if _PRIVATE_PACKAGE not in sys.modules:
        spec = find_spec("ssgetpy")
        if spec is None:
            raise ModuleNotFoundError("ssgetpy is not installed", name="ssgetpy")
        package, config = ModuleType(_PRIVATE_PACKAGE), ModuleType(f"{_PRIVATE_PACKAGE}.config")
        package.__path__ = list(spec.submodule_search_locations or ())
        # With no root, its addresses are paths that go behind any mirror's.
        vars(config).update(SS_DIR="", SS_DB=":memory:", SS_TABLE="MATRICES", SS_ROOT_URL="", SS_INDEX_URL="")
        sys.modules.update({config.__name__: config, package.__name__: package})
    return import_module(f"{_PRIVATE_PACKAGE}.{module}")
