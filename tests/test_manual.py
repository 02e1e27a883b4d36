"""The manual's commands and snippets, run as a reader would: page by page, in order, in one folder.

What needs the network, a cluster or minutes stands in a `console` block, and is not run.
"""

import re
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import typer
from scipy import sparse

from lyapbench.db import read_runs
from lyapbench.harness import run
from lyapbench.harness.cli import app, main
from lyapbench.reports import write_report

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:Save this as `([^`]+)`(?:(?!```).)*?)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
BRIEFLY = {"repeats": 1, "tol": 0.2}
"""Enough to see that a study works."""


def blocks(page):
    """The file to save it as, if any, the language and the text of each."""
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def exit_code(arguments):
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    return stop.value.code


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            program, *arguments = words
            if arguments[0] == "run":
                arguments += [f"--{key}={value}" for key, value in BRIEFLY.items() if f"--{key}" not in arguments]
            assert (program, exit_code(arguments)) == ("lyapbench", 0), line


@pytest.fixture(autouse=True)
def readers_folder(tmp_path, monkeypatch, drawing_only, no_verdicts):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("lyapbench.harness.run", partial(run, **BRIEFLY))
    # `--report` would write every kind of figure in three formats, which the report's own tests cover.
    drawing_only("heatmaps")
    monkeypatch.setattr("lyapbench.harness.sweep.write_report", partial(write_report, formats=["svg"]))
    shutil.copytree(CHECKOUT / "examples", "examples", ignore=shutil.ignore_patterns("build", ".*"))
    A, E = (sparse.diags_array(row, offsets=[-1, 0, 1], shape=(60, 60)) for row in ([1.0, -2, 1], [0.1, 1, 0.1]))
    scipy.io.savemat("model.mat", {"A": A.tocsc(), "E": E.tocsc(), "B": np.eye(60, 2), "C": np.ones((1, 60))})
    yield
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


def runnable(page):
    return any(language in ("sh", "python") for _, language, _ in blocks(page))


@pytest.mark.parametrize("page", list(filter(runnable, PAGES)), ids=lambda page: page.name)
def test_a_page_runs_as_written(page):
    namespace = {"__name__": "__main__"}
    for name, language, text in blocks(page):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            run_commands(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
    if page.name == "guide.md":
        runs = read_runs("results.sqlite")
        assert (runs.key.nunique(), set(runs.status)) == (4 * 2 * 2, {"converged"})
        assert any("half_harmonic" in file.read_text(encoding="utf-8") for file in Path("out").rglob("*-ratio-*.svg"))


def test_the_mistake_gets_the_advice_that_the_guide_quotes(capsys):
    guide = {language: text for _, language, text in reversed(blocks(CHECKOUT / "docs" / "guide.md"))}
    assert guide["python"] in Path("examples/mine.py").read_text(encoding="utf-8")
    Path("mine.py").write_text(guide["python"].replace(".conj().T", ".T"), encoding="utf-8")
    assert exit_code(["check-strategy", "mine.py:half_harmonic"]) == 1
    assert guide["text"] in capsys.readouterr().out


@pytest.mark.parametrize(("example", "count"), [("study.toml", 4 * 2 * 2), ("recording.py", 2), ("spaces.py", 3 * 2)])
def test_an_example_runs_as_its_index_says(example, count):
    (command,) = (text for _, _, text in blocks(Path("examples/README.md")) if f"examples/{example}" in text)
    run_commands(command)
    assert read_runs("results.sqlite").status.tolist() == ["converged"] * count


def test_the_page_of_commands_has_exactly_the_commands_flags_and_variables_that_exist():
    page = (CHECKOUT / "docs" / "commands.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(app).commands
    assert set(re.findall(r"^### ([a-z-]+)$", page, re.MULTILINE)) == set(commands)
    flags = {flag for each in commands.values() for p in each.params for flag in (*p.opts, *p.secondary_opts)}
    long_flags = {flag for flag in flags if flag.startswith("--")}
    assert set(re.findall(r"--[a-z][a-z-]*", page)) == {*long_flags, "--help", "--version"}
    sources = [*CHECKOUT.glob("harness/**/*.py"), *CHECKOUT.glob("problems/**/*.py")]
    variables = {name for file in sources for name in re.findall(r"LYAPBENCH_\w+", file.read_text(encoding="utf-8"))}
    assert set(re.findall(r"^\| `(LYAPBENCH_\w+)`", page, re.MULTILINE)) == variables


@pytest.mark.parametrize("page", [*PAGES, CHECKOUT / "examples" / "README.md"], ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}, (
                target,
                anchor,
            )
