"""Spaces, strategies and rivals side by side: at one tolerance, and as a work-precision diagram."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from ...db.frames import plain_rows
from ..analysis.judging import CLAIMED, OVER_LIMIT, explain
from ..analysis.metrics import MEMORY, PEAKS, TIME, Metric
from .lettering import ON_SCREEN, Look, height_of, width_of
from .panels import (
    FULL_WIDTH,
    ReportFigure,
    add_key,
    chart_grid,
    ems,
    first_lines,
    first_panels,
    logarithmic_ticks,
    marked_lines,
    panel_grid,
    peak_note,
    row_names,
)
from .style import DASHES, MARKERS, MUTED, RULE, Pen, colours_for, figure_style, ink, points, small_points

_MOST_SOLVERS, _MOST_CASES = 24, 6
_NARROWEST_PANEL_EMS = 18
_NARROWEST_BESIDE_PEAKS_EMS = 6
_LEAST_SHARE_OF_THE_DOTS = 0.1
_BESIDE_THE_DOT, _BETWEEN_ROWS = 0.07, 0.05


@figure_style()
def draw_solvers(solvers: pd.DataFrame, look: Look = ON_SCREEN) -> ReportFigure:
    """Each `panel` of `solvers` gets its times, with the fastest on top, and beside them its memory.

    Where two charts do not fit side by side, the memory is a column of numbers, if there is room for that.
    """
    cases, cut = first_panels(solvers, _MOST_CASES)
    shown = cases.groupby("panel").head(_MOST_SOLVERS)
    wrapped, left = row_names(_names(shown, look), look, long=True)
    shown = shown.assign(name=wrapped, colour=shown["strategy"].map(colours_for(shown["strategy"])))
    width, has_peaks = look.width or FULL_WIDTH, shown["peak_bytes"].notna().any()
    metrics = [TIME, MEMORY] if has_peaks and (width - left) / 2 >= ems(_NARROWEST_PANEL_EMS) else [TIME]
    peaks = [_words(row, MEMORY) if row.peak_bytes else "" for row in plain_rows(shown)]
    right, panel_width = max(width_of(each, small_points()) for each in peaks), (width - left) / len(metrics) - 0.2
    needs_column = has_peaks and MEMORY not in metrics
    lists_peaks = needs_column and panel_width - right >= ems(_NARROWEST_BESIDE_PEAKS_EMS)
    shown["peak"] = peaks if lists_peaks else ""
    panel_width -= right if lists_peaks else 0
    shown["height"] = list(map(height_of, wrapped))
    for metric in metrics:
        words = [
            ON_SCREEN.wrap(_words(row, metric), max(0.6 * panel_width, ems(4)), small_points())
            for row in plain_rows(shown)
        ]
        shown[metric.noun] = words
        shown["height"] = np.maximum(shown["height"], [height_of(each, small_points()) for each in words])
    shown["height"] += _BETWEEN_ROWS

    blocks = [(str(panel), rows, metric) for panel, rows in shown.groupby("panel", sort=False) for metric in metrics]
    titles = [panel if needs_column else f"{metric.name.capitalize()}, {panel}" for panel, _, metric in blocks]
    height = max(rows["height"].sum() for _, rows, _ in blocks)
    figure, panels = panel_grid(titles, len(metrics), (width, height), (left, ems(2)), look)
    for axes, (_, rows, metric) in zip(panels, blocks, strict=True):
        middles = (rows["height"].cumsum() - rows["height"] / 2).to_numpy()
        _draw_dots(axes, rows, metric, middles, panel_width)
        names = list(rows["name"]) if metric is TIME else []
        axes.set_yticks(middles[: len(names)], names, fontsize=points(), color=ink())
        for y, peak in zip(middles, rows["peak"], strict=True):
            if peak:
                beside = offset_copy(axes.get_yaxis_transform(), figure, x=right + 0.05)
                axes.text(1, y, peak, transform=beside, ha="right", va="center", size=small_points(), color=MUTED)
    methods = shown.loc[~shown["rival"], "method"].unique()
    notes = [
        f"All strategies ran in the space {methods[0]}." if look.width and len(methods) == 1 else "",
        "Geometric means over seeds." if shown["seeds"].max() > 1 else "",
        "The dots are the times, and the peak memory stands on the right." if lists_peaks else "",
        explain([*_own_marks(shown, TIME), *_own_marks(shown, MEMORY)]),
        "The figure is too narrow to show the peak memory." if needs_column and not lists_peaks else peak_note(shown),
        "The slowest solvers and those that failed are only in the table." if len(shown) < len(cases) else "",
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
    named, key = marked_lines(pens, reached.assign(marks=_own_marks(reached, metric)), "solver")
    note = "A point for each tolerance that was reached; lower is better."
    add_key(figure, named, note, key, peak_note(reached) if metric in PEAKS else "", cut, look=look)
    return figure


def _names(solvers: pd.DataFrame, look: Look) -> list[str]:
    """A narrow figure does without a space that all strategies share, and without the word memory."""
    methods = set(solvers["method"]) - {""}
    shared = f", {methods.pop()}" if look.width and len(methods) == 1 else ""
    names = [name.replace(shared, "", 1) for name in solvers["solver"]]
    return [name.replace(", memory limit ", ", limit ") for name in names] if look.width else names


def _own_marks(solvers: pd.DataFrame, metric: Metric) -> list[str]:
    return [_marks_of(row, metric) for row in plain_rows(solvers)]


def _marks_of(row: Any, metric: Metric) -> str:
    """Of the value itself. The column `marks` belongs to its ratio to the fastest."""
    if metric in PEAKS:
        return row.memory_marks
    return (CLAIMED if row.call_seconds else "") + (OVER_LIMIT if OVER_LIMIT in row.memory_marks else "")


def _words(row: Any, metric: Metric) -> str:
    if (value := getattr(row, metric.column)) is None:
        return row.note or "not measured"
    call = f", call: {metric.write(row.call_seconds)}" if metric is TIME and row.call_seconds else ""
    return metric.write(value) + _marks_of(row, metric) + call


def _draw_dots(axes: Axes, rows: pd.DataFrame, metric: Metric, middles: np.ndarray, inches: float) -> None:
    """Dots, as a bar has no length on a logarithmic axis. The axis goes on far enough to hold their words."""
    values, words = rows[metric.column].astype(float), rows[metric.noun]
    low, high = (values.min(), values.max()) if values.notna().any() else (1, 1)
    start = low / max(high / low, 4) ** 0.08
    share_of_the_dots = 1 - (max(width_of(each, small_points()) for each in words) + _BESIDE_THE_DOT) / inches
    span = (max(high, 2 * low) / start) ** (1 / max(share_of_the_dots, _LEAST_SHARE_OF_THE_DOTS))
    axes.set(xscale="log", xlim=(start, start * span), ylim=(rows["height"].sum(), 0))
    axes.hlines(middles, start, values, color=RULE, linewidth=0.8)
    axes.scatter(values, middles, s=22, color=list(rows["colour"]), zorder=3)
    for x, y, own in zip(values.fillna(start), middles, words, strict=True):
        beside = x * span ** (_BESIDE_THE_DOT / inches)
        axes.text(beside, y, own, va="center", size=small_points(), color=MUTED, in_layout=False)
    logarithmic_ticks(axes.xaxis, metric.tick)
    axes.tick_params(axis="y", length=0)
    axes.xaxis.set_visible(bool(values.notna().any()))
