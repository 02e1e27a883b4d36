"""`lyapbench check-strategy`: try a strategy or a space before a sweep does."""

from typing import Annotated

import typer

from ..plain_text import cell


def check_strategy(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="As in pmr:weight=0.5 or mine.py:half_harmonic.")],
    is_space: Annotated[bool, typer.Option("--space", help="It is a space, even if its first step fails.")] = False,
) -> None:
    """Try a strategy or a space on small cases, and say what is wrong.

    Exit code 1 if it has a fault.
    """
    from threadpoolctl import threadpool_limits

    from ...solver import StrategyError
    from ..checks.strategy_checks import check, load_either

    try:
        plugin = load_either(spec, is_space)
    except StrategyError as error:
        _print("import", "FAULT", str(error))
        raise typer.Exit(1) from None
    faults = 0
    with threadpool_limits(1):  # threads only slow matrices this small
        for finding in check(plugin):
            _print(*finding)
            faults += finding.grade == "FAULT"
    print(f"\n{cell(plugin.spec)}: {faults or 'no'} {'fault' if faults == 1 else 'faults'}")
    if faults:
        raise typer.Exit(1)


def _print(check: str, grade: str, text: str) -> None:
    label = f"{grade:<8}{check:<20}"
    print(label + f"\n{' ' * len(label)}".join(map(cell, text.splitlines())), flush=True)
