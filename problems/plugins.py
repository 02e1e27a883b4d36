"""Generators, found through the `lyapbench.problems` entry points or in a file."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from ..plugins.loading import ImportFailure, Plugin, load_plugin
from ..plugins.spec import Value, format_spec
from ..solver.errors import InputError
from .errors import GeneratorError, one_line
from .matrices import as_matrix
from .model import Model, Part

GROUP = "lyapbench.problems"


def load_generator(spec: str, *, also_valid: tuple[str, ...] = ()) -> Plugin:
    try:
        plugin = load_plugin(spec, group=GROUP, noun="problem", also_valid=also_valid)
    except ImportFailure as error:
        raise GeneratorError(one_line(error)) from error
    try:
        inspect.signature(plugin.value)
    except (TypeError, ValueError) as error:
        raise GeneratorError(f"problem {plugin.name} failed to load: {one_line(error)}") from error
    return plugin


def describe(name: str) -> tuple[str, str]:
    """A generator's spec with its defaults, and the first line of its docstring."""
    generator = load_generator(name).value
    options = {
        key: "..." if parameter.default is parameter.empty else parameter.default
        for key, parameter in inspect.signature(generator).parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }
    return format_spec(name, None, options), (inspect.getdoc(generator) or "").partition("\n")[0]


def generate(name: str, generator: Callable[..., Any], options: Mapping[str, Value]) -> Model:
    """Call a generator, which returns A, (A, C) or (A, C, E)."""
    try:
        result = generator(**options)
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise GeneratorError(f"problem {name} raised {type(error).__name__}: {one_line(error)}") from error
    try:
        return as_model(name, result)
    except InputError as error:
        raise GeneratorError(f"problem {name} returned what cannot be used: {error}") from error


def as_model(name: str, matrices: Any) -> Model:
    """The model of A, (A, C) or (A, C, E)."""
    values = matrices if isinstance(matrices, tuple) else (matrices,)
    if not 1 <= len(values) <= 3 or values[0] is None:
        raise InputError(f"{name} must be A, (A, C) or (A, C, E)")
    parts = {
        letter: Part(as_matrix(value, f"the {letter} of {name}"), f"the {letter} of {name}")
        for letter, value in zip("ACE", values, strict=False)
        if value is not None
    }
    model = Model(parts["A"], parts.get("E"), C=parts.get("C"))
    n = model.A.matrix.shape[0]
    if model.C and (model.C.matrix.shape[0] != n or not model.C.matrix.shape[1]):
        raise InputError(f"{model.C.origin} must have {n} rows and at least one column")
    return model
