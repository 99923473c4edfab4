"""A column of cells. What is done to every cell is done here, so that a large file can do it in bulk."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from fcnf.formats.deadline import paced
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.cells import is_blank
from fcnf.formats.tables.lookup import LONGEST_NAME, Lookup, Texts
from fcnf_core import Floats, Mask

Rows: TypeAlias = NDArray[np.integer]

BEYOND_DOUBT = r"(?m)^[+-]?(?:(?:0[0-9]*|[0-9]{4,})?[.,]|[0-9]*[.,](?:[0-9]{0,2}(?:[eE]|$)|[0-9]{4}))"
"""Finds a plain number whose point or comma could not be marking thousands."""


@dataclass(frozen=True, eq=False)
class Plain:
    """Numbers as a program writes them: digits, with at most a sign, one decimal mark and an exponent."""

    values: Floats
    """NaN where the cell is empty."""
    mark: DecimalMark | None = None
    is_evident: bool = False
    """Whether some number shows that the mark is a decimal one."""


class Names:
    def __init__(self, names: list[str]) -> None:
        self.names = names

    @cached_property
    def position(self) -> dict[str, int]:
        """Of a name that is there twice, the first."""
        return dict(zip(reversed(self.names), range(len(self.names) - 1, -1, -1), strict=True))

    @cached_property
    def texts(self) -> Texts:
        """Names hold no line feeds."""
        content = "\n".join([*self.names, ""]).encode(errors="surrogatepass")
        ends = np.flatnonzero(np.frombuffer(content, np.uint8) == ord("\n")) - np.arange(len(self.names))
        return Texts(content.replace(b"\n", b""), np.append(0, ends).astype(np.int64))

    @cached_property
    def lookup(self) -> Lookup | None:
        return Lookup(self.texts) if self.names and np.diff(self.texts.offsets).max() <= LONGEST_NAME else None


class Column:
    def __init__(self, cells: Sequence[object]) -> None:
        self._cells = cells

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, row: int) -> object:
        return self._cells[row]

    def tolist(self) -> list[object]:
        return list(self._cells)

    def take(self, rows: Rows) -> "Column":
        return Column([self._cells[row] for row in rows.tolist()])

    def blank(self) -> Mask:
        return np.fromiter(map(is_blank, paced(self._cells)), np.bool_, len(self))

    def coded(self) -> tuple[list[object], Rows]:
        """The cells without repeats of text, in the order in which they first come, and each row's place among them."""
        if not set(map(type, self._cells)) <= {str, type(None)}:
            return self.tolist(), np.arange(len(self))
        code: dict[object, int] = {}
        codes = np.array([code.setdefault(cell, len(code)) for cell in paced(self._cells)], np.intp)
        return list(code), codes

    def positions_among(self, names: Names) -> Rows:
        """Of the cells that are exactly one of the names, and -1 for the rest."""
        position = names.position
        return np.array([position.get(cell, -1) if type(cell) is str else -1 for cell in paced(self._cells)], np.int32)

    def plain(self) -> Plain | None:
        """The numbers, if all are plain."""
        kinds = set(map(type, self._cells)) - {type(None)}
        try:
            if kinds <= {int, float}:
                values = np.array(self._cells, np.float64)
                return Plain(values) if np.isnan(values).sum() == self._cells.count(None) else None
            if kinds != {str}:
                return None
            text = "\n".join(str(cell or "").strip(" ") for cell in self._cells)
            if not is_plain(text.encode().replace(b"\n", b"")) or text.count("\n") >= len(self):
                return None
            values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
        except (ValueError, OverflowError):
            return None
        mark = decimal_mark(text.encode())
        return Plain(values, mark, mark is not None and re.search(BEYOND_DOUBT, text) is not None)


def is_plain(text: bytes) -> bool:
    """Whether the text has only the characters of plain numbers and of `inf`, with one kind of decimal mark."""
    return not (text.translate(None, b"0123456789.,-+eEinf") or (b"." in text and b"," in text))


def decimal_mark(text: bytes) -> DecimalMark | None:
    return "point" if b"." in text else "comma" if b"," in text else None
