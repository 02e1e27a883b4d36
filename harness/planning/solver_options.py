"""The solver's options as study keys and flags. `Settings` declares them, and each is an axis of a study."""

from dataclasses import fields
from typing import Any, NamedTuple, get_args, get_type_hints

from ...solver.settings import Settings

MOST_RUNS = 250_000
"""Of one study, and so also the most values of one axis."""

STUDY_DEFAULTS: dict[str, Any] = {"space": "polynomial", "check": "every"}
"""A study runs the methods as they are defined, where `solve` takes the quickest way."""


class SolverOption(NamedTuple):
    name: str
    kind: type
    help: str

    @property
    def key(self) -> str:
        return "spaces" if self.name == "space" else self.name

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


_HINTS = get_type_hints(Settings)
SOLVER_OPTIONS = tuple(
    SolverOption(field.name, (*get_args(_HINTS[field.name]), _HINTS[field.name])[0], field.metadata.get("help", ""))
    for field in fields(Settings)
)
