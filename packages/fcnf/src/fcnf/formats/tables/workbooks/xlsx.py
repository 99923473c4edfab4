"""What Office Open XML says beyond values: errors, formulas never computed, leading zeros and hidden rows."""

import posixpath
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

from fcnf.errors import note
from fcnf.formats.stamp import Stamp
from fcnf.formats.tables.workbooks.markup import Walker
from fcnf.formats.tables.workbooks.page import Page, padded_width, uncomputed

_TRUE = ("1", "true")
_DIGITS_OF_A_FLOAT = 15
# A sheet with none of these has nothing to tell: a formula, an error, a hidden row, a long integer, a cell far out,
# or a spelling of XML in which the others would be missed.
_SIGNS = (
    rb"<f[ >/]",
    rb't="e"',
    rb'hidden="[1t]',
    rb"<v>-?[0-9]{16}",
    rb' r="(?:[A-Z]{2}|[A-Z]?[0-9]{7})',
    rb":sheetData",
    rb"='",
)


def pages_of(archive: ZipFile, path: Path) -> list[Page]:
    parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

    def related(part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by id."""
        folder, name = posixpath.split(part)
        links = ElementTree.fromstring(read(posixpath.join(folder, "_rels", f"{name}.rels")))
        return {
            link["Id"]: (posixpath.basename(link["Type"]), posixpath.join(folder, link["Target"]))
            for link in (element.attrib for element in links)
        }

    def read(part: str) -> bytes:
        return archive.read(parts[posixpath.normpath(part).lstrip("/").lower()])

    main = dict(related("").values())["officeDocument"]
    book, links = ElementTree.fromstring(read(main)), related(main)
    widths = _padded_widths(read(styles)) if (styles := dict(links.values()).get("styles")) else {}
    settings = {name: value for found in book.iterfind("{*}calcPr") for name, value in found.items()}
    pages, formulas = [], 0
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        kind, part = links.get(next((value for name, value in sheet.items() if name.endswith("}id")), ""), ("", ""))
        if kind == "worksheet":
            pages.append(page := Page(sheet.attrib["name"]))
            content = read(part)
            if widths or any(re.search(sign, content) for sign in _SIGNS):
                (walker := _SheetWalker(page, widths)).walk(content)
                formulas += walker.formulas
                if settings.get("fullCalcOnLoad") in _TRUE:
                    page.cells |= walker.placeholders()
    if formulas and settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _TRUE:
        note(f"{path}: its formulas are calculated only on request, so their stored values may be out of date")
    return pages


def stamp_of(archive: ZipFile, path: Path) -> Stamp:
    """The workbooks of the first releases state only their creator and version."""
    try:
        facts = ElementTree.fromstring(archive.read("docProps/core.xml"))
    except (KeyError, ElementTree.ParseError):
        return Stamp()
    text = facts.findtext("{*}description", "")
    if facts.findtext("{*}creator") == "fcnf" and not text.startswith("fcnf"):
        text = f"fcnf format {facts.findtext('{*}version')}"
    return Stamp.read(text, str(path))


def _padded_widths(styles: bytes) -> dict[str, int]:
    """By the number of the style."""
    root = ElementTree.fromstring(styles)
    codes = {found.get("numFmtId"): found.get("formatCode", "") for found in root.iterfind("{*}numFmts/{*}numFmt")}
    widths = (padded_width(codes.get(style.get("numFmtId"), "")) for style in root.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): width for style, width in enumerate(widths) if width}


@cache
def _column_of(letters: str) -> int:
    return sum(26**place * (ord(letter) - ord("@")) for place, letter in enumerate(reversed(letters.upper()))) - 1


class _SheetWalker(Walker):
    def __init__(self, page: Page, padded_widths: Mapping[str, int]) -> None:
        self.formulas = 0
        self._page, self._padded_widths = page, padded_widths
        self._row = self._column = -1
        self._cell: Mapping[str, str] = {}
        self._parts: dict[str, str] = {}
        """The text of the cell's formula `f`, its value `v` and its inline string `is`."""
        self._open: str | None = None
        self._zeros: dict[tuple[int, int], str] = {}
        self._computed_columns: set[int] = set()

    def placeholders(self) -> dict[tuple[int, int], object]:
        """A program that cannot calculate stores 0 for each formula, and asks for a calculation on opening."""
        zeros = self._zeros.items()
        return {place: uncomputed(formula) for place, formula in zeros if place[1] not in self._computed_columns}

    def begin(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "c":
            self._cell, self._parts, self._column = attributes, {}, self._column + 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]) - 1, _column_of(letters)
        elif tag in ("f", "v", "is"):
            self._open, self._parts[tag] = tag, ""
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            if attributes.get("hidden") in _TRUE:
                self._page.hidden_rows.append(self._row)

    def text(self, text: str) -> None:
        if self._open:
            self._parts[self._open] += text

    def end(self, tag: str) -> None:
        if tag == self._open:
            self._open = None
        elif tag == "c" and self._parts:
            self._page.reach(self._row, self._column)
            if (cell := self._in_place_of_value()) is not None:
                self._page.cells[self._row, self._column] = cell

    def _in_place_of_value(self) -> object:
        kind, value = self._cell.get("t", "n"), self._parts.get("v", self._parts.get("is"))
        if (formula := self._parts.get("f")) is not None:
            self.formulas += 1
            if value is None or (not value and kind != "str"):
                return uncomputed(formula)
            if value in ("", "0", "0.0") and kind not in ("s", "b"):
                self._zeros[self._row, self._column] = formula
            else:
                self._computed_columns.add(self._column)
        if kind == "e":
            return value or "#N/A"
        if kind == "n" and value and value.removeprefix("-").isdigit():
            if value.isdigit() and (width := self._padded_widths.get(self._cell.get("s", "0"))):
                return value.zfill(width)
            return int(value) if len(value) > _DIGITS_OF_A_FLOAT else None
        return None
