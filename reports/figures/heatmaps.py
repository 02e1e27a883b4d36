"""Heatmaps of ratios to the baseline."""

import math
from typing import Any

import numpy as np
import pandas as pd
import seaborn
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .. import text
from ..analysis.judging import explain, marked
from ..analysis.metrics import MEMORY, STEPS, TIME, Metric
from .panels import (
    FULL_WIDTH,
    HALF_WIDTH,
    LINE,
    NAME_WIDTH,
    add_key,
    columns_for,
    label,
    panel_grid,
    peak_note,
    width_of,
)
from .style import INK, LARGE, MUTED, NORMAL, SMALL, figure_style

# Blue and orange stay apart for colour-blind readers; in grey print, the numbers carry the values.
COLOURS = LinearSegmentedColormap.from_list("ratio", ["#2166ac", "#92c5de", "#f7f7f4", "#f9b871", "#b35806"], N=101)
EMPTY = "#dcdfe3"
MOST_PANELS, MOST_ROWS, MOST_COLUMNS = 24, 30, 16

_NARROWEST_CELL, _GAP = 0.86, 0.12


def draw_heatmap(cells: pd.DataFrame, metric: Metric) -> Figure:
    """`cells` has the columns of `ratios`, and the ordered categories `panel`, `row` and `column`."""
    most = {"panel": MOST_PANELS, "row": MOST_ROWS, "column": MOST_COLUMNS}
    titles, rows, columns = (list(cells[name].cat.categories[:count]) for name, count in most.items())
    shown = cells[cells["panel"].isin(titles) & cells["row"].isin(rows) & cells["column"].isin(columns)]
    found: dict[Any, Any] = {(cell.panel, cell.row, cell.column): cell for cell in shown.itertuples()}

    names = [label(name, NAME_WIDTH, longest=72) for name in rows]
    left = max(map(width_of, names)) + 0.15
    narrowest = _NARROWEST_CELL * len(columns) + _GAP
    # Narrow enough for two metrics to stand side by side, unless that makes a tower.
    available = HALF_WIDTH if len(titles) * len(rows) <= 12 else FULL_WIDTH
    across = columns_for(len(titles), (available - left) / max(narrowest, 2 * _NARROWEST_CELL))
    width = max(HALF_WIDTH, left + across * narrowest)
    cell_width = ((width - left) / across - _GAP) / len(columns) - 0.08
    headings = [label(name, cell_width, SMALL, longest=72) for name in columns]
    words = {place: _words(cell, metric, cell_width) for place, cell in found.items()}
    lines = max(len(each.splitlines()) for each in (*names, *("\n".join(pair).strip() for pair in words.values())))
    height = len(rows) * (lines * LINE + 0.1) + max(len(each.splitlines()) for each in headings) * LINE + 0.12

    with figure_style():
        figure, panels = panel_grid(titles, across, width, height, left)
        for i, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            places = [[(title, row, column) for column in columns] for row in rows]
            shades = np.array([[_shade(found.get(place), metric) for place in row] for row in places])
            axes.set_facecolor(EMPTY)
            seaborn.heatmap(
                shades, ax=axes, cmap=COLOURS, vmin=-1, vmax=1, cbar=False, xticklabels=False, yticklabels=False
            )
            _rule_off(axes, headings, names if i % across == 0 else [""] * len(names))
            for (y, x), shade in np.ndenumerate(shades):
                place = places[y][x]
                _annotate(axes, x, y, found.get(place), *words.get(place, ("not run", "")), shade=shade)
        if shown["ratio"].notna().any():
            _colour_bar(figure, panels, metric, shown["baseline"].iloc[0])
        cut = "Not every cell fits; the table of ratios has them all." * (len(shown) < len(cells))
        return add_key(figure, {}, *_notes(shown, metric), cut)


def _scale(metric: Metric) -> float:
    """Fixed, so that a colour means the same in every figure. Counts differ far less than times do."""
    return 1.25 if metric.is_count else 4.0


def _shade(cell: Any, metric: Metric) -> float:
    """From −1 to 1. A ratio whose interval holds 1 gets the neutral colour, so that it suggests no winner."""
    if cell is None or cell.redundant or math.isnan(cell.ratio):
        return math.nan
    return 0.0 if cell.low <= 1 <= cell.high else math.log(cell.ratio) / math.log(_scale(metric))


def _words(cell: Any, metric: Metric, inches: float) -> tuple[str, str]:
    """A cell's main text and its small print."""
    absolute = "" if math.isnan(cell.value) else metric.write(cell.value) + " steps" * (metric is STEPS)
    coverage = f"{cell.seeds} of {cell.all_seeds} seeds" if 0 < cell.seeds < cell.all_seeds else ""
    if cell.strategy == cell.baseline and absolute:
        main = absolute + cell.marks
        rest = (
            text.span(metric.write(cell.value_min), metric.write(cell.value_max))
            if cell.value_min < cell.value_max
            else ""
        )
    elif cell.redundant:
        return label("limit not reached", inches), ""
    elif math.isnan(cell.ratio):
        main, rest = label(cell.note, inches), absolute + cell.marks
    else:
        main = marked(text.ratio(cell.ratio), cell.marks)
        rest = absolute if math.isnan(cell.low) else f"{text.ratio(cell.low)}–{text.ratio(cell.high)}"
        coverage = coverage if absolute else cell.note
    return main, "\n".join(filter(None, [rest, coverage]))


def _rule_off(axes: Axes, headings: list[str], names: list[str]) -> None:
    axes.set_xticks(np.arange(len(headings)) + 0.5, headings)
    if any(names):
        axes.set_yticks(np.arange(len(names)) + 0.5, names, fontsize=NORMAL, color=INK)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.set_title(axes.get_title(), x=0, ha="left", pad=6 + 9 * max(len(each.splitlines()) for each in headings))
    axes.hlines(range(len(names) + 1), 0, len(headings), color="white", linewidth=1.5)
    axes.vlines(range(len(headings) + 1), 0, len(names), color="white", linewidth=1.5)


def _annotate(axes: Axes, x: int, y: int, cell: Any, main: str, rest: str, *, shade: float) -> None:
    if cell is not None and cell.strategy == cell.baseline and not math.isnan(cell.value):
        axes.add_artist(Rectangle((x + 0.015, y + 0.03), 0.97, 0.94, fc="white", ec=MUTED, lw=0.5, zorder=2.5))
    style: dict[str, Any] = {"ha": "center", "va": "center", "color": "white" if abs(shade) > 0.8 else INK}
    # Each block is padded by as many lines as the other has, which centres the two together.
    for words, points in (
        (main + "\n" * len(rest.splitlines()), NORMAL if math.isnan(shade) else LARGE),
        ("\n" * len(main.splitlines()) + rest, SMALL),
    ):
        if words.strip():
            axes.text(x + 0.5, y + 0.5, words, size=points, linespacing=10 / points, in_layout=False, **style)


def _colour_bar(figure: Figure, panels: list[Axes], metric: Metric, baseline: str) -> None:
    width, height = figure.get_size_inches()
    figure.set_size_inches(width, height + 0.42)
    factor, mesh = _scale(metric), panels[0].collections[0]
    bar = figure.colorbar(mesh, ax=panels, location="bottom", shrink=2.2 / width, aspect=26, pad=0.06 / height)
    bar.set_ticks([-1, 0, 1], labels=[f"≤ {1 / factor:g}", "1", f"≥ {factor:g}"])
    bar.set_label(label(f"{metric.name} relative to {baseline}", 3.2, SMALL, 60), size=SMALL, labelpad=1)
    bar.ax.tick_params(length=0)
    bar.outline.set_visible(False)  # type: ignore[operator]
    bar.solids.set(rasterized=False, edgecolor="face")  # type: ignore[union-attr]


def _notes(cells: pd.DataFrame, metric: Metric) -> list[str]:
    own = cells[(cells["strategy"] == cells["baseline"]) & cells["value"].notna()]
    lone = "one repeat" if metric is TIME else "one seed"
    return [
        f"Outlined: the {metric.name} of {text.shortened(own['baseline'].iloc[0], 40)}." if len(own) else "",
        "Under a ratio: its 95% interval." * bool(cells["low"].notna().any()),
        f"A ratio from {lone} has no interval." * bool((cells["ratio"].notna() & cells["low"].isna()).any()),
        explain(cells["marks"]),
        peak_note(own) * (metric is MEMORY),
    ]
