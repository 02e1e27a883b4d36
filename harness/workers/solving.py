"""What a worker process does for a batch: one solve at a time, on the problem that it holds."""

import gc
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from ...problems import Problem
from ...problems.solving import solve_problem
from ...solver import ConvergenceWarning, InputError
from ...solver.settings import Settings
from . import rival_answer
from .limits import Failure
from .measurement import Measurement, measurement_of
from .memory import PeakMemory
from .method import Method, load_method

_held: list[Problem] = []


class Peak(NamedTuple):
    bytes: int
    left_behind: int


def hold(problem: Problem) -> None:
    _held[:] = [problem]


def load(method: Method) -> str:
    """Return the fingerprint of the code that will run, since an installed plugin is not sent along."""
    return _loaded(method)[1]


def solve(method: Method, settings: Settings, threads: int, diagnostics: bool = False) -> Measurement | Failure:
    report = rival_answer.Reporter(observed=diagnostics)
    call = _prepared(method, settings, report, diagnostics)
    try:
        with _undisturbed(threads):
            return rival_answer.timed(call, _held[0], settings.tol, report) if method.rival else measurement_of(call())
    except _refusals(method) as error:
        return _unsupported(error)


def peak(method: Method, settings: Settings, threads: int) -> Peak | Failure:
    call, memory = _prepared(method, settings, rival_answer.Reporter()), PeakMemory(with_children=method.rival)
    try:
        with _undisturbed(threads), memory.measuring():
            call()
    except _refusals(method) as error:
        return _unsupported(error)
    return Peak(memory.bytes, memory.left_behind)


def _prepared(
    method: Method, settings: Settings, report: rival_answer.Reporter, diagnostics: bool = False
) -> Callable[[], Any]:
    code, _ = _loaded(method)
    if method.rival:
        return code.prepared(_held[0], settings.tol, report=report, mem_max=settings.mem_max)
    return partial(solve_problem, _held[0], strategy=code, diagnostics=diagnostics, **asdict(settings))


def _refusals(method: Method) -> tuple[type[Exception], ...]:
    return (InputError, NotImplementedError) if method.rival else (InputError,)


def _unsupported(error: Exception) -> Failure:
    return Failure("unsupported", str(error) or "not implemented for this problem")


@contextmanager
def _undisturbed(threads: int) -> Iterator[None]:
    """By an earlier solve's garbage, or by the settings that a plugin has changed."""
    gc.collect()
    with _thread_pools().limit(limits=threads), warnings.catch_warnings(), np.errstate(**np.geterr()):
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _loaded(method: Method) -> tuple[Any, str]:
    loaded = load_method(method)
    _thread_pools.cache_clear()  # it may have brought a BLAS of its own
    gc.collect()
    gc.freeze()  # keeps the collection before each solve short
    return loaded
