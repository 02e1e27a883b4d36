"""Where collection files are on this machine: the folders of LYAPBENCH_DATA, and the cache."""

import os
from collections.abc import Iterator
from pathlib import Path


def cache_folder() -> Path:
    if chosen := os.environ.get("LYAPBENCH_CACHE"):
        return Path(chosen).expanduser().absolute()
    import pooch

    return Path(pooch.os_cache("lyapbench"))


def data_folders() -> list[Path]:
    named = os.environ.get("LYAPBENCH_DATA", "").split(os.pathsep)
    return [Path(folder).expanduser().absolute() for folder in named if folder]


def local_files(name: str) -> Iterator[Path]:
    """The files called `name`, in any letter case, at any depth: the data folders' first, then the cache's."""
    visited = set()
    for root in (*data_folders(), cache_folder()):
        for folder, subfolders, files in os.walk(root, followlinks=True):
            if (real := os.path.realpath(folder)) in visited:  # links may form a loop
                subfolders.clear()
                continue
            visited.add(real)
            subfolders[:] = sorted(subfolder for subfolder in subfolders if not subfolder.startswith("."))
            found = (Path(folder, file) for file in sorted(files) if file.lower() == name.lower())
            yield from filter(Path.is_file, found)


def in_folder(path: Path, name: str) -> bool:
    return path.parent.name.lower() == name.lower()
