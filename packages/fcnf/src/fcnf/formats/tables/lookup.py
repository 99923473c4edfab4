"""Finding millions of short texts among many names.

A hash table that is asked one text at a time waits for memory at each. This one is asked by whole arrays.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

LONGEST_NAME = 48
"""In bytes. Each eight cost another pass."""

_LOW_BYTES = np.array([256**count - 1 for count in range(9)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_SPARE_BITS = 2
_ROWS_AT_ONCE = 2**15


@dataclass(frozen=True, eq=False)
class Texts:
    """One after another, with no zero byte among them."""

    content: bytes
    offsets: NDArray[np.int64]

    def words(self, count: int, rows: slice = slice(None)) -> NDArray[np.uint64]:
        """The first `count` words of eight bytes of each text, filled up with zeros."""
        starts, stops = self.offsets[:-1][rows], self.offsets[1:][rows]
        part = self.content[starts[0] : stops[-1]] + bytes(8 * count + 8)
        at_each_byte: NDArray[np.uint64] = np.ndarray(len(part) - 7, "<u8", part, strides=(1,))
        lengths, starts = stops - starts, starts - starts[0]
        return np.stack(
            [
                at_each_byte[starts + skip] & _LOW_BYTES.take(lengths - skip, mode="clip")
                for skip in range(0, 8 * count, 8)
            ]
        )


class Lookup:
    """Names that lose their slot to another go to a smaller table, and so on."""

    def __init__(self, names: Texts) -> None:
        self._count = int(np.diff(names.offsets).max()) // 8 + 1  # so a longer text differs from every name
        self._words = names.words(self._count)
        self._tables: list[NDArray[np.int32]] = []
        waiting = np.arange(self._words.shape[1], dtype=np.int32)
        while len(waiting):
            self._tables.append(table := np.zeros(2 ** (len(waiting).bit_length() + _SPARE_BITS), np.int32))
            words = self._words.take(waiting, axis=1)
            slots = self._slots(words, len(self._tables) - 1)
            table[slots] = waiting
            np.minimum.at(table, slots, waiting)
            waiting = waiting[self._differ(words, table[slots])]

    def positions(self, texts: Texts) -> NDArray[np.int32]:
        """Of a name that is there twice, the first. -1 for a text that is no name."""
        found = np.full(len(texts.offsets) - 1, -1, np.int32)
        for first in range(0, len(found), _ROWS_AT_ONCE):
            words = texts.words(self._count, slice(first, first + _ROWS_AT_ONCE))
            rows = first + np.arange(words.shape[1])
            for level, table in enumerate(self._tables):
                found[rows] = candidates = table.take(self._slots(words, level))
                missed = np.flatnonzero(self._differ(words, candidates))
                rows, words = rows[missed], words.take(missed, axis=1)
            found[rows] = -1
        return found

    def _slots(self, words: NDArray[np.uint64], level: int) -> NDArray[np.int64]:
        mixed = np.full(words.shape[1], level, np.uint64)
        for word in words:
            mixed = (mixed ^ word) * _MIXER
            mixed ^= mixed >> np.uint64(29)
        return (mixed * _MIXER >> np.uint64(65 - len(self._tables[level]).bit_length())).view(np.int64)

    def _differ(self, words: NDArray[np.uint64], names: NDArray[np.int32]) -> NDArray[np.bool_]:
        return np.asarray((self._words.take(names, axis=1) != words).any(axis=0))
