"""What each method is, in the words of its own docstring."""

import inspect
from typing import NamedTuple

from ...db.frames import plain_rows, read_plugins
from .comparison import Comparison
from .selection import PLUGINS

_LONGEST_DOCSTRING = 1500


class Description(NamedTuple):
    kind: str
    name: str
    summary: str
    """The first paragraph of the docstring."""
    rest: str


def descriptions(comparison: Comparison) -> list[Description]:
    """Of the strategies, rivals and spaces of the counted runs, where the database has a docstring."""
    stored = {
        (plugin.kind, plugin.spec, plugin.fingerprint): plugin.docstring
        for plugin in plain_rows(read_plugins(comparison.database)[["kind", "spec", "fingerprint", "docstring"]])
    }
    runs, found = comparison.counted.sort_values("place", kind="stable"), []
    for column in PLUGINS:
        own = runs[~runs["rival"]] if column == "space" else runs
        for run in plain_rows(own.drop_duplicates(column)):
            kind = "rival" if run.rival else column
            spec = run.spec if run.rival or column == comparison.compared else run.fixed_spec
            if docstring := stored.get((kind, spec, getattr(run, f"{column}_fingerprint"))):
                summary, _, rest = inspect.cleandoc(docstring)[:_LONGEST_DOCSTRING].partition("\n\n")
                found.append(Description(kind, getattr(run, column), " ".join(summary.split()), rest))
    return found
