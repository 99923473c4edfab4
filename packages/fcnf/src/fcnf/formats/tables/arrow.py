"""The body of a large CSV file, read by Arrow and kept in its arrays."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import compute, csv

from fcnf.formats.deadline import check_deadline
from fcnf.formats.tables.column import BEYOND_DOUBT, Column, Names, Plain, Rows, decimal_mark, is_plain
from fcnf.formats.tables.lookup import Texts
from fcnf_core import Mask

_BLOCK_BYTES = 2**22
_SAMPLE_ROWS = 1000


def read_columns(content: bytes, start: int, separator: str, width: int, trim: bool) -> list["ArrowColumn"] | None:
    """None unless every row from the byte `start` on has `width` cells. An empty line is a row of empty cells."""
    names = list(map(str, range(width)))
    batches = []
    try:
        for batch in csv.open_csv(
            pa.BufferReader(pa.py_buffer(content).slice(start)),
            csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, column_names=names),
            csv.ParseOptions(delimiter=separator, newlines_in_values=b'"' in content, ignore_empty_lines=False),
            csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())),
        ):
            check_deadline()
            batches.append(batch)
    except pa.ArrowInvalid:
        return None
    arrays = (pa.concat_arrays([batch.column(name) for batch in batches]) for name in names)
    return [ArrowColumn(compute.ascii_ltrim(array, " ") if trim else array) for array in arrays]


class ArrowColumn(Column):
    """Arrays pass to and from Arrow as bare buffers, because its own conversions import pandas."""

    def __init__(self, array: Any) -> None:
        self._array = array

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, row: int) -> object:
        return self._array[row].as_py()

    def tolist(self) -> list[object]:
        cells: list[object] = self._array.to_pylist()
        return cells

    def take(self, rows: Rows) -> "ArrowColumn":
        places = pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])
        return ArrowColumn(self._array.take(places))

    def blank(self) -> Mask:
        is_space: Mask = _values(compute.utf8_is_space(self._array).cast(pa.int8()), np.bool_)
        return is_space | np.equal(np.diff(self._offsets), 0)

    def has_match(self, pattern: str) -> bool:
        parts = (self._array[:_SAMPLE_ROWS], self._array)
        return any(compute.match_substring_regex(part, pattern).true_count for part in parts)

    def coded(self) -> tuple[list[object], Rows]:
        coded = self._array.dictionary_encode()
        return coded.dictionary.to_pylist(), _values(coded.indices, np.int32)

    def positions_among(self, names: Names) -> Rows:
        check_deadline()
        if names.lookup is not None:
            return names.lookup.positions(Texts(self._array.buffers()[2].to_pybytes(), self._offsets))
        buffers = [None, pa.py_buffer(names.texts.offsets), pa.py_buffer(names.texts.content)]
        found = compute.index_in(self._array, pa.Array.from_buffers(pa.large_string(), len(names.names), buffers))
        return np.where(_values(found.is_valid().cast(pa.int8()), np.bool_), _values(found, np.int32), -1)

    def plain(self) -> Plain | None:
        check_deadline()
        offsets = self._offsets
        text = self._array.buffers()[2][offsets[0] : offsets[-1]].to_pybytes()
        if b" " in text and not (trimmed := compute.ascii_trim(self._array, " ")).equals(self._array):
            return ArrowColumn(trimmed).plain()
        if not is_plain(text):
            return None
        filled, mark = np.diff(offsets) > 0, decimal_mark(text)
        # An empty cell has no bytes, so leaving out its offset leaves it out.
        starts = np.append(offsets[:-1][filled], offsets[-1]) - offsets[0]
        buffers = [None, pa.py_buffer(starts), pa.py_buffer(text.replace(b",", b"."))]
        try:
            numbers = pa.Array.from_buffers(pa.large_string(), len(starts) - 1, buffers).cast(pa.float64())
        except pa.ArrowInvalid:
            return None
        values = np.full(len(self), np.nan)
        values[filled] = _values(numbers, np.float64)
        return Plain(values, mark, mark is not None and self.has_match(BEYOND_DOUBT))

    @property
    def _offsets(self) -> NDArray[np.int64]:
        return np.frombuffer(self._array.buffers()[1], np.int64, len(self) + 1, 8 * self._array.offset)


def _values(array: Any, kind: type[np.generic]) -> NDArray[Any]:
    if not len(array):
        return np.zeros(0, kind)
    return np.frombuffer(array.buffers()[1], kind, len(array), np.dtype(kind).itemsize * array.offset)
