"""From tables to a plan, to start from or to check."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from fcnf.errors import InputError
from fcnf.formats.source import DecimalMark
from fcnf.formats.tables.grid import Grid, choose_grid
from fcnf.formats.tables.headers import CASE_FLOWS, FLOWS, NODES, UNMET, Vocabulary, folded
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.reading import named_ends
from fcnf.formats.tables.table import Table
from fcnf.plans.given_cases import GivenCases
from fcnf.plans.given_choices import AT_NODES, ON_ARCS, GivenChoices
from fcnf.plans.given_flow import GivenFlow
from fcnf_core import Floats

Beside = Callable[[str], Sequence[Grid]]
"""Gives the grids among which a plan that fcnf wrote would have its "nodes", "flows" or "unmet"."""


def read_flow_table(grids: Sequence[Grid], decimal: DecimalMark | None, beside: Beside) -> GivenFlow:
    table = Table(_main_grid(grids), FLOWS)
    ends = named_ends(table)
    columns = Numbers([table], decimal).columns(table)
    on_arcs, at_nodes = _results_in(table, ON_ARCS), {}
    with suppress(InputError):
        if on_arcs and (grid := choose_grid([grid for grid in beside("nodes") if grid is not table.grid], NODES)):
            nodes = Table(grid, NODES)
            at_nodes = _results_in(nodes, AT_NODES) | {"name": nodes.names("name")}
    if on_arcs and "design_flow" in table.other:  # as fcnf writes it, with the detail in other tables
        flows, unmet = (_columns_in(beside(each.kind), each, decimal) for each in (CASE_FLOWS, UNMET))
    else:
        flows, unmet = _labelled_flows(table, columns["flow"]), {}
    cases = GivenCases.of(flows, unmet) if flows or unmet else None
    choices = GivenChoices.of(on_arcs, at_nodes)
    return GivenFlow(table.grid.place, columns.pop("flow"), ends, columns, choices=choices, cases=cases)


def _main_grid(grids: Sequence[Grid]) -> Grid:
    """In a workbook that fcnf wrote it is the arcs, though there may be a sheet of flows too."""
    ours = (grid for grid in grids if grid.stamp.version is not None and grid.stamp.version > 2)
    return next((grid for grid in ours if folded(grid.sheet) == "arcs"), None) or choose_grid(grids, FLOWS) or grids[0]


def _labelled_flows(table: Table, flow: Floats) -> dict[str, Any]:
    """The columns of anyone's table of flows, if it says of which product or period they are."""
    titles = {CASE_FLOWS.column_of(title): title for title in table.other}
    if not titles.keys() & {"product", "period"}:
        return {}
    named = {column: titles[column] for column in CASE_FLOWS.specs if column in titles} | {"from": "from", "to": "to"}
    return {**{column: table.names(title) for column, title in named.items()}, "flow": flow}


def _results_in(table: Table, titles: Sequence[str]) -> dict[str, Sequence[object]]:
    other = table.other
    return {title: other[title].tolist() for title in titles if title in other}


def _columns_in(grids: Sequence[Grid], vocabulary: Vocabulary, decimal: DecimalMark | None) -> dict[str, Any]:
    """Of the grid that is alone or has this table's name. There are none without such a grid."""
    for grid in grids:
        if len(grids) == 1 or folded(grid.sheet) == vocabulary.kind:
            table = Table(grid, vocabulary)
            return {key: table.names(key) for key in vocabulary.keys} | Numbers([table], decimal).columns(table)
    return {}
