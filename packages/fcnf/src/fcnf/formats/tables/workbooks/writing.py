"""Writing Excel workbooks, by way of openpyxl. What a sheet cannot hold whole is refused."""

import datetime
import io
import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from fcnf.errors import InputError
from fcnf.formats.files import replacing
from fcnf.formats.stamp import Stamp
from fcnf.formats.tables.sheets import Sheet

MOST_ROWS = 2**20
MOST_COLUMNS = 2**14

_LONGEST_TEXT = 32_767
_LONGEST_ESCAPE = len("_x0000_")
_SHOWN_DIGITS = 15
_FIRST_DAY = (1900, 3, 1)  # before it, Excel's calendar is wrong or absent
_TO_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})|^[ \t\n](?=\\s*\\Z)")
_HALF_LETTERS = re.compile("[\ud800-\udfff]")


def require_fit(name: str, columns: Sheet, further_columns: int, path: Path) -> None:
    if max(map(len, columns.values())) >= MOST_ROWS:
        raise InputError(f"{path}: a sheet holds only {MOST_ROWS:,} rows; write a .csv file")
    if len(columns) + further_columns > MOST_COLUMNS:
        raise InputError(f"{path}: a sheet holds only {MOST_COLUMNS:,} columns; write a .csv file")
    for title, column in columns.items():
        for row, cell in enumerate((title, *column), 1):
            if not isinstance(cell, float | None) and _is_too_long(str(cell)):
                raise InputError(
                    f"{path}, sheet {name!r}, row {row}, column {str(title)[:40]!r}: the text is longer than the "
                    f"{_LONGEST_TEXT:,} characters that a cell holds; write a .csv or .json file"
                )


def write_workbook(
    sheets: Mapping[str, Sheet], stamp: Stamp, path: Path, decimals: Mapping[str, Sequence[int | None]] | None = None
) -> None:
    """`decimals` says how many each column of each sheet shows. The cells keep all their digits."""
    book: Any = openpyxl.Workbook(write_only=True)
    book.properties.creator, book.properties.version = "fcnf", str(stamp.version)
    book.properties.description = str(stamp)
    with replacing(path) as file:
        try:
            for name, columns in sheets.items():
                _fill(book.create_sheet(name), columns, decimals[name] if decimals else ())
            book.save(content := io.BytesIO())
        except BaseException:
            _abandon(book)
            raise
        file.write(content.getbuffer())


def _fill(sheet: Any, columns: Sheet, decimals: Sequence[int | None]) -> None:
    sheet.freeze_panes = "A2"
    for position, (title, column) in enumerate(columns.items(), 1):
        longest = max(len(cell) for cell in (title, *column[:200]) if isinstance(cell, str))
        sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 3, 16 if decimals else 11), 50)
    header = [_cell(sheet, title) for title in columns]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in zip(*columns.values(), strict=True):
        cells = [_cell(sheet, value) for value in row]
        for cell, value, count in zip(cells, row, decimals, strict=False):
            if count is not None and _is_number(value):
                cell.number_format = f"#,##{0:.{count}f}"
        sheet.append(cells)


def _abandon(book: Any) -> None:
    """openpyxl streams each sheet to a temporary file. One left open on a full disk would fail again when collected."""
    for sheet in book.worksheets:
        for stream in filter(None, (sheet._rows, sheet._writer)):
            with suppress(Exception):
                stream.close()


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, np.bool_):
        return bool(value)
    if value is None or isinstance(value, bool) or _is_plain_time(value):
        return value
    is_number = _is_number(value)
    cell = WriteOnlyCell(sheet, str(value) if is_number else _escaped(str(value)))
    # Left to itself, openpyxl drops a number's seventeenth digit, and makes a formula of text that begins with "=".
    cell.data_type = "n" if is_number else "s"
    return cell


def _is_number(value: object) -> bool:
    """A longer integer is a key or a code, which a spreadsheet would round."""
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    if isinstance(value, Decimal):
        return value.is_finite() and len(value.as_tuple().digits) <= _SHOWN_DIGITS
    return isinstance(value, Integral) and abs(int(value)) < 10**_SHOWN_DIGITS


def _is_plain_time(value: object) -> bool:
    if not isinstance(value, datetime.date | datetime.time) or getattr(value, "tzinfo", None) is not None:
        return False
    return isinstance(value, datetime.time) or (value.year, value.month, value.day) >= _FIRST_DAY


def _escaped(text: str) -> str:
    """In a workbook `_x0041_` stands for A. That is also the way to write what XML would lose."""
    text = _HALF_LETTERS.sub("\N{REPLACEMENT CHARACTER}", text)
    return _TO_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def _is_too_long(text: str) -> bool:
    """Excel counts in UTF-16."""
    return _LONGEST_ESCAPE * len(text) > _LONGEST_TEXT and len(_escaped(text).encode("utf-16-le")) > 2 * _LONGEST_TEXT
