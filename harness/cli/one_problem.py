"""What `solve` and `hsv` share: the flags that pick a problem, and the surroundings of the computation."""

import sys
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Annotated, BinaryIO

import typer

DEFAULT_LOAD_TIMEOUT = 600.0

ProblemSpec = Annotated[str, typer.Argument(metavar="PROBLEM", help="A spec, as in file:model.mat.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the outcome as JSON.")]
Seed = Annotated[int, typer.Option(metavar="K", help="The seed of what is random in the problem.")]
Threads = Annotated[int | None, typer.Option(metavar="K", min=1, max=4096, help="BLAS threads. Default: all.")]
LoadTimeout = Annotated[
    float,
    typer.Option(metavar="SECONDS", min=0.001, max=1e9, help="Give up reading or generating the problem after this."),
]


@contextmanager
def computing(threads: int | None) -> Iterator[None]:
    """A plugin's prints stay out of the JSON, and its failure ends the command with one line."""
    from threadpoolctl import threadpool_limits

    from ...problems import GeneratorError
    from ...solver import ConvergenceWarning, StrategyError

    try:
        with redirect_stdout(sys.stderr), threadpool_limits(threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            yield
    except (StrategyError, GeneratorError, MemoryError) as error:
        remark(f"error: {str(error) or 'out of memory'}")
        raise typer.Exit(1) from None


def remark(text: str) -> None:
    """One line beside the result, with a file's or a plugin's control characters as text."""
    from ..plain_text import cell

    print(cell(" ".join(text.splitlines()), sys.stderr), file=sys.stderr)


def check_single(*specs: str | None) -> None:
    from ...plugins.spec import expand_spec
    from ...solver import InputError

    for spec in specs:
        if spec and len(expand_spec(spec)) > 1:
            raise InputError(f"each option of {spec} takes one value here; `lyapbench run` sweeps several")


def check_output(path: Path, flag: str, suffixes: tuple[str, ...]) -> None:
    from ...solver import InputError
    from ..outputs import check_file

    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}, not {path.name!r}")
    check_file(path)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A failed write leaves an older file as it was."""
    from ...solver import InputError

    draft = path.with_name(f".lyapbench-{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        draft.unlink(missing_ok=True)
