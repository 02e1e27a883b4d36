"""The protocol of a rival, `rival(A, C, E, tol, **options)`, and how it is called."""

import inspect
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, Self

from ...plugins.binding import BoundPlugin
from ...plugins.fingerprint import digest
from ...problems import Problem
from ...solver import InputError

ARGUMENTS = 4
"""A, C, E and tol, which come before a rival's options."""
EQUATION_KEYWORDS = {"discrete": ["discrete"], "riccati": ["G"], "indefinite": ["S"], "sylvester": ["B", "F"]}
"""A rival takes an equation if it names these keywords, which are those of `Problem.terms`."""


class Rival(BoundPlugin):
    """A whole solver with its options bound."""

    GROUP, NOUN = "lyapbench.rivals", "rival"

    @classmethod
    def load(cls, spec: str, source: bytes | None = None, *, with_fingerprint: bool = True) -> Self:
        """The fingerprint also covers the rival's `version`: a text, or a function from its options to one."""
        rival = super().load(spec, source, with_fingerprint=with_fingerprint)
        version = getattr(rival._plugin, "version", "")
        text = version(**rival._options) if callable(version) else version
        return replace(rival, fingerprint=digest([rival.fingerprint, str(text)]))

    @property
    def equations(self) -> tuple[str, ...]:
        return ("lyapunov", *(kind for kind, names in EQUATION_KEYWORDS.items() if all(map(self.takes, names))))

    @property
    def can_restart(self) -> bool:
        """Whether it takes a study's memory limit."""
        return self.takes("mem_max")

    def takes(self, keyword: str) -> bool:
        """Whether the harness may pass this argument."""
        return keyword in self._supplied(self._plugin, self._options)

    def prepared(self, problem: Problem, tol: float, **offered: Any) -> Callable[[], Any]:
        """The call, with those of `offered` that it takes.

        The matrices are copies, since a rival may overwrite them, or keep a factorisation on them for the next repeat.
        """
        if lacking := [keyword for keyword in problem.terms if not self.takes(keyword)]:
            raise InputError(f"{self.spec} does not take an equation with {lacking[0]}")
        offered |= deepcopy(problem.terms)
        parameters = _later_parameters(self._plugin)
        taken = {
            name: value
            for name, value in offered.items()
            if self.takes(name) and (value is not None or parameters[name].default is inspect.Parameter.empty)
        }
        return partial(self._plugin, *deepcopy((problem.A, problem.C, problem.E)), tol, **self._options, **taken)

    @classmethod
    def _options_start(cls, plugin: Any) -> int:
        return ARGUMENTS

    @classmethod
    def _supplied(cls, plugin: Any, given: Collection[str]) -> set[str]:
        """`report=False` and `B=4` are options of the rival's own, and so is a `mem_max` that its spec sets."""
        parameters = _later_parameters(plugin)
        supplied = {"discrete", "G", *({"mem_max"} - set(given))} & parameters.keys()
        optional = {"report", "exact", "S", "B", "F"} & parameters.keys() - set(given)
        return supplied | {name for name in optional if parameters[name].default in (None, inspect.Parameter.empty)}

    @classmethod
    def _require_protocol(cls, plugin: Any, name: str) -> None:
        try:
            inspect.signature(plugin).bind_partial(*range(ARGUMENTS))
        except (TypeError, ValueError):
            raise InputError(f"rival {name} must be a function of (A, C, E, tol)") from None


def _later_parameters(plugin: Any) -> Mapping[str, inspect.Parameter]:
    return dict(list(inspect.signature(plugin).parameters.items())[ARGUMENTS:])
