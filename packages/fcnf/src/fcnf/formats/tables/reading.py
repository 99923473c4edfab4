"""From tables to a model, or to a flow."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from fcnf.columns import ARC_DEFAULTS, ARC_RULES, NODE_DEFAULTS, NODE_RULES, Arcs, Nodes, Rule, with_defaults
from fcnf.errors import InputError, note, suggestion
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables import cells
from fcnf.formats.tables.cells import CellError
from fcnf.formats.tables.headers import ARCS, FLOWS, NODES, unit_in
from fcnf.formats.tables.table import Grid, Table, choose_grid
from fcnf.given_flow import TRAITS, GivenFlow
from fcnf.model import Model, model_of
from fcnf_core import Floats, Indices

_AMOUNTS = ("capacity", "min_flow", "supply", "demand")
_MEASURES = (*_AMOUNTS, "unit_cost", "fixed_cost", "unmet_cost", "flow")


def read_model(arc_grid: Grid, node_grid: Grid | None, decimal: DecimalMark | None = None) -> Model:
    arc_table = Table(arc_grid, ARCS)
    arc_table.drop_totals_row(lambda _: False)
    ends = [arc_table.converted(column, cells.name_in) for column in ARCS.required]
    linked = dict.fromkeys(name for pair in zip(*ends, strict=True) for name in pair)
    node_table = Table(node_grid or Grid("", [["name"], *([name] for name in linked)]), NODES)
    numbers = _Numbers([arc_table, node_table], decimal)
    node_table.drop_totals_row(lambda name: name in linked or not _last_row_adds_up(node_table))
    for table in (arc_table, node_table):
        _check_other_columns(table)
    _note_mixed_units(arc_table, node_table)

    nodes = _nodes(node_table, numbers)
    position = {str(name): node for node, name in enumerate(nodes.name)}
    tail, head = (_positions(arc_table, *end, position) for end in zip(ARCS.required, ends, strict=True))
    columns = _checked(arc_table, numbers.columns(arc_table, ARC_DEFAULTS), ARC_RULES)
    arcs = Arcs(tail, head, **columns, other=arc_table.other)

    flows_unasked = arcs.min_flow.any() or (arcs.unit_cost < 0).any()
    if node_grid is None and not flows_unasked:
        raise InputError(
            f"{arc_grid.place}: there is no table of nodes to give supplies and demands; name its file too"
        )
    if not flows_unasked and not {"supply", "demand"} & set(node_table.cells):
        raise node_table.header_error("there is no column 'supply' or 'demand', so nothing would flow")
    return model_of(nodes, arcs)


def read_flow_table(grids: Sequence[Grid], decimal: DecimalMark | None = None) -> GivenFlow:
    table = Table(choose_grid(grids, FLOWS) or grids[0], FLOWS)
    table.drop_totals_row(lambda _: False)
    ends = list(zip(table.converted("from", cells.name_in), table.converted("to", cells.name_in), strict=True))
    defaults = {"flow": 0.0} | {trait: ARC_DEFAULTS[trait] for trait in TRAITS if trait in table.cells}
    columns = _Numbers([table], decimal).columns(table, defaults)
    return GivenFlow(table.grid.place, columns.pop("flow"), ends, columns)


class _Numbers:
    """Reads numbers. Whether `1.234` has a decimal point is settled by the numbers around it, and only if need be."""

    def __init__(self, tables: Sequence[Table], decimal: DecimalMark | None) -> None:
        self._tables, self._decimal = tables, decimal

    def columns(self, table: Table, defaults: Mapping[str, float]) -> dict[str, Any]:
        given: dict[str, object] = {}
        for column in (column for column in defaults if column in table.cells):
            if isinstance(defaults[column], bool):
                given[column] = table.converted(column, cells.flag_in, False)
            else:
                given[column] = self._column(table, column, defaults[column])
        return with_defaults(given, defaults, len(table))

    def _column(self, table: Table, column: str, blank: float) -> list[float]:
        def number(cell: object) -> float:
            found = cells.readings(cell)
            if len(set(found.values())) == 1:
                return next(iter(found.values()))
            return cells.number_in(cell, self._mark(table, column, cell) if found else None)

        if self._decimal != "comma" and (plain := cells.plain_numbers(table.cells[column], blank)) is not None:
            return plain
        try:
            cells.require_one_currency(table.cells[column])
        except CellError as error:
            raise table.header_error(f"column {table.titles[column]!r}: {error}") from None
        return table.converted(column, number, blank)

    def _mark(self, table: Table, column: str, cell: object) -> DecimalMark | None:
        if self._decimal is not None:
            return self._decimal
        alike = [other for other in self._tables if other.grid.separator == table.grid.separator]
        for marks in (
            self._evidence[table, column],
            *({mark for other in among for name in _MEASURES for mark in self._evidence.get((other, name), ())}
              for among in ([table], alike)),
        ):  # fmt: skip
            if marks:
                return next(iter(marks)) if len(marks) == 1 else None
        if table.grid.usual_mark == "point" and "," in str(cell):
            note(f"{table.grid.place}: commas in numbers are read as thousands; if they are not, use --decimal comma")
        return table.grid.usual_mark

    @cached_property
    def _evidence(self) -> dict[tuple[Table, str], set[DecimalMark]]:
        columns = ((table, column) for table in self._tables for column in table.cells)
        return {
            (t, column): cells.evident_marks(t.cells[column])
            for t, column in columns
            if column in (*_MEASURES, "x", "y")
        }


def _nodes(table: Table, numbers: _Numbers) -> Nodes:
    names = table.converted("name", cells.name_in)
    first_row: dict[str, int] = {}
    for row, name in enumerate(names):
        if first_row.setdefault(name, row) != row:
            raise table.error(row, "name", f"{name!r} is already the node of row {table.row_numbers[first_row[name]]}")
    columns = numbers.columns(table, NODE_DEFAULTS)
    for signed, opposite in (("supply", "demand"), ("demand", "supply")):
        if opposite not in table.cells and signed in table.cells:  # one column can hold both, told apart by sign
            amounts: Floats = columns[signed]
            negative = np.isfinite(amounts) & (amounts < 0)
            columns[signed], columns[opposite] = np.where(negative, 0.0, amounts), np.where(negative, -amounts, 0.0)
    return Nodes(names, **_checked(table, columns, NODE_RULES), other=table.other)


def _positions(table: Table, column: str, names: list[str], position: dict[str, int]) -> Indices:
    try:
        return np.array([position[name] for name in names], np.int32)
    except KeyError as error:
        name = error.args[0]
        unpadded = [known for known in position if known.lstrip("0") == name.lstrip("0")]
        hint = f"; did you mean {unpadded[0]!r}?" if unpadded else suggestion(name, position)
        raise table.error(names.index(name), column, f"{name!r} is not in the table of nodes{hint}") from None


def _checked(table: Table, columns: dict[str, Any], rules: Sequence[Rule]) -> dict[str, Any]:
    for rule in rules:
        if not (holds := rule.holds(columns)).all():
            row = int(holds.argmin())
            raise table.error(row, rule.column, f"{columns[rule.column][row]:.12g} {rule.cause}")
    return columns


def _last_row_adds_up(table: Table) -> bool:
    """Whether some column's last number is the sum of those above it."""
    for column in set(_MEASURES) & set(table.cells):
        for mark in ("point", "comma"):
            *parts, last = (cells.readings(cell).get(mark, 0.0) for cell in table.cells[column])
            if 0 < abs(last) < math.inf and math.isclose(sum(parts), last, rel_tol=1e-3):
                return True
    return False


def _check_other_columns(table: Table) -> None:
    for title, column in table.other.items():
        filled = [cell for cell in column[:1000] if not cells.is_blank(cell)]
        holds_numbers = any(isinstance(cell, cells.Uncomputed) or cells.readings(cell) for cell in filled)
        if doubt := table.vocabulary.doubt(title, holds_numbers, table.cells):
            raise table.header_error(doubt)
        if holds_numbers and table.vocabulary.resembled(title, holds_numbers):
            note(f"{table.grid.place}: the column {title!r} is kept, but plays no part in the plan")


def _note_mixed_units(*tables: Table) -> None:
    titles = [title for table in tables for column, title in table.titles.items() if column in _AMOUNTS]
    by_unit = {unit.casefold(): title for title in titles if (unit := unit_in(title))}
    if len(by_unit) > 1:
        note(f"{' and '.join(map(repr, by_unit.values()))} name different units, but their numbers are not converted")
