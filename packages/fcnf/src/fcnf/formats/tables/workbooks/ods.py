"""What an OpenDocument spreadsheet says beyond values: errors, formulas never computed, merged cells and the like."""

import re
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from zipfile import ZipFile

from fcnf.formats.tables.grid import Area
from fcnf.formats.tables.workbooks.markup import Walker
from fcnf.formats.tables.workbooks.page import Page, uncomputed

_CELLS = ("table-cell", "covered-table-cell")


def pages_of(archive: ZipFile, path: Path) -> list[Page]:
    (walker := _BookWalker(path)).walk(archive.read("content.xml"))
    return walker.pages


class _BookWalker(Walker):
    """Equal rows and equal cells are stored once, with a count."""

    def __init__(self, path: Path) -> None:
        self.pages: list[Page] = []
        self._path = path
        self._rows = self._columns = range(0)
        self._cell: Mapping[str, str] = {}
        self._shown = ""
        self._is_hidden = self._in_comment = self._has_paragraph = False

    def begin(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._shown, self._has_paragraph = attributes, "", False
            self._columns = _after(self._columns, attributes.get("table:number-columns-repeated"))
        elif tag == "p":
            self._has_paragraph = True
        elif tag == "table-row":
            self._rows, self._columns = _after(self._rows, attributes.get("table:number-rows-repeated")), range(0)
            self._is_hidden = attributes.get("table:visibility", "visible") != "visible"
        elif tag == "table":
            self.pages.append(Page(attributes.get("table:name", "")))
            self._rows = range(0)
        elif tag == "annotation":
            self._in_comment = True

    def text(self, text: str) -> None:
        if not self._in_comment:
            self._shown += text

    def end(self, tag: str) -> None:
        if tag == "annotation":
            self._in_comment = False
        elif tag in _CELLS and (self._shown.strip() or self._cell.keys() & {"office:value-type", "table:formula"}):
            self._take_cell(self.pages[-1])

    def _take_cell(self, page: Page) -> None:
        row, column = self._rows[0], self._columns[0]
        page.reach(self._rows[-1], self._columns[-1])
        page.require_modest_size(self._path)
        if self._is_hidden and row not in page.hidden_rows[-len(self._rows) :]:
            page.hidden_rows += self._rows
        down, across = (int(self._cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            page.merged.append(Area(range(row, row + down), range(column, column + across)))
        if (cell := self._in_place_of_value()) is not None:
            page.cells |= dict.fromkeys(product(self._rows, self._columns), cell)

    def _in_place_of_value(self) -> object:
        kind, shown, formula = self._cell.get("office:value-type"), self._shown.strip(), self._cell.get("table:formula")
        if self._cell.get("calcext:value-type") == "error" or (formula and re.fullmatch(r"#[A-Z].*|Err:\d+", shown)):
            return shown or "#N/A"
        # LibreOffice gives no kind to a formula that computed an empty text, but does give it a paragraph.
        if formula and kind is None and not self._has_paragraph:
            return uncomputed(formula.removeprefix("of:"))
        is_padded = re.fullmatch("0[0-9]+", shown) and (shown.lstrip("0") or "0") == self._cell.get("office:value")
        return shown if is_padded or (kind is None and shown) else None


def _after(places: range, count: str | None) -> range:
    return range(places.stop, places.stop + int(count or 1))
