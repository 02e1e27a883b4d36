"""What a study prints."""

import re
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from ..db.frames import plain_rows
from ..db.records import OPTIONS, Cause, Run
from ..reports.analysis import sentences
from ..reports.analysis.comparison import Comparison
from ..reports.analysis.judging import explain, marked
from ..reports.analysis.metrics import TIME
from ..reports.text import counted, duration, in_a_row, ratio
from .plain_text import cell, table_lines
from .planning.history import Row
from .planning.resume import FAILED

MOST_ROWS = 60
MOST_MESSAGES = 20
LOG_SECONDS = 10

_MOST_SUBJECTS = 3
_NUMBER = re.compile(r"(?<![\w.])\d[\d.]*(?:e[-+]?\d+)?")
_AXES = ("rank", "mem_max", "space", "seed")
_NUMBERS = ("rank", "mem_max", "seed", "steps", "seconds", "repeats", "ratio")

ShowProgress = Callable[[int], None]


def tell(message: str) -> None:
    print(cell(message, sys.stderr), file=sys.stderr, flush=True)


def tell_all(messages: list[str]) -> None:
    """Those that differ only in their numbers are told once, with a count. Empties the list."""
    alike: dict[str, list[str]] = defaultdict(list)
    for message in messages:
        alike[_without_numbers(message)].append(message)
    messages.clear()
    for first, *others in alike.values():
        tell(f"{first} (and {len(others):,} more like it)" if others else first)


@contextmanager
def progress(total: int) -> Iterator[Callable[[Run], None]]:
    """A bar in a terminal or a notebook, and a line now and then in a log. A first failure is told at once."""
    console = Console(stderr=True)
    shown = _notebook_bar if console.is_jupyter else _terminal_bar if console.is_terminal else _log_lines
    done, told = 0, set[tuple[str, str]]()

    def advance(run: Run) -> None:
        nonlocal done
        done += 1
        show(min(done, total))  # on a cluster, a batch can be measured on a second node
        if run.status in FAILED and (_subject(run), run.status) not in told:
            told.add((_subject(run), run.status))
            on_problem = "" if run.cause == Cause.PROBLEM_FAILED else f" on {run.problem}"
            tell(f"{_subject(run)}{on_problem}: {run.status}")

    with shown(total) as show:
        yield advance


@contextmanager
def _terminal_bar(total: int) -> Iterator[ShowProgress]:
    columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn())
    # Redrawing takes processor time from the worker that is being timed.
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=1, transient=True) as bar:
        task = bar.add_task("", total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def _notebook_bar(total: int) -> Iterator[ShowProgress]:
    """Rich's own would need ipywidgets."""
    from IPython.display import display

    def picture(done: int) -> dict[str, str]:
        text = f"{done:,} of {counted(total, 'run')} done"
        return {"text/plain": text, "text/html": f'<progress value="{done}" max="{total}"></progress> {text}'}

    handle = display(picture(0), raw=True, display_id=True)
    yield lambda done: handle.update(picture(done), raw=True)


@contextmanager
def _log_lines(total: int) -> Iterator[ShowProgress]:
    logged = time.monotonic()

    def show(done: int) -> None:
        nonlocal logged
        if time.monotonic() - logged > LOG_SECONDS:
            logged = time.monotonic()
            tell(f"{done:,} of {counted(total, 'run')} done")

    yield show


def print_runs(rows: Sequence[Mapping[str, Any]], columns: Mapping[str, str], file: TextIO | None = None) -> None:
    """One block for each problem. `columns` maps headings to columns, and follows those that tell the runs apart."""
    swept = [name for name in OPTIONS if name not in _AXES and len({row.get(name) for row in rows}) > 1]
    shown = {name: name for name in (*_AXES, *swept, "strategy") if name in rows[0]} | dict(columns)
    cells = [
        ["none" if name in OPTIONS and row[name] is None else row[name] for name in shown.values()] for row in rows
    ]
    header, *lines = table_lines(list(shown), cells, right=_NUMBERS, file=file)
    for problem, block in groupby(zip(rows, lines, strict=True), lambda pair: pair[0]["problem"]):
        print(f"\n{cell(problem, file)}", header, *(line for _, line in block), sep="\n  ", file=file)
    print(file=file)


def print_summary(runs: Sequence[Row], database: Path, baseline: str, ids: Sequence[int]) -> None:
    """`ids` are the runs from which the verdicts come."""
    if 0 < len(runs) <= MOST_ROWS:
        columns = {"steps": "iterations", "seconds": "seconds", "repeats": "repeats", "status": "status"}
        print_runs([run._asdict() for run in runs], columns, sys.stderr)
    messages = _messages(runs)
    for message in messages[:MOST_MESSAGES]:
        tell(message)
    if len(messages) > MOST_MESSAGES or len(runs) > MOST_ROWS:
        tell("`lyapbench show` lists the runs.")
    converged = {(run.strategy, run.space) for run in runs if run.status == "converged"}
    if len(converged) > 1 and any(baseline in plugins for plugins in converged):
        _print_verdicts(database, baseline, ids)
    statuses = Counter(run.status for run in runs)
    tell(f"{counted(len(runs), 'run')}: " + ", ".join(f"{n:,} {status}" for status, n in statuses.most_common()))


def _messages(runs: Sequence[Row]) -> list[str]:
    """One for all runs that ended alike, the failures first."""
    alike: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for run in sorted(runs, key=lambda run: run.status not in (*FAILED, "unavailable")):
        if run.message and run.status != "max_iter":
            alike[run.status, _without_numbers(run.message)].append(run)
    messages = []
    for (status, _), group in alike.items():
        subjects = list(dict.fromkeys(map(_subject, group)))
        if len(subjects) > _MOST_SUBJECTS:
            subjects[_MOST_SUBJECTS - 1 :] = [f"{len(subjects) - _MOST_SUBJECTS + 1} others"]
        message = f"{in_a_row(subjects)}: {status}: {' '.join(group[0].message.split())}"
        if len({run.message for run in group}) > 1:
            message += f" ({len(group):,} runs; these figures are of the first)"
        elif len(group) > 1:
            message += f" ({len(group):,} runs)"
        messages.append(message)
    return messages


def _without_numbers(message: str) -> str:
    return _NUMBER.sub("#", message)


def _print_verdicts(database: Path, baseline: str, ids: Sequence[int]) -> None:
    comparison = Comparison(database, baseline, {"ids": ids})
    cells = comparison.cells(TIME)
    cells = cells[(cells["contender"] != cells["baseline"]) & (cells["ratio"].notna() | (cells["doubt"] != ""))]
    if 0 < len(cells) <= MOST_ROWS:
        tell(f"Time relative to {baseline}:")
        columns = {"ratio": "shown", "95% interval": "interval", "verdict": "verdict"}
        if cells["call_seconds"].notna().any():
            columns["whole call"] = "call"
        print_runs([row._asdict() | _written(row) for row in plain_rows(cells)], columns, sys.stderr)
        if key := explain(cells["marks"]):
            tell(key)
    for line in sentences.as_lines(comparison):
        tell(line)


def _written(row: Row) -> dict[str, str | None]:
    return {
        "shown": row.ratio and marked(ratio(row.ratio), row.marks),
        "interval": row.low and f"{ratio(row.low)} to {ratio(row.high)}",
        "call": row.call_seconds and duration(row.call_seconds),
    }


def _subject(run: Row) -> str:
    """A fault of the problem is told once for all strategies, and one of a strategy once for all problems."""
    if run.cause in (Cause.PROBLEM_FAILED, Cause.RANK_UNAVAILABLE):
        return run.problem
    return f"{run.strategy} on {run.problem}" if run.repeats else run.strategy
