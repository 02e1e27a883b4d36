"""Figures with `labels` and `width`, judged from the boxes of the text that they really draw."""

import io
import itertools
import shutil
import subprocess
import uuid

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont
from matplotlib.text import Text

from lyapbench import reports
from lyapbench.reports.figures.files import render

LONG = "a_long_name_for_a_plugin_file.py:and_for_its_function_too,weight=0.333333,threshold=1e-05"
DOLLARS = r"$\frac{a$.py:f"
LABELS = {
    "ideas.py:Tracking,step=0.1": r"$M_\omega$, tracking $\frac{\sigma}{2}$",
    "pmr": "PMR",
    "galerkin": "Galerkin",
}
FIVE = ["galerkin", "pmr", "mr", "radau", "ideas.py:Tracking,step=0.1"]

SHAPES = {
    "five strategies and two limits": {"strategies": FIVE, "ranks": (1, 2, 4), "limits": (None, 96), "seeds": 3},
    "awkward names and wide intervals": {"strategies": ["galerkin", LONG, DOLLARS], "ranks": (1, 8), "scatter": 1.5},
    "many ranks": {"strategies": FIVE[:2], "ranks": (1, 2, 3, 4, 6, 8, 12, 16, 24)},
    "thirty strategies": {
        "strategies": ["galerkin", *(f"pmr:weight={i / 20}" for i in range(1, 30))],
        "sizes": (10, 20, 40),
        "seeds": 1,
    },
    "sweeps": {"strategies": ["galerkin", "pmr", "pmr:weight=0.5"], "sizes": (10, 20, 400), "tolerances": (1e-4, 1e-9)},
}
FIGURES = {
    "time": (reports.heatmap, {}),
    "steps by limit": (reports.heatmap, {"metric": "iterations", "by": "mem_max"}),
    "error by problem": (reports.heatmap, {"metric": "error_at_equal_residual", "by": "problem"}),
    "profile": (reports.performance_profile, {}),
    "cost": (reports.cost_plot, {}),
    "ratio": (reports.ratio_plot, {}),
    "solvers": (reports.solver_plot, {}),
    "work": (reports.work_precision, {"against": "error"}),
    "work and memory": (reports.work_memory, {}),
    "cost by limit": (reports.cost_plot, {"metric": "vectors", "option": "mem_max"}),
    "residual": (reports.residual_plot, {"against": "seconds"}),
    "error": (reports.error_plot, {"against": "residual"}),
    "phases": (reports.phase_plot, {}),
    "memory": (reports.memory_plot, {}),
    "recorded": (reports.diagnostic_plot, {"name": DOLLARS}),
}
NEED_A_SWEEP = {"cost": ("thirty strategies", "sweeps"), "ratio": ("thirty strategies", "sweeps"), "work": ("sweeps",)}
NEED_A_SWEEP |= dict.fromkeys(["work and memory", "cost by limit"], ("five strategies and two limits",))


def fill(store, strategies, ranks=(2,), limits=(None,), sizes=(10,), tolerances=(1e-6,), seeds=2, scatter=0.02):
    rng = np.random.default_rng(0)
    for N, tol, rank, limit, seed in itertools.product(sizes, tolerances, ranks, limits, range(seeds)):
        case = {"problem": f"laplacian_2d:N={N}", "n": N * N, "tol": tol, "rank": rank, "mem_max": limit, "seed": seed}
        case |= {"residual": tol / 2, "error": 30 * tol, "error_floor": 1e-13, "shared_machine": True}
        for i, strategy in enumerate(strategies):
            if strategy == "mr" and limit:
                store.add(strategy, steps=0, status="unsupported", **case | {"error": None})
                continue
            steps = 20 + int(rng.integers(6)) + (15 if limit else 0)
            times = -np.log(tol) * 1e-5 * N**2 * (1 + i / 4) * np.exp(rng.normal(0, scatter, 3))
            recorded = {"error": np.geomspace(1, 1e-5, steps) * (1 + i), DOLLARS: rng.normal(1234, 1e-2, steps)}
            store.add(strategy, steps=steps, times=times, cycle=limit and 9, diagnostics=recorded, **case)
        store.add_rival("adi", call_seconds=12.3, **case)


def drawn_texts(figure):
    """Each text that reaches the canvas, with its box in pixels."""
    found, draw = {}, Text.draw

    def spy(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            found[text] = text.get_window_extent(renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", spy)
        FigureCanvasAgg(figure).draw()
    return found


def faults(figure):
    texts, page = drawn_texts(figure), figure.bbox.padded(0.5)
    found = [f"too small: {text}" for text in texts if text.get_fontsize() < 6]
    found += [f"outside: {text}" for text, box in texts.items() if page.count_contains(box.corners()) < 4]
    pairs = itertools.combinations([(text, box.padded(-0.1)) for text, box in texts.items()], 2)
    found += [f"overlap: {one} and {other}" for (one, a), (other, b) in pairs if a.overlaps(b)]
    for axes in figure.axes:
        for dots in (each for each in axes.collections if isinstance(each, PathCollection)):
            x = dots.get_offset_transform().transform(np.ma.compress_rows(np.ma.masked_invalid(dots.get_offsets())))
            found += ["a dot is off its axis"] if not all(map(axes.bbox.padded(0.5).containsx, x[:, 0])) else []
        found += ["a legend covers a panel" for each in figure.legends if each.get_window_extent().overlaps(axes.bbox)]
        if legend := axes.get_legend():
            points = np.vstack([axes.transData.transform(line.get_xydata()) for line in axes.lines])
            found += ["a legend covers data"] if legend.get_window_extent().count_contains(points) else []
    return found


def words(figure):
    return [" ".join(text.get_text().split()) for text in drawn_texts(figure)]


def faults_of_shape(store, shape, names, width):
    found, labels = {}, {spec: label for spec, label in LABELS.items() if spec in SHAPES[shape]["strategies"]}
    for name in names:
        draw, options = FIGURES[name]
        if shape in NEED_A_SWEEP.get(name, SHAPES):
            figure = draw(store.path, labels=labels, width=width, **options)
            assert width in (None, figure.get_figwidth())
            found[name] = faults(figure)
    return {name: own[:3] for name, own in found.items() if own}


@pytest.mark.filterwarnings("error::UserWarning", "ignore:.*deprecated.* use")  # old Matplotlib, with a new pyparsing
@pytest.mark.parametrize(
    ("shape", "names", "width"),
    [
        ("five strategies and two limits", ["time"], 3.3),
        ("awkward names and wide intervals", ["solvers", "recorded"], 3.3),
        ("awkward names and wide intervals", ["solvers"], 2.3),
        ("awkward names and wide intervals", ["time"], None),
        ("many ranks", ["time"], 3.3),
    ],
)
def test_no_text_overlaps_leaves_the_figure_or_is_tiny(store, shape, names, width):
    fill(store, **SHAPES[shape])
    assert faults_of_shape(store, shape, names, width) == {}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning", "ignore:.*deprecated.* use")  # old Matplotlib, with a new pyparsing
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    ("width", "settings"),
    [(2.3, {}), (3.3, {}), (7.0, {}), (None, {}), (3.3, {"font.family": "STIXGeneral", "font.size": 10.5})],
    ids=["narrow", "column", "page", "screen", "serif"],
)
def test_likewise_for_every_figure_of_every_shape(store, shape, width, settings):
    fill(store, **SHAPES[shape])
    with matplotlib.rc_context(settings):
        assert faults_of_shape(store, shape, FIGURES, width) == {}


def test_the_check_itself_finds_the_overprinting_of_a_shrunken_figure(store):
    fill(store, FIVE, ranks=(1, 2, 4))
    figure = reports.heatmap(store.path)
    figure.set_size_inches(3.3, 2.5)
    assert any(fault.startswith("overlap") for fault in faults(figure))


@pytest.fixture(scope="module")
def small(module_store):
    fill(module_store, [*FIVE, "pmr:weight=0.5", DOLLARS])
    return module_store.path


def test_labels_rename_whole_names_only_and_set_the_order(small):
    labels = {"pmr:weight=0.50": "half", "pmr": r"$M_\omega$", "galerkin": "Galerkin", "unknown": "ignored"}
    with pytest.warns(UserWarning, match="No stored strategy, space, rival or problem is unknown"):
        figure = reports.heatmap(small, strategy=["pmr", DOLLARS], labels=labels, width=5)
    rows = [name.get_text() for name in figure.axes[0].get_yticklabels()]
    assert rows == ["half", r"$M_\omega$", "Galerkin", r"\$\frac{a\$.py:f"]
    assert "time relative to Galerkin" in words(figure)
    (legend,) = reports.residual_plot(small, strategy="pmr", labels={"pmr": "PMR"}).legends
    assert [name.get_text() for name in legend.get_texts()][:3] == ["galerkin", "PMR", "pmr:weight=0.5"]


def test_with_a_width_the_heading_the_notes_and_the_marks_move_to_the_caption(small):
    labels = {"galerkin": "Galerkin", "laplacian_2d:N=10": r"$\Delta_h$"}
    on_screen, for_paper = (reports.heatmap(small, labels=labels, width=width) for width in (None, 3.3))
    assert "†" in "".join(words(on_screen)) and "95% interval" in "".join(words(on_screen))
    assert not {"†", "?", "≈", "%"} & set("".join(words(for_paper)))
    assert for_paper.caption.startswith(r"Time relative to Galerkin: $\Delta_h$. Outlined: the time of Galerkin.")
    assert "95% interval" in for_paper.caption and "shared machine" in for_paper.caption

    history = reports.residual_plot(small, labels=labels, width=3.3)
    assert not history.axes[0].get_title() and r"$\Delta_h$, rank 2, seed 0." in history.caption


def test_the_users_settings_are_obeyed(small):
    settings = {"font.family": "serif", "font.size": 10, "lines.linewidth": 3}
    with matplotlib.rc_context(settings | {"axes.prop_cycle": matplotlib.cycler(color=["#102030", "#405060"])}):
        figure = reports.residual_plot(small, strategy="mr", width=3.3)
    (axes,) = figure.axes
    assert all("Serif" in findfont(text.get_fontproperties()) for text in drawn_texts(figure))
    assert axes.xaxis.label.get_fontsize() == 10
    (line,) = (line for line in axes.lines if line.get_label() == "mr")
    assert (line.get_linewidth(), to_hex(line.get_color())) == (3, "#405060")


def test_with_usetex_every_text_goes_to_tex_in_its_spelling(small):
    with matplotlib.rc_context({"text.usetex": True}):
        figure = reports.residual_plot(small, strategy=DOLLARS)
    (axes,), (legend,) = figure.axes, figure.legends
    texts = [*legend.get_texts(), *axes.get_yticklabels(), axes.xaxis.label]
    assert all(text.get_usetex() for text in texts)
    spelled = {r"\$\textbackslash{}frac\{a\$.py:f", r"10\textsuperscript{$-$}\textsuperscript{6}"}
    assert spelled <= {text.get_text() for text in texts}


def test_with_usetex_a_missing_tex_is_named(small, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    never_cached = {"text.usetex": True, "text.latex.preamble": f"% {uuid.uuid4()}"}
    with matplotlib.rc_context(never_cached), pytest.raises(reports.ReportError, match="latex could not be found"):
        reports.residual_plot(small, strategy="mr", width=3.3)


@pytest.mark.slow
def test_with_usetex_tex_sets_the_figure(small):
    if not shutil.which("kpsewhich") or subprocess.run(["kpsewhich", "type1cm.sty", "type1ec.sty"]).returncode:
        pytest.skip("Matplotlib needs LaTeX with type1cm and cm-super")
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": r"\usepackage{bm}"}):
        figure = reports.heatmap(small, strategy=["mr", DOLLARS], labels={"mr": r"$\bm{M}_ω$"}, width=3.3)
        figure.savefig(saved := io.BytesIO(), format="pdf")
    assert b"CMMIB" in saved.getvalue()  # the bold italics of \bm, which only TeX knows


def test_autolayout_does_not_change_a_saved_figure():
    def saved(settings):
        with matplotlib.rc_context(settings):
            figure = Figure(layout="constrained")
            figure.subplots().plot([0, 1], label="Full")
            figure.legend(loc="outside upper center")
            return render(figure, [])

    assert saved({"figure.autolayout": True}) == saved({})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"width": 0}, "width is in inches"),
        ({"width": 240}, "width is in inches"),
        ({"width": "3in"}, "width is in inches"),
        ({"labels": ["pmr"]}, "labels must map"),
        ({"labels": {"pmr": 3}}, "must be text"),
        ({"labels": {"pmr": "$\beta$"}}, "control character"),
        ({"labels": {"pmr": r"$\frac{a$"}}, "braces"),
        ({"labels": {"pmr": r"$\nosuch$"}}, r"cannot set the formula \$\\nosuch\$"),
    ],
)
def test_a_bad_width_or_label_is_named(small, options, cause):
    with pytest.raises(reports.ReportError, match=cause):
        reports.heatmap(small, **options)
