"""Expand a study into batches, checking all that can be checked before anything runs."""

import math
import uuid
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from ...solver.settings import Settings
from ..workers.method import Method
from .batch import Batch, Repeats, Task
from .cases import Case, Cases
from .methods import Methods
from .study import Grid, Study, check_size, located_at


def plan(study: Study, cases: Cases, methods: Methods) -> tuple[list[Batch], list[str]]:
    """Every run that the study asks for, once. With it comes what the user should know of the problems."""
    check_size(sum(map(_size, study.grids)))
    # Every spec is checked before the first problem is built, which may take long.
    for grid in study.grids:
        with located_at(grid.places.get("problems")):
            for source in grid.problems:
                cases.check(source, grid.limits)
    compared = [_methods(grid, methods) for grid in study.grids]

    plan_id = uuid.uuid4().hex
    batches: dict[tuple[Case, Settings, int], Batch] = {}
    remarks: dict[str, None] = {}
    for grid, its_methods in zip(study.grids, compared, strict=True):
        for case, settings in product(list(_cases(grid, cases, remarks)), grid.settings):
            batch = Batch(
                study=study.name,
                plan=plan_id,
                case=case,
                settings=settings,
                threads=grid.threads,
                repeats=Repeats(1, grid.budget) if grid.repeats == "auto" else Repeats(grid.repeats, None),
                limits=grid.limits,
                baseline=its_methods[0],
                tasks=tuple(Task(method, grid.diagnostics) for method in its_methods),
            )
            key = (case, settings, grid.threads)
            batches[key] = _merged(batches[key], batch) if key in batches else batch

    notes: dict[str, str] = {}
    for case, _, _ in batches:
        if case.notes:
            notes.setdefault(case.spec, f"{case.spec}: {case.notes}")
    return list(batches.values()), [*notes.values(), *remarks]


def _size(grid: Grid) -> int:
    axes = (grid.problems, grid.ranks, grid.settings, grid.seeds, {grid.baseline, *grid.strategies, *grid.rivals})
    return math.prod(len(axis) or 1 for axis in axes)


def _methods(grid: Grid, methods: Methods) -> list[Method]:
    """The baseline comes first."""
    with located_at(grid.places.get("strategies")):
        found = [methods.find(source, grid.limits, "strategy") for source in grid.strategies]
    with located_at(grid.places.get("rivals")):
        found += [methods.find(source, grid.limits, "rival") for source in grid.rivals]
    with located_at(grid.places.get("baseline")):
        return list(dict.fromkeys([methods.find_baseline(grid.baseline, grid.limits), *found]))


def _cases(grid: Grid, cases: Cases, remarks: dict[str, None]) -> Iterator[Case]:
    for source, rank in product(grid.problems, grid.ranks or (None,)):
        for seed in grid.seeds:
            with located_at(grid.places.get("problems")):
                case = cases.build(source, rank, seed, grid.limits)
            yield case
            if not case.seeded:
                if not case.failure and len(grid.seeds) > 1:
                    remarks[f"{case.spec}: the seed has no effect, so only seed {seed} runs; see rhs=random"] = None
                break


def _merged(first: Batch, second: Batch) -> Batch:
    """Two grids overlap: one batch gives both what they ask for."""
    diagnostics: dict[Method, bool] = {}
    for task in (*first.tasks, *second.tasks):
        diagnostics[task.method] = diagnostics.get(task.method, False) or task.diagnostics
    tasks = tuple(Task(method, wanted) for method, wanted in diagnostics.items())
    return replace(first, tasks=tasks, repeats=first.repeats.covering(second.repeats))
