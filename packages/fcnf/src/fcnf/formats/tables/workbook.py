"""Excel workbooks, by way of openpyxl."""

import datetime
import io
import math
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from python_calamine import CalamineWorkbook

from fcnf.errors import InputError
from fcnf.formats.files import MOST_BYTES_IN_MEMORY, read_bytes, replacing, require_modest_expansion
from fcnf.formats.suffixes import suffix_of
from fcnf.formats.tables.cells import Uncomputed
from fcnf.formats.tables.grid import Grid
from fcnf.formats.tables.sheets import Sheet

VERSION = 1
MOST_ROWS = 2**20

_MOST_CELLS = 30_000_000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def read_grids(path: Path) -> list[Grid]:
    content = read_bytes(path)
    try:
        if suffix_of(path) not in (".xlsx", ".xlsm"):
            book = CalamineWorkbook.from_filelike(io.BytesIO(content))
            sheets = {name: book.get_sheet_by_name(name).to_python(False) for name in book.sheet_names}
            return [Grid(f"{path}, sheet {name!r}", rows, sheet=name) for name, rows in sheets.items()]
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())  # zipfile reads no more than this
        require_modest_expansion(path, len(content), unpacked)
        if unpacked > MOST_BYTES_IN_MEMORY:
            raise InputError(f"{path}: unpacks to over {MOST_BYTES_IN_MEMORY // 2**30} GB, the limit for a workbook")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are of no use here
            return _grids(path, content)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl answers a damaged file with errors of a dozen kinds
        raise InputError(
            f"{path}: is not an Excel workbook, or is damaged or locked by a password ({type(error).__name__}: {error})"
        ) from None


def _grids(path: Path, content: bytes) -> list[Grid]:
    """Formulas are looked at too, because one that was never computed would pass for an empty cell."""
    sheets = _rows_by_sheet(path, content, computed=False)
    if any(isinstance(cell, Uncomputed) for rows in sheets.values() for row in rows for cell in row):
        for name, rows in _rows_by_sheet(path, content, computed=True).items():
            for row, values in zip(sheets[name], rows, strict=True):
                row[:] = [cell if value is None else value for cell, value in zip(row, values, strict=True)]
    if not sheets:
        raise InputError(f"{path}: has no sheets")
    return [Grid(f"{path}, sheet {name!r}", rows, sheet=name) for name, rows in sheets.items()]


def _rows_by_sheet(path: Path, content: bytes, computed: bool) -> dict[str, list[list[object]]]:
    book: Any = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed, keep_links=False)
    sheets: dict[str, list[list[object]]] = {}
    cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record a wrong size
        rows = sheets[sheet.title] = []
        for row in sheet.iter_rows():
            rows.append([_value(cell) for cell in row])
            if (cells := cells + len(row)) > _MOST_CELLS or len(rows) > MOST_ROWS:
                raise InputError(f"{path}: has over {_MOST_CELLS:,} cells or {MOST_ROWS:,} rows, which is the limit")
    return sheets


def _value(cell: Any) -> object:
    if cell.data_type == "f":
        return Uncomputed(getattr(cell.value, "text", None) or cell.value)
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula can compute an empty text
    if type(cell.value) is int and cell.value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))  # 7, shown as 007
    return cell.value


def write_workbook(sheets: Mapping[str, Sheet], path: Path) -> None:
    book: Any = openpyxl.Workbook(write_only=True)
    book.properties.creator, book.properties.version = "fcnf", str(VERSION)
    with replacing(path) as file:
        for name, columns in sheets.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for position, (title, column) in enumerate(columns.items(), 1):
                longest = max(len(cell) for cell in (title, *column[:200]) if isinstance(cell, str))
                sheet.column_dimensions[get_column_letter(position)].width = min(max(longest + 3, 11), 50)
            header = [_cell(sheet, title) for title in columns]
            for cell in header:
                cell.font = Font(bold=True)
            sheet.append(header)
            for row in zip(*columns.values(), strict=True):
                sheet.append([_cell(sheet, value) for value in row])
        book.save(file)


def _cell(sheet: Any, value: object) -> Any:
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, datetime.date | datetime.time) and getattr(value, "tzinfo", None) is None:
        return value
    is_number = isinstance(value, float) and math.isfinite(value)
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(value)))
    # Left to itself, openpyxl drops a number's seventeenth digit, and makes a formula of text that begins with "=".
    cell.data_type = "n" if is_number else "s"
    return cell
