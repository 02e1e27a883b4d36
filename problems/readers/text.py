"""The one place where text is unpacked and decoded and its numbers are read."""

import bz2
import codecs
import gzip
import lzma
import math
import re
import zlib
from collections.abc import Iterator
from io import BytesIO, TextIOWrapper
from pathlib import Path

from ...solver.errors import InputError
from ..errors import one_line
from ..limits import check_memory

_PACKED = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # starts like UTF-16's, so it goes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKING_COPIES = 3  # of a file's text, with the matrix, while it is read
_SNIFFED = 4096

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_REAL = re.compile(rf"[+-]?{UNSIGNED}")
# Fortran drops the letter from an exponent of three digits: 1.5-103.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]*\.[0-9]+)([+-][0-9]{3})")


def read_text(path: Path) -> bytes:
    """A text file's content, unpacked, with no byte-order mark, in an encoding that extends ASCII."""
    data = _unpacked(path)
    if encoding := _wide_encoding(data):
        try:
            data = data.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(f"{path} is neither text nor a matrix file that can be read: {one_line(error)}") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data.removeprefix(codecs.BOM_UTF8)
    if data[257:262] == b"ustar":
        raise InputError(f"{path} is a tar archive; unpack it and name the matrix file")
    if b"\0" in data[:_SNIFFED]:
        raise InputError(
            f"{path} is in no known format: MATLAB, NumPy, or Matrix Market, Harwell-Boeing or a table as text"
        )
    if not data or data.isspace():
        raise InputError(f"{path} is empty")
    return data.removesuffix(b"\x1a")  # DOS's end-of-file mark


def numbered_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """The lines, whatever ends them, without their ends. Text that is not UTF-8 is taken as Latin-1."""
    # Latin-1 keeps every byte, so each line can be tried as UTF-8 on its own.
    for number, line in enumerate(TextIOWrapper(BytesIO(data), encoding="latin-1"), 1):
        if not line.isascii():
            line = _decoded(line).replace("\u2212", "-").replace("\ufeff", "").replace("\u200b", "")
        yield number, line.rstrip("\n")


def real_number(word: str) -> float:
    """A finite number as C or Fortran prints it. The ValueError for anything else says what is wrong."""
    if _REAL.fullmatch(word):
        value = float(word.lower().replace("d", "e"))
    elif match := _BARE_EXPONENT.fullmatch(word):
        value = float(f"{match[1]}e{match[2]}")
    elif word.lower().lstrip("+-") in ("nan", "inf", "infinity"):
        value = math.nan
    elif re.fullmatch(r"[+-]?[0-9.]*,[0-9.,]+(?:[eEdD][+-]?[0-9]+)?", word):
        raise ValueError(f"{quoted(word)} has a comma; write numbers with a decimal point and no thousands separator")
    else:
        raise ValueError(f"{quoted(word)} is not a number")
    if not math.isfinite(value):
        raise ValueError(f"{quoted(word)} is not a finite number")
    return value


def whole_number(word: str, what: str) -> int:
    """An index or count. Programs that hold everything as floats print them as 3.0 or 3.000e+00."""
    if word.isascii() and word.isdigit() and len(word) < 100:
        return int(word)
    if _REAL.fullmatch(word) and (value := real_number(word)).is_integer() and value >= 0:
        return int(value)
    raise ValueError(f"{what} {quoted(word)} is not a whole number of at least 0")


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "…")


def at_line(path: Path, number: int, cause: object) -> InputError:
    return InputError(f"{path}, line {number}: {cause}")


def _unpacked(path: Path) -> bytes:
    check_memory(str(path), _WORKING_COPIES * path.stat().st_size)
    data = path.read_bytes()
    opener = next((opener for signature, opener in _PACKED.items() if data.startswith(signature)), None)
    if opener is None:
        return data
    unpacked = BytesIO()
    try:
        with opener(BytesIO(data)) as file:  # type: ignore[operator]
            while block := file.read(1 << 24):
                unpacked.write(block)
                check_memory(f"{path}, unpacked,", _WORKING_COPIES * unpacked.tell())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{path} is a damaged or incomplete compressed file: {one_line(error)}") from None
    return unpacked.getvalue()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with every ASCII character.
    start = data[:_SNIFFED]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _decoded(latin1: str) -> str:
    try:
        return latin1.encode("latin-1").decode()
    except UnicodeDecodeError:
        return latin1
