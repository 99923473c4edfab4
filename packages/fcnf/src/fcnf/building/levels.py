"""Which routes are above or below the ground, by a column of the user's or by OpenStreetMap's tags."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fcnf.building.attributes import Attributes
from fcnf.building.recipe import NO_LEVELS
from fcnf.formats.tables import cells
from fcnf_core import Indices

_HEIGHTS, _STRUCTURES = ("layer", "level"), ("bridge", "tunnel")
_TAG_COLUMNS = ("other_tags", "all_tags", "tags")
_BELOW = re.compile(r"tunnel|under|=-\d")
_GROUND = ("none", "null", "nan", "na", "n/a", "building_passage")


@dataclass(frozen=True, eq=False)
class Levels:
    number: Indices
    """For each route. The ground is 0, and what is below it is negative."""
    titles: list[str]
    """The columns that put some route off the ground."""

    @classmethod
    def of(cls, routes: Attributes, wanted: str | None) -> "Levels":
        if wanted is None:
            found = _tags(routes)
        elif wanted == NO_LEVELS and wanted not in routes.layer.columns:
            found = []
        else:
            found = [(title := routes.title(wanted), "", routes.names(title))]
        heights: dict[str, list[str]] = {}
        titles = []
        for title, key, words in found:
            meaning = {word: _height(word) for word in set(words)}
            heights[key] = [
                old or meaning[new] for old, new in zip(heights.get(key, [""] * len(words)), words, strict=True)
            ]
            titles += [title] * (any(meaning.values()) and title not in titles)
        numbers = {("",) * len(heights): 0}
        rows = list(zip(*heights.values(), strict=True)) or [()] * len(routes.layer)
        for row in dict.fromkeys(rows):
            is_below = any(word and _BELOW.search(f"{key}={word}") for key, word in zip(heights, row, strict=True))
            numbers.setdefault(row, -len(numbers) if is_below else len(numbers))
        return cls(np.array([numbers[row] for row in rows], np.int32), titles)


def _tags(routes: Attributes) -> list[tuple[str, str, list[str]]]:
    """Returns the column, the key and the values of each tag that says where a route runs.

    A tag has a column of its own, or shares one with all the rest. A column `layer` of words is no tag, but what a GIS
    adds when it merges layers.
    """
    found = []
    for title in routes.layer.columns:
        if (key := title.casefold()) in _TAG_COLUMNS:
            texts = routes.names(title)
            found += [(title, tag, _values(tag, texts)) for tag in (*_HEIGHTS, *_STRUCTURES)]
        elif key in _STRUCTURES or (key in _HEIGHTS and _is_mostly_numbers(routes.names(title))):
            found.append((title, key, routes.names(title)))
    return found


def _values(key: str, texts: Sequence[str]) -> list[str]:
    """Finds a tag as PostgreSQL, JSON and Python write it."""
    tag = re.compile(rf"""(?<![\w:-])["']?{key}["']?\s*(?:=>|:(?=[\s"'\d-])|=)\s*["']?([^"',}}]*)""")
    return [found[1] if (found := tag.search(text)) else "" for text in texts]


def _height(word: str) -> str:
    """Returns one spelling for each height, and none for the ground. A merged edge has a list of its pieces' words."""
    if word.startswith("["):
        return ";".join(sorted(set(map(_height, re.findall(r"[^][,'\" ]+", word))) - {""}))
    if numbers := cells.readings(word):
        return f"{number:g}" if (number := next(iter(numbers.values()))) else ""
    with suppress(cells.CellError):
        return "1" if cells.flag_in(word) else ""
    return "" if word.casefold() in _GROUND else word.casefold()


def _is_mostly_numbers(words: list[str]) -> bool:
    filled = [word for word in words if word]
    numbers = {word for word in set(filled) if cells.readings(word) or word.startswith("[")}
    return 2 * sum(word in numbers for word in filled) > len(filled)
