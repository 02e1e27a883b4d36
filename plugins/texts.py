"""A plugin's source files as text, to be stored and written out again. Nothing here runs them."""

import io
import sys
import tokenize
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import decode_source
from pathlib import PurePosixPath, PureWindowsPath

from .sources import SourceFile, outline


def texts_of(modules: Mapping[str, SourceFile]) -> dict[str, str]:
    """By the path from which each module is imported. Compiled ones are left out."""
    return {
        name.replace(".", "/") + ("/__init__.py" if file.is_package else ".py"): decoded(file.content)
        for name, file in sorted(modules.items())
        if not file.is_compiled
    }


def decoded(content: bytes) -> str:
    try:
        return decode_source(content)
    except (SyntaxError, UnicodeDecodeError):  # its import will say what is wrong
        return content.decode(errors="replace")


def encoded(text: str) -> bytes:
    """In the encoding that its first lines declare."""
    with suppress(SyntaxError, UnicodeError, LookupError):
        return text.encode(tokenize.detect_encoding(io.BytesIO(text.encode()).readline)[0])
    return text.encode()


def stays_inside(name: str) -> bool:
    """Whether a stored name is that of a Python file below the folder that it is joined to, on every system."""
    parts = name.split("/")
    is_plain = all(part.strip(". ") and part.isprintable() and not set(part) & set("\\:") for part in parts)
    return is_plain and PurePosixPath(name).suffix == ".py" and not PureWindowsPath(name).anchor


def libraries_in(files: Mapping[str, str]) -> set[str]:
    """The packages that these files import, other than themselves and the standard library."""
    imports = (one for text in files.values() for one in outline(encoded(text)).imports if not one.level)
    own = {name.partition("/")[0].removesuffix(".py") for name in files}
    return {one.target.partition(".")[0] for one in imports} - own - sys.stdlib_module_names
