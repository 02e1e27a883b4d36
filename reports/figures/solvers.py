"""Spaces, strategies and rivals side by side: at one tolerance, and as a work-precision diagram."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ...db.frames import plain_rows
from ..analysis.judging import CLAIMED, explain
from ..analysis.metrics import MEMORY, TIME, Metric
from .lettering import ON_SCREEN, Look, height_of, width_of
from .panels import (
    FULL_WIDTH,
    ReportFigure,
    add_key,
    chart_grid,
    claimed,
    ems,
    first_lines,
    first_panels,
    logarithmic_ticks,
    panel_grid,
    peak_note,
    row_names,
)
from .style import DASHES, MARKERS, MUTED, RULE, Pen, colours_for, figure_style, ink, points, small_points

_MOST_SOLVERS, _MOST_CASES = 24, 6
_NARROWEST_PANEL_EMS = 18
_BESIDE_THE_DOT = 0.07


@figure_style()
def draw_solvers(solvers: pd.DataFrame, look: Look = ON_SCREEN) -> ReportFigure:
    """Each `panel` of `solvers` gets its times and its memory, side by side if they fit, with the fastest on top."""
    cases, cut = first_panels(solvers, _MOST_CASES)
    shown = cases.groupby("panel").head(_MOST_SOLVERS)
    wrapped, left = row_names(_names(shown, look), look, long=True)
    shown = shown.assign(name=wrapped, colour=shown["strategy"].map(colours_for(shown["strategy"])))
    metrics = [TIME, MEMORY] if shown["peak_bytes"].notna().any() else [TIME]
    blocks = [(panel, rows, metric) for panel, rows in shown.groupby("panel", sort=False) for metric in metrics]
    width = look.width or FULL_WIDTH
    columns = len(metrics) if (width - left) / len(metrics) >= ems(_NARROWEST_PANEL_EMS) else 1
    panel_width = (width - left) / columns - 0.3
    words = [
        [ON_SCREEN.wrap(_words(row, metric), 0.55 * panel_width, small_points()) for row in plain_rows(rows)]
        for _, rows, metric in blocks
    ]
    heights = [*map(height_of, wrapped), *(height_of(each, small_points()) for own in words for each in own)]
    most = max(len(rows) for _, rows, _ in blocks)
    titles = [f"{metric.name.capitalize()}, {panel}" for panel, _, metric in blocks]
    figure, panels = panel_grid(titles, columns, (width, (most + 0.2) * (max(heights) + 0.05)), (left, ems(2)), look)
    for i, (axes, (_, rows, metric)) in enumerate(zip(panels, blocks, strict=True)):
        _draw_dots(axes, rows, metric, words[i], panel_width)
        labels = list(rows["name"]) if i % columns == 0 else []
        axes.set_yticks(range(len(labels)), labels, fontsize=points(), color=ink())
    methods = shown.loc[~shown["rival"], "method"].unique()
    notes = [
        f"All strategies ran in the space {methods[0]}." if look.width and len(methods) == 1 else "",
        "Geometric means over seeds." if shown["seeds"].max() > 1 else "",
        explain(CLAIMED) if shown["call_seconds"].notna().any() else "",
        peak_note(shown),
        "The slowest solvers are left to the table." if len(shown) < len(cases) else "",
    ]
    add_key(figure, {}, *notes, cut, look=look)
    return figure


@figure_style()
def draw_work_precision(solvers: pd.DataFrame, metric: Metric, against: str, look: Look = ON_SCREEN) -> ReportFigure:
    """The cost of each solver against the `residual` or `error` that it reached, over the tolerances of each panel."""
    reached, cut = first_lines(solvers, "solver")
    lines = reached.sort_values(["place", "rival", "solver"]).drop_duplicates("solver")
    methods, colours = list(reached["method"].unique()), colours_for(lines["strategy"])
    pens: dict[str, Pen] = {}
    for i, row in enumerate(plain_rows(lines)):
        dashes, marker = DASHES[methods.index(row.method) % len(DASHES)], MARKERS[i % len(MARKERS)]
        pens[row.solver] = {"color": colours[row.strategy], "linestyle": dashes, "marker": marker, "ms": 3.5, "lw": 1.2}
    figure, panels = chart_grid(reached, f"relative {against} reached", metric.name, look)
    for axes, rows in panels:
        for solver, line in rows.sort_values("tol").groupby("solver"):
            axes.loglog(line[against].to_numpy(), line[metric.column].to_numpy(), label=solver, **pens[str(solver)])
        axes.invert_xaxis()
        logarithmic_ticks(axes.xaxis)
        logarithmic_ticks(axes.yaxis, metric.tick)
    own_clocks = set(reached.loc[reached["call_seconds"].notna(), "solver"]) if metric is TIME else set()
    named = {claimed(name) if name in own_clocks else name: pen for name, pen in pens.items()}
    note = "A point for each tolerance that was reached; lower is better."
    add_key(figure, named, note, peak_note(reached) if metric is MEMORY else "", cut, look=look)
    return figure


def _names(solvers: pd.DataFrame, look: Look) -> list[str]:
    """A narrow figure does without a space that all strategies share."""
    methods = set(solvers["method"]) - {""}
    shared = f", {methods.pop()}" if look.width and len(methods) == 1 else ""
    return [name.replace(shared, "", 1) for name in solvers["solver"]]


def _words(row: Any, metric: Metric) -> str:
    if (value := getattr(row, metric.column)) is None:
        return row.note or "not measured"
    call = f"{CLAIMED}, call: {metric.write(row.call_seconds)}" if metric is TIME and row.call_seconds else ""
    return metric.write(value) + call


def _draw_dots(axes: Axes, rows: pd.DataFrame, metric: Metric, words: list[str], inches: float) -> None:
    """Dots, as a bar has no length on a logarithmic axis. The axis goes on far enough to hold their `words`."""
    values = rows[metric.column].astype(float)
    low, high = (values.min(), values.max()) if values.notna().any() else (1, 1)
    start = low / max(high / low, 4) ** 0.08
    share_of_the_dots = 1 - (max(width_of(each, small_points()) for each in words) + _BESIDE_THE_DOT) / inches
    span = (max(high, 2 * low) / start) ** (1 / share_of_the_dots)
    axes.set(xscale="log", xlim=(start, start * span), ylim=(len(rows) - 0.4, -0.6))
    axes.hlines(range(len(rows)), start, values, color=RULE, linewidth=0.8)
    axes.scatter(values, range(len(rows)), s=22, color=list(rows["colour"]), zorder=3)
    for y, (x, own) in enumerate(zip(values.fillna(start), words, strict=True)):
        beside = x * span ** (_BESIDE_THE_DOT / inches)
        axes.text(beside, y, own, va="center", size=small_points(), color=MUTED, in_layout=False)
    logarithmic_ticks(axes.xaxis, metric.tick)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_visible(bool(values.notna().any()))
