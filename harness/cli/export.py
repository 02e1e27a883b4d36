"""`lyapbench export`: stored runs as JSON or CSV."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Annotated

import typer

from . import options
from .filters import Filters, with_filters

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")
"""All but tabs and line ends."""


class Format(StrEnum):
    json = "json"
    csv = "csv"


@with_filters
def export(
    db: options.DatabaseFile = options.DEFAULT_DATABASE,
    output_format: Annotated[Format, typer.Option("--format", help="How to write the rows.")] = Format.json,
    *,
    filters: Filters,
) -> None:
    """Write stored runs to standard output, a row per run."""
    from ...db import read_runs
    from ...db.frames import plain_rows

    runs = read_runs(db, **filters)
    rows = plain_rows(runs)
    if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes in every locale and on every system
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    write = _write_json if output_format is Format.json else _write_csv
    write(list(runs.columns), rows)
    sys.stdout.flush()


def _write_json(columns: Sequence[str], rows: Iterable[tuple]) -> None:
    sys.stdout.write("[")
    for number, row in enumerate(rows):
        record = dict(zip(columns, map(_finite, row), strict=True))
        sys.stdout.write(("," if number else "") + "\n" + json.dumps(record, allow_nan=False))
    sys.stdout.write("\n]\n")


def _write_csv(columns: Sequence[str], rows: Iterable[tuple]) -> None:
    from ...db.spreadsheets import never_a_formula

    sys.stdout.write(",".join(columns) + "\n")
    writer = csv.writer(sys.stdout, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows((never_a_formula(_without_escape_codes(value)) for value in row) for row in rows)


def _without_escape_codes(value: object) -> object:
    """A plugin's message could take over a terminal. JSON escapes such characters itself."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], value) if isinstance(value, str) else value


def _finite(value: object) -> object:
    """JSON has no infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value
