"""docs/reference.md has every public name, with the arguments that it really takes."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")
SECTIONS = {text.partition("\n")[0]: text for text in PAGE.split("\n## ")[1:]}
PACKAGES = [f"lyapbench.{name}" for name in ("solver", "problems", "db", "reports", "harness")]


def _is_private(name):
    """GROUP and NOUN are how a class of plugins describes itself to the loader."""
    return name.startswith("_") or name in ("GROUP", "NOUN")


def parts_of(value):
    """The arguments of a function, or the attributes of a class."""
    if inspect.isclass(value):
        return {name for name in (*vars(value), *inspect.get_annotations(value)) if not _is_private(name)}
    return {name for name, each in inspect.signature(value).parameters.items() if each.kind is not each.VAR_KEYWORD}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_name_argument_and_attribute_is_there(package):
    module = import_module(package)
    quoted = re.findall(r"`([^`\n]+)`", SECTIONS[package])
    assert set(module.__all__) <= {text.partition("(")[0] for text in quoted}
    words = set(re.findall(r"\w+", " ".join(quoted)))
    assert {(name, part) for name in module.__all__ for part in parts_of(getattr(module, name)) - words} == set()


@pytest.mark.parametrize("package", PACKAGES)
def test_the_signatures_are_true(package):
    module = import_module(package)
    functions = SECTIONS[package].split("### `Projection`")[0]
    written = re.findall(r"^\| `(\w+)\((.*?)\)` \|", functions, re.MULTILINE)
    assert written
    for name, text in written:
        real = inspect.signature(getattr(module, name)).parameters
        arguments = ast.parse(f"lambda {text}: 0", mode="eval").body.args
        assert [each.arg for each in arguments.args] == list(real)[: len(arguments.args)], name
        defaults = zip(
            [*reversed(arguments.kwonlyargs), *reversed(arguments.args)],
            [*reversed(arguments.kw_defaults), *reversed(arguments.defaults)],
            strict=False,
        )
        for argument, default in defaults:
            assert real[argument.arg].default == ast.literal_eval(default), (name, argument.arg)
