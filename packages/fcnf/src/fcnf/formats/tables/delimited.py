"""CSV and TSV files."""

import csv
import io
import re
from collections.abc import Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

from fcnf.errors import InputError
from fcnf.formats.encoding import read_text
from fcnf.formats.files import replacing
from fcnf.formats.suffixes import suffix_of
from fcnf.formats.tables.cells import readings
from fcnf.formats.tables.headers import ARCS, NODES
from fcnf.formats.tables.sheets import Sheet
from fcnf.formats.tables.table import HEADER_ROWS, Grid, find_header

_SEPARATORS = ",;\t|"
_SAMPLE = 2**16
# A spreadsheet runs text that begins like a formula. An apostrophe before it keeps it text, and is taken off again.
_LIKE_A_FORMULA = re.compile(r"'*[\t\r ]*[=+\-@].", re.DOTALL)


def read_grid(path: Path, encoding: str | None = None) -> Grid:
    text = read_text(path, encoding).replace("\0", "").rstrip("\x1a")
    if text.startswith("```"):  # copied from a Markdown page, fences and all
        text = text.rstrip().removesuffix("```")
    separator = _separator(text[:_SAMPLE], "\t" if suffix_of(path) in (".tsv", ".tab") else ",")
    rows: list[list[str]] = []
    try:
        rows.extend(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error as error:
        raise InputError(
            f"{path}, row {len(rows) + 1}: a quotation mark is not closed where it should be ({error})"
        ) from None
    if "'" in text:
        rows = [[cell[1:] if cell[:1] == "'" and _LIKE_A_FORMULA.match(cell) else cell for cell in row] for row in rows]
    return Grid(str(path), rows, separator=separator, usual_mark="point" if separator == "," else None)


def _separator(sample: str, usual: str) -> str:
    """The one that a first line `sep=;` names, or else the one that brings out the most known columns."""
    if named := re.match(r'"?sep=([,;\t|])', sample):
        return named[1]

    def merit(separator: str) -> tuple[int, int, bool]:
        rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), HEADER_ROWS))
        known = max(find_header(rows, vocabulary)[0] for vocabulary in (ARCS, NODES))
        return known, 0 if known else sample.count(separator), separator == usual

    return max(_SEPARATORS, key=merit)


def write_sheets(sheets: Mapping[Path, Sheet]) -> None:
    """No file is replaced until all are written."""
    with ExitStack() as files:
        for path, sheet in sheets.items():
            text, separator = io.StringIO(), "\t" if suffix_of(path) in (".tsv", ".tab") else ","
            writer = csv.writer(text, delimiter=separator)
            writer.writerow(map(_text, sheet))
            writer.writerows(
                zip(*([_text(cell, separator) for cell in column] for column in sheet.values()), strict=True)
            )
            content, file = text.getvalue(), files.enter_context(replacing(path))
            # Without a byte-order mark, Excel takes UTF-8 for the local code page.
            file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig", "replace"))
            file.flush()


def _text(cell: object, separator: str = ",") -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        text = repr(float(cell)).removesuffix(".0")
        could_be_thousands = separator != "," and len(set(readings(text).values())) > 1
        return f"{text}0" if could_be_thousands else text
    text = str(cell)
    return f"'{text}" if _LIKE_A_FORMULA.match(text) and not readings(text) else text
