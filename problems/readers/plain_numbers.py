"""Decide, at array speed, whether SciPy's Matrix Market parser can be trusted with a file's body.

That parser stops reading a number at the first character that does not fit and ignores the rest of the line, so
`1.5D-03`, `1,5` and an extra column pass silently. Here every character that is no digit is checked against the one
before it, which is enough to tell that each word is one whole number.
"""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np

_CHUNK = 1 << 18  # stays in the cache

_OTHER, _BLANK, _SIGN, _POINT, _LETTER, _EXPONENT_SIGN = range(6)
_KINDS = {**dict.fromkeys(b" \t\r\n", _BLANK), **dict.fromkeys(b"+-", _SIGN), **dict.fromkeys(b"eE", _LETTER)}
_KINDS[ord(".")] = _POINT
_KIND_OF_BYTE = bytes(_KINDS.get(byte, _OTHER) for byte in range(256))

# What a pair of neighbouring non-digits, with or without digits between them, amounts to.
_WRONG, _NOTHING, _ENDS_INDEX, _ENDS_INTEGER, _ENDS_REAL = range(5)
_PAIRS = {
    (_BLANK, False, _BLANK): _NOTHING,
    (_BLANK, False, _SIGN): _NOTHING,
    (_BLANK, True, _BLANK): _ENDS_INDEX,
    (_SIGN, True, _BLANK): _ENDS_INTEGER,
    (_LETTER, False, _EXPONENT_SIGN): _NOTHING,
    (_LETTER, True, _BLANK): _ENDS_REAL,
    (_EXPONENT_SIGN, True, _BLANK): _ENDS_REAL,
    **{(before, True, _LETTER): _NOTHING for before in (_BLANK, _SIGN)},
    # A point with digits on neither side is left to SciPy, which refuses it.
    **{(before, digits, _POINT): _NOTHING for before in (_BLANK, _SIGN) for digits in (False, True)},
    **{(_POINT, digits, _LETTER): _NOTHING for digits in (False, True)},
    **{(_POINT, digits, _BLANK): _ENDS_REAL for digits in (False, True)},
}
_MEANING_OF_PAIR = bytes(_PAIRS.get((code >> 4, bool(code & 8), code & 7), _WRONG) for code in range(256))


def count_plain_entries(data: bytes, start: int, *, indices: int, values: int, integers: bool) -> int | None:
    """How many entries of `indices` and `values` words follow `start`; None unless all are plain numbers.

    `data` must have a line end just before `start`, and at its end.
    """
    cuts = [start - 1]
    while cuts[-1] < len(data) - 1:
        cuts.append(data.index(b"\n", min(cuts[-1] + _CHUNK, len(data) - 1)))
    text = np.frombuffer(data, np.uint8)

    def count(first: int, last: int) -> int | None:
        words = _words(text[first : last + 1])
        if words is None or words.size % (indices + values) or (integers and (words == _ENDS_REAL).any()):
            return None
        if any((words[column :: indices + values] != _ENDS_INDEX).any() for column in range(indices)):
            return None
        return words.size // (indices + values)

    with ThreadPoolExecutor(min(cpu_count() or 1, 4)) as pool:  # SciPy's parser runs in threads too
        counts = list(pool.map(count, cuts, cuts[1:]))
    return None if None in counts else sum(filter(None, counts))


def _words(text: np.ndarray) -> np.ndarray | None:
    """What each word is, in a text that starts and ends with a blank."""
    no_digit = text - np.uint8(ord("0")) > 9
    places = np.flatnonzero(no_digit)
    kinds = np.frombuffer(bytearray(text.take(places)).translate(_KIND_OF_BYTE), np.uint8)
    before, after = kinds[:-1], kinds[1:]
    after += ((before == _LETTER) & (after == _SIGN)) * np.uint8(_EXPONENT_SIGN - _SIGN)
    digits_between = ~no_digit[1:].take(places[:-1])
    pairs = before * np.uint8(16) + digits_between * np.uint8(8) + after
    meanings = np.frombuffer(pairs.tobytes().translate(_MEANING_OF_PAIR), np.uint8)
    return meanings.compress(meanings > _NOTHING) if meanings.all() else None
