"""A study is data: grids of runs, each with its options."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta

from ...solver.errors import InputError
from ...solver.settings import Settings
from ..workers.limits import Limits
from .solver_options import MOST_RUNS, STUDY_DEFAULTS

BUILT_IN_FOLDER = Path(__file__).parents[1] / "studies"

SOURCE_KEYS = ("problems", "strategies", "rivals", "spaces")

# A description ends the sentence "KEY must be ...". SQLite's integers have 63 bits.
Count = Annotated[int, Meta(ge=1, le=10**18, description="a whole number from 1")]
Amount = Annotated[float, Meta(gt=0, le=10**18, description="a positive number")]
Switch = Annotated[bool, Meta(description="true or false")]
Text = Annotated[str, Meta(description="text")]
_Problem = Annotated[str, Meta(description='a list of specs, as in ["laplacian_2d:N=100"]')]
_Strategy = Annotated[str, Meta(description='a list of specs, as in ["pmr", "mine.py:f"]')]
_Rival = Annotated[str, Meta(description='a list of specs, as in ["pymor_adi", "theirs.py:adi"]')]
_Space = Annotated[str, Meta(description='a list of specs, as in ["polynomial", "mine.py:poles"]')]
_Repeats = Annotated[
    Annotated[int, Meta(ge=1, le=10_000)] | Literal["auto"],
    Meta(description='a whole number from 1 to 10000 or "auto"'),
]
_Rank = Annotated[int, Meta(ge=1, le=10**18, description="a list of whole numbers from 1")]
_Seed = Annotated[int, Meta(ge=0, le=10**18, description="a list of whole numbers from 0")]


@dataclass(frozen=True, eq=False)
class Named:
    """A function, matrices or a spec from Python, with the name under which its runs are stored."""

    name: str
    value: Any


@dataclass(frozen=True, kw_only=True)
class GridKeys:
    """The keys of a study that are not the solver's options, with their defaults. A spec may be a `Named`."""

    problems: tuple[_Problem, ...] = ()
    strategies: tuple[_Strategy, ...] = ("galerkin", "pmr")
    rivals: tuple[_Rival, ...] = ()
    spaces: tuple[_Space, ...] = (STUDY_DEFAULTS["space"],)
    baseline: Text = "galerkin"
    ranks: tuple[_Rank, ...] = ()
    seeds: tuple[_Seed, ...] = (0,)
    repeats: _Repeats = "auto"
    budget: Amount = 5.0
    threads: Count = 1
    timeout: Amount | None = None
    memory_cap: Amount | None = None
    diagnostics: Switch = False
    error: Switch = False


@dataclass(frozen=True, kw_only=True)
class Grid(GridKeys):
    settings: tuple[Settings, ...]
    """Every combination of the solver's options, but for the space, which is a plugin like the strategy."""
    places: Mapping[str, str] = field(compare=False)
    """The file and line of each key that a file gave."""

    @property
    def limits(self) -> Limits:
        return Limits(self.timeout, self.memory_cap)


@dataclass(frozen=True)
class Study:
    name: str
    grids: tuple[Grid, ...]


def check_size(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"the study has {runs:,} runs, above the limit of {MOST_RUNS:,}; split it or thin its axes")


def builtin_studies() -> dict[str, str]:
    """The description of each built-in study, by name."""
    files = sorted(BUILT_IN_FOLDER.rglob("*.toml"), key=lambda file: file.with_suffix("").parts)
    return {builtin_name(file): tomllib.loads(file.read_text(encoding="utf-8"))["description"] for file in files}


def builtin_name(file: Path) -> str:
    return file.relative_to(BUILT_IN_FOLDER).with_suffix("").as_posix()


@contextmanager
def located_at(place: str | None) -> Iterator[None]:
    """Put the place of a mistake in front of its message."""
    try:
        yield
    except InputError as error:
        if not place:
            raise
        raise InputError(f"{place}: {error}") from None
