"""The table of a Shapefile. A cell that is not what its column promises stays text, where GDAL would cut it."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

from fcnf_gis.files.entry import File
from fcnf_gis.files.text import Undecoded

_HEADER, _FIELD = struct.Struct("<4xIHH17xB2x"), struct.Struct("<11sc4xBB14x")
_CODE_PAGES = {
    "cp437": b"\x01\x0b\x0d\x0f\x11\x15\x18\x19\x1b",
    "cp850": b"\x02\x0a\x0e\x10\x12\x14\x16\x1a\x1d\x25\x37",
    "cp852": b"\x1f\x22\x23\x40\x64\x87",
    "cp857": b"\x6b\x88",
    "cp860": b"\x24",
    "cp861": b"\x67",
    "cp863": b"\x1c\x6c",
    "cp865": b"\x08\x17\x66",
    "cp866": b"\x26\x65",
    "cp737": b"\x6a\x86",
    "cp874": b"\x50\x7c",
    "cp932": b"\x13\x7b",
    "cp936": b"\x4d\x7a",
    "cp949": b"\x4e\x79",
    "cp950": b"\x4f\x78",
    "cp1250": b"\xc8",
    "cp1251": b"\xc9",
    "cp1252": b"\x03\x57\x58\x59",
    "cp1253": b"\xcb",
    "cp1254": b"\xca",
    "cp1257": b"\xcc",
}
"""The language marks of the header that stand for each encoding."""
_WHOLE = re.compile(rb"([-+]?[0-9]+)(?:\.0*)?")


@dataclass(frozen=True)
class Field:
    title: bytes
    span: slice
    convert: Callable[[bytes], object]


class Table:
    """Reads the header at once, and the rows on demand."""

    def __init__(self, file: File) -> None:
        self._file, start = file, file.start.ljust(_HEADER.size, b"\0")
        self.count, self._first, self._width, language = _HEADER.unpack_from(start)
        self.encoding = next((name for name, marks in _CODE_PAGES.items() if language in marks), None)
        self.fields, end = [], 1  # a row begins with the mark of deletion
        for at in range(_HEADER.size, min(self._first, len(start)) - _FIELD.size + 1, _FIELD.size):
            title, kind, width, decimals = _FIELD.unpack_from(start, at)
            if title.startswith(b"\r"):
                break
            span = slice(end, end := end + width)
            self.fields.append(Field(title.partition(b"\0")[0].rstrip(), span, _converter(kind, width, decimals)))
        if self._first < _HEADER.size or end > self._width:
            raise file.unreadable(f"{file.path.name} is damaged")

    def rows(self) -> dict[int, bytes]:
        """Returns the rows that are not marked as deleted, by their numbers."""
        content = self._file.path.read_bytes()[self._first :]
        if (found := len(content) // self._width) < self.count:
            raise self._file.unreadable(f"{self._file.path.name} is cut short, after {found:,} of {self.count:,} rows")
        rows = (content[row * self._width : (row + 1) * self._width] for row in range(self.count))
        return {number: row for number, row in enumerate(rows) if not row.startswith(b"*")}


def _converter(kind: bytes, width: int, decimals: int) -> Callable[[bytes], object]:
    if layout := {(b"I", 4): "<i", (b"B", 8): "<d"}.get((kind, width)):  # FoxPro's
        return lambda cell: struct.unpack(layout, cell)[0]
    number = _real if decimals else _number
    return {b"N": number, b"F": number, b"D": _date, b"L": _flag}.get(kind, _text)


def _text(cell: bytes) -> Undecoded | None:
    return Undecoded(cell.partition(b"\0")[0].strip(b" ")) or None


def _number(cell: bytes) -> object:
    if not (cell := cell.strip(b" \0")).strip(b"*"):  # stars are how an empty cell is written
        return None
    try:
        number = int(whole[1]) if (whole := _WHOLE.fullmatch(cell)) else float(cell)
    except ValueError:
        return _text(cell)
    return number if number == number else None


def _real(cell: bytes) -> object:
    """Returns a float, unless that would round a long id."""
    number = _number(cell)
    return float(number) if isinstance(number, int) and float(number) == number else number


def _date(cell: bytes) -> Undecoded | None:
    return _text(re.sub(rb"^(\d{4})(\d\d)(\d\d)$", rb"\1-\2-\3", cell.strip())) if cell.strip(b"0 ") else None


def _flag(cell: bytes) -> object:
    letter = cell.strip().upper()
    return letter in b"TY1" if letter in (b"T", b"Y", b"1", b"F", b"N", b"0") else _text(cell.strip(b"?"))
