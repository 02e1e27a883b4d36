"""How numbers and users' names are written, in every medium."""

import hashlib
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Only the value of an option can have a sign, a point or an exponent.
_NUMBER = re.compile(r"((?<==)[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+)")


def significant(value: float) -> str:
    """Three digits, or all that stand before the point."""
    decimals = 2 - math.floor(math.log10(abs(float(f"{value:.3g}")))) if value else 0
    return f"{value:.{max(decimals, 0)}f}"


def ratio(value: float) -> str:
    if 0 < value < 1e-3 or value >= 1e5:
        return tolerance(float(f"{value:.1e}"))
    return f"{value:.2f}" if 0.1 <= value < 9.995 else significant(value)


def count(value: float) -> str:
    """A count, or a mean of counts."""
    return f"{value:.1f}".removesuffix(".0")


def two_digits(value: float) -> str:
    return f"{value:.1e}"


def duration(seconds: float) -> str:
    return f"{significant(seconds * 1e3)} ms" if seconds < 0.9995 else f"{significant(seconds)} s"


def size(nbytes: float) -> str:
    scale, unit = (1e9, "GB") if nbytes >= 999.5e6 else (1e6, "MB") if nbytes >= 999.5e3 else (1e3, "kB")
    return f"{significant(nbytes / scale)} {unit}"


def tolerance(value: float) -> str:
    mantissa, exponent = f"{value:.12e}".split("e")
    return f"{float(mantissa):.12g}e{int(exponent)}"


def scientific(value: float) -> str:
    """For a tick: 10⁻⁶ or 3·10⁻⁶, and plain digits for what is near 1."""
    mantissa, exponent = tolerance(value).split("e")
    power = "10" + exponent.translate(_SUPERSCRIPTS)
    return f"{value:g}" if 0.1 <= value < 1000 else power if mantissa == "1" else f"{mantissa}·{power}"


def span(low: str, high: str) -> str:
    """A range of two written values, with their unit once if they share it."""
    number, _, unit = low.partition(" ")
    return f"{number if high.endswith(f' {unit}') else low}–{high}"


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listed(names: Iterable[str]) -> str:
    """Joined by semicolons where the names themselves hold commas, as specs do."""
    names = list(names)
    return ("; " if any("," in name for name in names) else ", ").join(names)


def joined(*phrases: str) -> str:
    """Those that are not empty."""
    return ", ".join(filter(None, phrases))


def in_a_row(phrases: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:8]


def shortened(name: str, length: int) -> str:
    """Without its middle if it is too long; a digest keeps names apart that differ only there."""
    if len(name) <= length:
        return name
    kept = (length - 6) // 2
    return f"{name[:kept]}…{digest(name)[:4]}…{name[-kept:]}"


def slug(name: str) -> str:
    """A piece of a file name that is harmless to any file system, URL and \\includegraphics."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    return re.sub(r"[^a-z0-9_]+", "-", letters)[-48:].strip("-") or "problem"


def natural_order(name: str) -> list[Any]:
    """A sort key that puts N=20 before N=100, and weight=0.15 before weight=0.2."""
    return [float(part) if i % 2 else part for i, part in enumerate(_NUMBER.split(name))]
