"""Read a file's matrices. The format is told from the content, not the name."""

from pathlib import Path

from .contents import Contents


def read(path: Path) -> Contents:
    with path.open("rb") as file:
        start = file.read(10)
    if start == b"MATLAB 7.3":
        from .matlab73 import read_matlab73

        return read_matlab73(path)
    from .matlab import read_matlab

    return read_matlab(path)
