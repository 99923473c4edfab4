"""Rows that are not data: totals, subtotals, footnotes and repeated headers. None is left out without a note."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from fcnf.errors import note
from fcnf.formats.deadline import paced
from fcnf.formats.tables.cells import Uncomputed, is_blank, is_dash, name_in, readings
from fcnf.formats.tables.headers import NODES, kind_of
from fcnf.formats.tables.table import REMARK, Table
from fcnf.wording import listed
from fcnf_core import Floats

_TOTAL = re.compile(
    r"(?i)(?<![^\W_])(?:(?:grand|sub)?tota(?:ls?|le|al|lt)(?:supply|demand)?|sum|overall|^all$|"
    r"(?:zwischen|gesamt)?summe|(?:ins)?gesamt|(?:gesamt|teil)?ergebnis|somme|suma|razem|celkem|toplam|összesen|"
    r"yhteensä|итого|всего)(?![^\W_])|[Σ∑]|[合小总][计計]|[합소]계"
)
_AS_ROUNDED = 1e-3
_WORDS_OF_A_SENTENCE = 3


def asides_among_arcs(table: Table, broken: Sequence[int], is_node: Callable[[str], bool]) -> list[int]:
    """`broken` are the rows that do not join two nodes. The first of them that is no aside is an error in any case."""
    rows = _Rows(table, broken, is_node)
    found = {}
    for row in paced(() if table.grid.is_only_data else broken):
        if (kind := rows.kind(row)) is None:
            break
        found[row] = kind
    return _noted(table, found)


def asides_among_nodes(table: Table, names: Sequence[str], unlinked: Iterable[int]) -> list[int]:
    """A node that no arc reaches is still a node, unless all about its row says otherwise."""
    if table.grid.is_only_data:
        return []
    title = table.title("name")
    odd = [row for row in paced(unlinked) if (name := names[row]) in ("", title) or " " in name or _is_label(name)]
    rows = _Rows(table, [row for row in odd if not names[row] or _TOTAL.search(names[row])], lambda _: False)
    found = {row: kind for row in paced(odd) if (kind := rows.kind(row))}
    for row in [row for row in odd if row not in found and _TOTAL.search(names[row])][:1]:
        place = f"{table.grid.place}, row {table.row_number(row)}"
        what = "a node that no arc reaches" if table.vocabulary.kind == NODES.kind else "data"
        note(f"{place}: {names[row]!r} is read as {what}, since it is no sum of other rows")
    return _noted(table, found)


def could_be_aside(name: str) -> bool:
    """Whether this text among the nodes may be a total or a footnote, which the arcs' table may have too."""
    return bool(_TOTAL.search(name)) or len(name.split()) >= _WORDS_OF_A_SENTENCE


def _is_label(name: str) -> bool:
    return bool(_TOTAL.search(name) or REMARK.match(name) or name.startswith(("---", "===")))


def _noted(table: Table, found: dict[int, str]) -> list[int]:
    for kind in dict.fromkeys(found.values()):
        numbers = [table.row_number(row) for row in found if found[row] == kind]
        note(f"{table.grid.place}, row{'s' * (len(numbers) > 1)} {listed(numbers, str)}: left out, as {kind}")
    return list(found)


class _Rows:
    def __init__(self, table: Table, possible_totals: Sequence[int], is_node: Callable[[str], bool]) -> None:
        self._table, self._possible_totals, self._is_node = table, np.array(possible_totals, np.intp), is_node
        self._keys = [column for column in table.vocabulary.required if not kind_of(column)]
        self._measures = [column for column in table.positions if kind_of(column)]

    def kind(self, row: int) -> str | None:
        table, cells = self._table, self._table.row(row)
        known = {column: cells[position] for column, position in table.positions.items()}
        if all(name_in(str(cell)) == table.title(column) for column, cell in known.items()):
            return "the header again"
        if all(re.fullmatch(r" *[-=_]{3,} *", str(cell)) for cell in known.values()):
            return "a ruled line"
        keys = [name_in(str(known[key])) for key in self._keys if not is_blank(known[key]) and not is_dash(known[key])]
        words = keys or [cell for cell in cells if isinstance(cell, str) and not isinstance(cell, Uncomputed)]
        if any(_TOTAL.search(word) and not self._is_node(word) for word in words):
            if len(keys) < len(self._keys) or self._is_sum(row, labelled=True):
                return "a row of totals"
        elif not keys and self._is_sum(row, labelled=False):
            return "a row of totals"
        return "a remark" if self._is_remark(row, keys, known) else None

    def _is_remark(self, row: int, keys: list[str], known: dict[str, object]) -> bool:
        filled = [str(cell) for cell in known.values() if not is_blank(cell)]
        if any(map(self._is_node, keys)) or any(map(readings, filled)):
            return False
        texts = [str(cell) for cell in self._table.row(row) if not is_blank(cell)]
        if not filled or (REMARK.match(texts[0]) and (len(texts) == 1 or re.search("[ :]", texts[0]))):
            return True
        words = len(texts[0].split())
        is_set_apart = self._table.follows_gap(row) and (words > 1 or len(self._keys) > 1)
        return len(texts) == 1 and (is_set_apart or (words >= _WORDS_OF_A_SENTENCE and len(self._keys) > 1))

    def _is_sum(self, row: int, labelled: bool) -> bool:
        """Of the rows since the last total, up to the next, above, or of all. With no label, each cell must be."""
        others, place = self._possible_totals, int(np.searchsorted(self._possible_totals, row))
        before = int(others[place - 1]) + 1 if place else 0
        after = int(others[place + 1]) if place + 1 < len(others) else len(self._table)
        if labelled and any(isinstance(self._table[column][row], Uncomputed) for column in self._measures):
            return True
        for numbers, sums in self._numbers:
            given = [column for column, value in enumerate(numbers[:, row]) if value]
            for start, stop in ((before, row), (0, row), (row + 1, after), (0, len(self._table))):
                count = stop - start - int(np.diff(np.searchsorted(others, [start, stop]))[0])
                totals = sums[:, stop] - sums[:, start]
                is_sum = [math.isclose(numbers[at, row], totals[at], rel_tol=_AS_ROUNDED) for at in given]
                is_mean = [math.isclose(numbers[at, row] * count, totals[at], rel_tol=_AS_ROUNDED) for at in given]
                if any(is_sum) and (labelled or (count > 1 and all(map(max, is_sum, is_mean)))):
                    return True
        return False

    @cached_property
    def _numbers(self) -> list[tuple[Floats, Floats]]:
        """Under each decimal mark, the numbers of each column, and their running sums without the totals."""
        numbers = np.zeros((2, len(self._measures), len(self._table)))
        for at, column in enumerate(self._measures):
            if (plain := self._table[column].plain()) is not None and (plain.mark is None or plain.is_evident):
                numbers[:, at] = plain.values
                continue
            found, codes = self._table.converted(column, readings)
            for side, mark in enumerate(("point", "comma")):
                numbers[side, at] = np.array([both.get(mark, 0.0) for both in found])[codes]  # type: ignore[call-overload]
        numbers[~np.isfinite(numbers)] = 0
        terms = numbers.copy()
        terms[:, :, self._possible_totals] = 0
        with np.errstate(over="ignore", invalid="ignore"):
            return list(zip(numbers, np.pad(terms.cumsum(axis=2), ((0, 0), (0, 0), (1, 0))), strict=True))
