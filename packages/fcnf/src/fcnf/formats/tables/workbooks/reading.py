"""The sheets of a workbook as grids. Its content says what kind it is, since programs often misname them."""

import io
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, cast
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from fcnf.errors import InputError, InputWarning
from fcnf.formats.deadline import OutOfTimeError, check_deadline
from fcnf.formats.files import MOST_BYTES_IN_MEMORY, read_bytes, require_modest_expansion
from fcnf.formats.tables.grid import Area, Grid
from fcnf.formats.tables.workbooks import ods, xlsx
from fcnf.formats.tables.workbooks.page import Page

T = TypeVar("T")

_ZIP_MARK, _COMPOUND_MARK = b"PK", b"\xd0\xcf\x11\xe0"
_LARGE_BYTES = 2**20
_POLL_SECONDS = 0.05


def read_grids(path: Path) -> list[Grid]:
    content = read_bytes(path)
    try:
        grids = _grids(content, path)
    except (InputError, InputWarning, OutOfTimeError, MemoryError):
        raise
    except Exception as error:  # the libraries answer a damaged file with errors of a dozen kinds
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{path}: is not an Excel workbook, or is damaged or locked by a password ({cause})") from None
    if not grids:
        raise InputError(f"{path}: has no sheets")
    return grids


def _grids(content: bytes, path: Path) -> list[Grid]:
    if content.startswith(_COMPOUND_MARK):
        from fcnf.formats.tables.workbooks import xls

        return xls.read_grids(content, path)
    if not content.startswith(_ZIP_MARK):
        raise InputError(f"{path}: is not an Excel workbook, whatever its name; save it as .xlsx or .csv")
    with ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())  # zipfile reads no more than this
        require_modest_expansion(path, len(content), unpacked)
        if unpacked > MOST_BYTES_IN_MEMORY:
            raise InputError(f"{path}: unpacks to over {MOST_BYTES_IN_MEMORY // 2**30} GB, the limit for a workbook")
        if "xl/workbook.bin" in archive.namelist():
            raise InputError(f"{path}: binary workbooks cannot be read; save it as .xlsx")
        pages = (ods if "content.xml" in archive.namelist() else xlsx).pages_of(archive, path)
        stamp = xlsx.stamp_of(archive, path)
    for page in pages:
        page.require_modest_size(path)
    values = _apart(lambda: _values(content, pages), has_deadline=unpacked > _LARGE_BYTES)
    return [replace(page.grid(path, rows), stamp=stamp) for page, rows in zip(pages, values, strict=True)]


def _values(content: bytes, pages: list[Page]) -> list[list[list[object]]]:
    """Also adds the merged cells that calamine knows of."""
    book, values = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
    for page in pages:
        sheet = book.get_sheet_by_name(page.name)
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
            page.merged.append(Area(range(top, bottom + 1), range(left, right + 1)))
        values.append(cast(list[list[object]], sheet.to_python(skip_empty_area=False)))
    return values


def _apart(task: Callable[[], T], has_deadline: bool) -> T:
    """calamine reads a sheet in one call, which neither the clock nor Ctrl-C could cut short in this thread."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(task())
        except BaseException as error:  # a panic in Rust is no Exception
            outcome.set_exception(error if isinstance(error, Exception) else RuntimeError(error))

    threading.Thread(target=run, daemon=True).start()
    while not wait([outcome], _POLL_SECONDS).done:
        if has_deadline:
            check_deadline()
    return outcome.result()
