"""CSV and TSV files."""

import csv
import io
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import cast

import numpy as np

from fcnf.errors import InputError
from fcnf.formats.deadline import paced
from fcnf.formats.encoding import read_utf8
from fcnf.formats.files import replacing
from fcnf.formats.source import DecimalMark
from fcnf.formats.suffixes import suffix_of
from fcnf.formats.tables.cells import readings
from fcnf.formats.tables.column import Column
from fcnf.formats.tables.formulas import MAY_BE_GUARDED, guarded, unguarded
from fcnf.formats.tables.grid import HEADER_ROWS, Body, Grid, find_header
from fcnf.formats.tables.headers import ARCS, FACTORS, NODES, PLACES, SIZES
from fcnf.formats.tables.sheets import Sheet

LARGE = 2**19
"""From this many bytes on, Arrow saves more time than it takes to load."""

_SEPARATORS = ",;\t|"
_SAMPLE = 2**16
_PLAIN_WORDS = re.compile(r"[\w ]*")
_NEEDS_QUOTES = re.compile(r'^ |[,;\t|"\r\n]')


def read_grid(path: Path, encoding: str | None = None) -> Grid:
    content = read_utf8(path, encoding).replace(b"\0", b"").rstrip(b"\x1a")
    if content.startswith(b"```"):  # copied from a Markdown page, fences and all
        content = content.rstrip().removesuffix(b"```")
    sample = content[:_SAMPLE].decode(errors="ignore")
    separator = _separator(sample, "\t" if suffix_of(path) in (".tsv", ".tab") else ",")
    mark: DecimalMark | None = "point" if separator == "," else None
    if len(content) >= LARGE and _is_regular(content, separator):
        rows = _rows(str(path), content, separator, HEADER_ROWS)
        return _LargeGrid(str(path), rows, separator=separator, usual_mark=mark, content=content)
    return Grid(str(path), _rows(str(path), content, separator), separator=separator, usual_mark=mark)


@dataclass(frozen=True, eq=False, kw_only=True)
class _LargeGrid(Grid):
    """Its `rows` are only the first few, among which the header is."""

    content: bytes

    def below(self, header: int) -> Body:
        from fcnf.formats.tables.arrow import read_columns

        separator, content, start = str(self.separator), self.content, 0
        for _ in range(sum(1 + "".join(map(str, row)).count("\n") for row in self.rows[: header + 1])):
            start = content.find(b"\n", start) + 1 or len(content)
        found = read_columns(content, start, separator, len(self.rows[header]), trim=b" " in content)
        if found is None:
            return Grid(self.place, _rows(self.place, content, separator)).below(header)
        columns: list[Column] = list(found)
        for position, column in enumerate(found if b"'" in content else ()):
            if column.has_match(MAY_BE_GUARDED):
                columns[position] = Column([unguarded(str(cell)) for cell in paced(column.tolist())])
        body = Body(header + 1 + np.arange(len(columns[0])), columns, np.full(len(columns[0]), len(columns)))
        blank = np.flatnonzero(columns[0].blank())
        for other in columns[1:]:
            blank = blank[other.take(blank).blank()]
        return body.without(blank)


def release_memory() -> None:
    """Arrow keeps what it has freed, which after a large table is as much as the model takes."""
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()


def _is_regular(content: bytes, separator: str) -> bool:
    """Whether quotation marks only enclose whole cells, none with a space first. Then all readers of CSV agree."""
    if b'"' not in content:
        return True
    letters = np.frombuffer(b"\n" + content + b"\n", np.uint8)
    quotes = np.flatnonzero(letters == ord('"'))
    before, after = letters[quotes[::2] - 1], letters[quotes[1::2] + 1]
    is_edge = np.isin(np.arange(256), list(f'{separator}\n"'.encode()))
    has_space_first = ((letters[quotes[::2] + 1] == ord(" ")) & (before != ord('"'))).any()
    return len(before) == len(after) and bool(is_edge[before].all() and is_edge[after].all() and not has_space_first)


def _rows(place: str, content: bytes, separator: str, most: int | None = None) -> list[list[str]]:
    rows: list[list[str]] = []
    lines = (line.decode(errors="surrogatepass") for line in io.BytesIO(content))
    try:
        with _cells_of_any_length():
            rows.extend(paced(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), most)))
    except csv.Error as error:
        raise InputError(
            f"{place}, row {len(rows) + 1}: a quotation mark is not closed where it should be ({error})"
        ) from None
    return [list(map(unguarded, row)) for row in paced(rows)] if b"'" in content else rows


@contextmanager
def _cells_of_any_length() -> Iterator[None]:
    """The limit belongs to the whole process."""
    limit = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(limit)


def _separator(sample: str, usual: str) -> str:
    """The one that a first line `sep=;` names, or else the one that brings out the most known columns."""
    if named := re.match(r'"?sep=([,;\t|])', sample):
        return named[1]

    def merit(separator: str) -> tuple[int, int, bool]:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), HEADER_ROWS))
        known = max(find_header(rows, vocabulary)[0] for vocabulary in (ARCS, NODES, SIZES, FACTORS, PLACES))
        return known, 0 if known else sample.count(separator), separator == usual

    candidates = [separator for separator in _SEPARATORS if separator == usual or separator in sample]
    with _cells_of_any_length():
        return usual if len(candidates) == 1 else max(candidates, key=merit)


def write_sheets(sheets: Mapping[Path, Sheet]) -> None:
    """No file is replaced until all are written."""
    with ExitStack() as files:
        for path, sheet in sheets.items():
            separator = "\t" if suffix_of(path) in (".tsv", ".tab") else ","
            columns = ([_text(title, separator), *_texts(column, separator)] for title, column in sheet.items())
            content = "\r\n".join([*map(separator.join, zip(*columns, strict=True)), ""])
            file = files.enter_context(replacing(path))
            # Without a byte-order mark, Excel takes UTF-8 for the local code page.
            file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", "replace"))
            file.flush()


def _texts(cells: Sequence[object], separator: str) -> Iterable[str]:
    """A column of one type has each of its values spelt once, and one of plain words needs no spelling."""
    kinds = set(map(type, cells))
    words = cast(Sequence[str], cells)
    if kinds == {str} and _PLAIN_WORDS.fullmatch("".join(words)) and "\n " not in "\n".join(["", *words]):
        return words
    if kinds - {type(None)} in ({float}, {bool}, {str}, set()):
        return map({cell: _text(cell, separator) for cell in set(cells)}.__getitem__, cells)
    return (_text(cell, separator) for cell in cells)


def _text(cell: object, separator: str) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        text = repr(float(cell) + 0.0).removesuffix(".0")
        could_be_thousands = separator != "," and len(set(readings(text).values())) > 1
        return f"{text}0" if could_be_thousands else text
    if (text := str(cell)).isalnum():
        return text
    text = guarded(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
