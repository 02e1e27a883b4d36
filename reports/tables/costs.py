"""The tables of absolute costs: across solvers, and against the size of the problem."""

import pandas as pd

from .. import text
from ..analysis.comparison import Comparison
from ..analysis.metrics import COSTS
from ..analysis.sweeps import costs_of, exponents, sweeps_of
from .table import RANK, Column, Table, if_any, rows_of


def solvers_table(solvers: pd.DataFrame) -> Table:
    columns = [
        Column("subject", "Problem"),
        RANK,
        Column("tol", "Tol", text.tolerance),
        Column("solver", "Solver"),
        Column("space_used", "Space used", in_latex=False),
        Column("seconds", "Time", text.duration),
        Column("ratio", "Relative to the fastest", text.ratio, marks="marks", has_interval=True),
        *if_any(solvers, Column("call_seconds", "Whole call", text.duration)),
        Column("verdict", "Verdict"),
        Column("peak_bytes", "Memory", text.size),
        Column("residual", "Residual", text.two_digits),
        *if_any(solvers, Column("error", "Error", text.two_digits)),
    ]
    rows = rows_of(solvers.drop(columns="place").rename(columns={"low": "ratio_low", "high": "ratio_high"}))
    return Table("solvers", "Time and memory to tolerance", columns, rows, naming_columns=4)


def exponents_table(comparison: Comparison) -> Table:
    rows = [
        {"problem": row.pop("panel"), "option": sweep.option, "strategy": row.pop("line"), "cost": metric.name} | row
        for metric in COSTS
        for sweep in sweeps_of(comparison.cells(metric), metric)
        if sweep.changes_size
        for row in rows_of(exponents(costs_of(sweep)))
    ]
    columns = [
        *(Column(key, key.capitalize()) for key in ("problem", "option", "strategy", "cost")),
        Column("sizes", "Sizes", str),
        Column("exponent", "Exponent of n", "{:.2f}".format, has_interval=True),
    ]
    return Table("exponents", "How costs grow with n", columns, rows, naming_columns=4)
