"""Excel 97–2003, by way of xlrd, which unlike calamine tells a cell in error from an empty one."""

import io
from pathlib import Path
from typing import Any

import xlrd  # type: ignore[import-untyped]

from fcnf.formats.deadline import paced
from fcnf.formats.tables.grid import Area, Grid
from fcnf.formats.tables.workbooks.page import Page, padded_width, uncomputed

_SIGNATURE_OF_XLWT = "None"
"""That library cannot calculate, and stores an empty text for each formula."""


def read_grids(content: bytes, path: Path) -> list[Grid]:
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO())
    widths = [padded_width(book.format_map[style.format_key].format_str or "") for style in book.xf_list]
    grids = []
    for sheet in book.sheets():
        page = Page(
            sheet.name,
            merged=[Area(range(*area[:2]), range(*area[2:])) for area in sheet.merged_cells],
            hidden_rows=sorted(row for row, facts in sheet.rowinfo_map.items() if facts.hidden),
        )
        grids.append(page.grid(path, [[_value(cell, book, widths) for cell in row] for row in paced(sheet.get_rows())]))
    return grids


def _value(cell: Any, book: Any, padded_widths: list[int]) -> object:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return xlrd.error_text_from_code.get(cell.value, "#N/A")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        return xlrd.xldate_as_datetime(cell.value, book.datemode)
    if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and book.user_name.strip() == _SIGNATURE_OF_XLWT:
        return uncomputed("")
    if cell.ctype == xlrd.XL_CELL_NUMBER and (width := padded_widths[cell.xf_index]) and cell.value >= 0:
        return str(int(cell.value)).zfill(width) if cell.value.is_integer() else cell.value
    return cell.value
