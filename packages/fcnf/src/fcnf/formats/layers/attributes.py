"""The columns of a layer as numbers, flags and names. Any of them may be stored as text."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from fcnf.errors import InputError, note, suggestion
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf_core import Floats, Mask
from fcnf_gis import Layer

T = TypeVar("T")

_SHAPEFILE_LETTERS = 10


class Attributes:
    def __init__(self, layer: Layer, decimal: DecimalMark | None) -> None:
        self.layer, self._decimal = layer, decimal

    def title(self, wanted: str) -> str:
        if (title := title_among(wanted, tuple(self.layer.columns))) is None:
            hint = suggestion(wanted, self.layer.columns)
            raise InputError(f"{self.layer.place}: there is no column {wanted!r}: {self.layer.contents()}{hint}")
        return title

    def error(self, row: int, title: str, cause: str) -> InputError:
        return InputError(f"{self.layer.place}, {self.layer.feature(row)}, column {title!r}: {cause}")

    def numbers(self, title: str, blank: float) -> Floats:
        column = self.layer.columns[title]
        if set(map(type, column)) <= {int, float, type(None)}:
            numbers = np.array(column, np.float64)
            return np.where(np.isnan(numbers), blank, numbers)
        if len(signs := cells.currencies_in(column)) > 1:
            cause = f"amounts are in several currencies ({', '.join(sorted(signs))}); convert them to one"
            raise InputError(f"{self.layer.place}, column {title!r}: {cause}")
        mark = self._decimal or self._mark(title)
        return np.array(self.converted(title, lambda cell: cells.number_in(cell, mark), blank), np.float64)

    def flags(self, title: str) -> Mask:
        return np.array(self.converted(title, cells.flag_in, False), np.bool_)

    def names(self, title: str) -> list[str]:
        """An empty cell gives an empty name."""
        return self.converted(title, cells.name_in, "")

    def converted(self, title: str, convert: Callable[[object], T], blank: T) -> list[T]:
        values: list[T] = []
        seen: dict[object, T] = {}
        for row, cell in enumerate(self.layer.columns[title]):
            key = str(cell) if isinstance(cell, list | dict) else cell
            if key not in seen:
                try:
                    seen[key] = blank if cells.is_blank(cell) else convert(key)
                except CellError as error:
                    raise self.error(row, title, str(error)) from None
            values.append(seen[key])
        return values

    def _mark(self, title: str) -> DecimalMark | None:
        texts = [cell for cell in self.layer.columns[title] if isinstance(cell, str)]
        if marks := cells.evident_marks(texts):
            return marks.pop() if len(marks) == 1 else None
        if any("," in text for text in texts) or not any("." in text for text in texts):
            return None
        note(f"{self.layer.place}, column {title!r}: points are read as decimal; if they are not, use --decimal comma")
        return "point"


def title_among(wanted: str, titles: tuple[str, ...]) -> str | None:
    """Letter case may differ, and a Shapefile may have cut the title short."""
    for form in (wanted, wanted[:_SHAPEFILE_LETTERS]):
        alike = [title for title in titles if title.casefold() == form.casefold()]
        if alike:
            return form if form in alike else alike[0]
    return None
