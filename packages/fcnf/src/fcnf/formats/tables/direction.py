"""Other tools' columns `directed` and `oneway`, which say the opposite of `two_way`."""

import numpy as np

from fcnf.errors import note
from fcnf.formats.tables.cells import CellError, flag_in, is_blank
from fcnf.formats.tables.headers import folded, says_one_way
from fcnf.formats.tables.table import Table
from fcnf_core import Indices, Mask


def two_way_by_other_columns(table: Table, tail: Indices, head: Indices) -> tuple[str, Mask] | None:
    """The title of the column that gives the directions, and the arcs that it makes two-way."""
    titles = list(filter(says_one_way, table.other))
    if not titles or "two_way" in table or table.other[titles[0]].blank().all():
        return None
    if len(titles) > 1:
        raise table.header_error(f"the columns {titles[0]!r} and {titles[1]!r} could both give directions; keep one")
    title, place = titles[0], table.grid.place
    flags, codes = table.converted(title, _flag)
    # Where only the one-way rows are marked, the rest are not one-way.
    if None in flags and False in flags:
        row = int((codes == flags.index(None)).argmax())
        raise table.error(row, title, "the cell is empty, and could be yes or no")
    two_way = ~np.array(flags, np.bool_)[codes]
    if "directed" not in folded(title):
        # OSMnx lists a two-way street once in each direction. Making both rows two-way would double its capacity.
        pair, opposite = (first.astype(np.int64) << 32 | second for first, second in ((tail, head), (head, tail)))
        if (twice := two_way & np.isin(opposite, pair[two_way])).any():
            two_way &= ~twice
            note(f"{place}: links that are not {title!r} are listed in both directions, so each row is a one-way arc")
    if two_way.any():
        note(f"{place}: links that are not {title!r} are read as two_way; that is {two_way.sum():,} of {len(table):,}")
    return title, two_way


def _flag(cell: object) -> bool | None:
    if str(cell).strip() in ("-1", "-1.0"):
        raise CellError("-1 is one-way against the order of the ends; swap them, and write yes")
    return None if is_blank(cell) else flag_in(cell)
