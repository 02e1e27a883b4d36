"""Decide, at array speed, whether SciPy's Matrix Market parser can be trusted with a file's body.

That parser stops reading a number at the first character that does not fit and ignores the rest of the line, so
`1.5D-03`, `1,5` and an extra column pass silently. Here all lines are matched against the grammar at once. A set of
places in the text is a long integer with a bit for each byte, and each line has a cursor in one such set. A cursor that
meets the wrong character vanishes, and every one must arrive at its line's end.
"""

from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np

_CHUNK = 1 << 21

Places = np.ndarray


def count_plain_entries(data: bytes, start: int, *, indices: int, values: int, integers: bool) -> int | None:
    """How many lines of `indices` and `values` words follow `start`; None unless all others are blank.

    `start` must begin a line, and `data` must end one.
    """
    cuts = [start]
    while cuts[-1] < len(data):
        cuts.append(data.index(b"\n", min(cuts[-1] + _CHUNK, len(data) - 1)) + 1)

    def count(first: int, last: int) -> int | None:
        return _Lines(data, first, last).count_entries(indices, values, integers)

    with ThreadPoolExecutor(min(cpu_count() or 1, 4)) as pool:  # SciPy's parser runs in threads too
        counts = list(pool.map(count, cuts, cuts[1:]))
    return None if None in counts else sum(filter(None, counts))


class _Lines:
    def __init__(self, data: bytes, first: int, last: int) -> None:
        text = np.frombuffer(data, np.uint8)[first:last]
        flags = np.zeros(64 * (len(text) // 64 + 1), bool)

        def places(characters: bytes) -> Places:
            found = np.zeros(len(flags) // 64, np.uint64)
            for character in characters:
                if data.find(character, first, last) >= 0:
                    np.equal(text, character, out=flags[: len(text)])
                    found |= _packed(flags)
            return found

        self.end, self.carriage_return, self.blank = places(b"\n"), places(b"\r"), places(b" \t")
        self.sign, self.point, self.letter = places(b"+-"), places(b"."), places(b"eE")
        np.less(np.subtract(text, ord("0"), out=flags.view(np.uint8)[: len(text)]), 10, out=flags[: len(text)])
        self.digit = _packed(flags)
        self.start = _next(self.end)
        self.start[0] |= np.uint64(1)
        self.start[-1] ^= np.uint64(1 << len(text) % 64)  # no line follows the last end

    def count_entries(self, indices: int, values: int, integers: bool) -> int | None:
        cursors = _skip(self.start, self.blank)
        empty = _optional(cursors, self.carriage_return) & self.end
        for word in range(indices + values):
            if word:
                cursors = _some(cursors, self.blank)
            if word >= indices:
                cursors = _optional(cursors, self.sign)
            cursors = _some(cursors, self.digit) if word < indices or integers else self._real(cursors)
        cursors = _optional(_skip(cursors, self.blank), self.carriage_return)
        if not np.array_equal(cursors | empty, self.end):
            return None
        return int(np.count_nonzero(np.unpackbits(cursors.view(np.uint8))))

    def _real(self, cursors: Places) -> Places:
        whole = _optional(_some(cursors, self.digit), self.point)
        cursors = _skip(whole | (_next(cursors & self.point) & self.digit), self.digit)
        exponent = _some(_optional(_next(cursors & self.letter), self.sign), self.digit)
        return (cursors & ~self.letter) | exponent


def _packed(flags: np.ndarray) -> Places:
    return np.packbits(flags, bitorder="little").view("<u8")


def _next(cursors: Places) -> Places:
    moved = cursors << np.uint64(1)
    moved[1:] |= cursors[:-1] >> np.uint64(63)
    return moved


def _optional(cursors: Places, kind: Places) -> Places:
    return (cursors & ~kind) | _next(cursors & kind)


def _skip(cursors: Places, kind: Places) -> Places:
    """A sum carries each cursor past its run of `kind`. One that crosses 64 bytes may vanish, which errs safely."""
    total = cursors + kind
    total[1:] += (total < kind)[:-1]
    return total & ~kind


def _some(cursors: Places, kind: Places) -> Places:
    return _skip(cursors & kind, kind)
