"""The columns of a layer as numbers, flags and names. Any of them may be stored as text."""

import re
from collections.abc import Callable
from contextlib import suppress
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
        titles, place = titles_like(wanted, tuple(self.layer.columns)), self.layer.place
        if not titles:
            hint = suggestion(wanted, self.layer.columns)
            raise InputError(f"{place}: there is no column {wanted!r}: {self.layer.contents()}{hint}")
        is_cut = titles[0].casefold() != wanted.casefold()
        if len(titles) > 1:
            cause = ", since a Shapefile cuts titles to ten letters" * is_cut
            raise InputError(f"{place}: {wanted!r} may be {' or '.join(map(repr, titles))}{cause}; name the right one")
        if is_cut:
            note(f"{place}: the column {titles[0]!r} is taken for {wanted!r}, as a Shapefile would cut that title")
        return titles[0]

    def error(self, row: int, title: str, cause: str) -> InputError:
        return InputError(f"{self.layer.place}, {self.layer.feature(row)}, column {title!r}: {cause}")

    def numbers(self, title: str, blank: float) -> Floats:
        column = self.layer.columns[title]
        if set(map(type, column)) <= {int, float, type(None)}:
            with suppress(OverflowError):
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


def titles_like(wanted: str, titles: tuple[str, ...]) -> list[str]:
    """Returns the titles that may be meant. Letter case may differ, and a Shapefile may have cut the title short."""
    if wanted in titles:
        return [wanted]
    if alike := [title for title in titles if title.casefold() == wanted.casefold()]:
        return alike
    cuts = (wanted[:_SHAPEFILE_LETTERS], wanted.encode()[:_SHAPEFILE_LETTERS].decode(errors="ignore"))
    forms = {cut.casefold().rstrip() for cut in cuts}
    if not (alike := [title for title in titles if title.casefold() in forms]):
        return []
    # Where cut titles clash, the later ones end in a number instead, as in heat_dem_1 or heat_dema0.
    stems = {title: re.sub(r"_?\d{1,2}$", "", title) for title in titles if title not in alike}
    numbered = [title for title, stem in stems.items() if stem != title and len(title.encode()) >= len(alike[0])]
    return alike + [title for title in numbered if wanted.casefold().startswith(stems[title].casefold())]
