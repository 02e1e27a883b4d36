"""Find plugins through entry points."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from .errors import InputError, unknown_name


@cache
def installed(group: str) -> dict[str, list[EntryPoint]]:
    """The entry points of `group` by name. A name with several is a clash."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: (entry.name, entry.value)):
        same_name = found.setdefault(entry.name, [])
        if entry.value not in (other.value for other in same_name):
            same_name.append(entry)
    return found


def find(group: str, name: str, *, what: str, also_valid: tuple[str, ...] = ()) -> EntryPoint:
    """The one entry point called `name`, not yet imported."""
    found = installed(group)
    if name not in found:
        raise unknown_name(what, name, [*found, *also_valid])
    if len(found[name]) > 1:
        owners = " and ".join(f"{package_of(entry)} ({entry.value})" for entry in found[name])
        raise InputError(f"the {what} name {name!r} is registered by both {owners}; uninstall or rename one")
    return found[name][0]


def is_built_in(entry: EntryPoint) -> bool:
    return entry.module.partition(".")[0] == "lyapbench"


def has_built_in(group: str, name: str) -> bool:
    return any(map(is_built_in, installed(group).get(name, ())))


def package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
