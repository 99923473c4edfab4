"""The tables of amounts, of shipments and of periods."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from fcnf.columns import Amounts, Periods
from fcnf.errors import CellFault, InputError, note, suggestion
from fcnf.formats.tables.asides import asides_among_arcs
from fcnf.formats.tables.grid import Grid, find_header
from fcnf.formats.tables.headers import AMOUNTS, SHIPMENTS, Vocabulary
from fcnf.formats.tables.numbers import Numbers
from fcnf.formats.tables.table import EMPTY, Table
from fcnf.formats.tables.values import checked, require_distinct, split_signed, values_in
from fcnf.model import Model
from fcnf.model.cases import shipment_name, unused_product_costs
from fcnf.wording import listed


def vocabulary_of(grid: Grid) -> Vocabulary:
    """A list of shipments may stand for the amounts."""
    if find_header(grid.rows, SHIPMENTS)[0]:
        return SHIPMENTS
    has_routes = any({*map(SHIPMENTS.column_of, row)} >= {*SHIPMENTS.keys} for row in grid.rows[:1])
    return SHIPMENTS if has_routes and not find_header(grid.rows, AMOUNTS)[0] else AMOUNTS


def periods_in(table: Table, numbers: Numbers) -> Periods:
    _keep_only_data(table)
    require_distinct(table, names := table.names("period"), "period")
    if "weight" not in table and table.other:
        unread = listed(list(table.other), repr)
        note(f"{table.grid.place}: each period has the weight 1, since there is no column 'weight', but only {unread}")
    return checked(table, Periods(names, **values_in(table, numbers)))


def amounts_in(table: Table, numbers: Numbers) -> Amounts:
    _keep_only_data(table)
    columns = values_in(table, numbers)
    if table.vocabulary is SHIPMENTS:
        return _shipped(table, columns)
    if "supply" not in table and "demand" not in table:
        raise table.header_error("there is no column 'supply' or 'demand', so nothing would flow")
    split_signed(table, columns)
    return checked(table, Amounts(table.names("node"), **columns))


def fit_amounts(model: Model, tables: Mapping[str, Table]) -> None:
    """Finds what is wrong with the amounts, beside the model's other tables. `tables` has those that were read."""
    table = tables.get("amounts")
    is_shipped = table is not None and table.vocabulary is SHIPMENTS
    if table is not None and is_shipped:
        _require_known_routes(table, model)
        model.amounts = _in_each_period(model.amounts, model.period_names, table.grid.place)
    try:
        model.cases()
    except CellFault as fault:
        raise _placed(fault, tables) from None
    if is_shipped and model.totalled_nodes.optional.any():
        model.spare_supply = True  # what is not delivered is not sent
    for kind, own in (("arcs", model.arcs), ("nodes", model.nodes)):
        place = tables[kind].grid.place if kind in tables else f"the {kind}"
        for title, cause in unused_product_costs(own, model.product_names):
            note(f"{place}: the column {title!r} is kept, but plays no part in the plan: {cause}")
    for column in ("supply", "demand"):
        given = {str(model.amounts.node[row]) for row in np.flatnonzero(getattr(model.amounts, column)).tolist()}
        own_names = (str(model.nodes.name[node]) for node in np.flatnonzero(getattr(model.nodes, column)).tolist())
        if replaced := [name for name in own_names if name in given]:
            note(f"the amounts take the place of the {column} that the table of nodes has for {listed(replaced, repr)}")


def _placed(fault: CellFault, tables: Mapping[str, Table]) -> InputError:
    if (table := tables.get(fault.table)) is None:
        return fault
    if table.vocabulary is SHIPMENTS:  # its rows are not those of the amounts
        return InputError(f"{table.grid.place}, column {fault.column!r}: {fault.cause}")
    repeated = "" if fault.earlier is None else f", in {table.row_name(fault.earlier)}"
    return table.error(fault.row, fault.column, fault.cause + repeated)


def _keep_only_data(table: Table) -> None:
    """A misspelt column would go unread, and change the problem."""
    vocabulary = table.vocabulary
    absent = [column for column in vocabulary.specs if column not in table]
    for title in table.other:
        if hint := suggestion(title, absent):
            raise table.header_error(
                f"{title!r} is none of the columns {listed([*vocabulary.keys, *vocabulary.specs])}{hint}"
            )
    keyed = [column for column in (*vocabulary.keys, "product", "period") if column in table]
    is_broken = np.logical_or.reduce([table[column].blank() for column in keyed])
    table.keep_only_data(asides_among_arcs(table, np.flatnonzero(is_broken).tolist(), lambda _: False))
    if not len(table):
        raise table.header_error(f"there are no {vocabulary.kind} under the header")


def _shipped(table: Table, columns: dict[str, Any]) -> Amounts:
    """Each pair of nodes has a product of its own, unless a named product has only one origin. Repeats add up."""
    for row, cause in SHIPMENTS.specs["amount"].faults_in(amount := columns["amount"]):
        raise table.error(row, "amount", EMPTY if math.isnan(amount[row]) else f"{amount[row]:.12g} {cause}")
    origins, destinations = map(table.names, SHIPMENTS.keys)
    products, periods = (columns.get(column, [""] * len(table)) for column in ("product", "period"))
    prices = checked(
        table, Amounts(origins, unmet_cost=columns.get("unmet_cost", np.full(len(table), math.inf)))
    ).unmet_cost
    origins_of: dict[str, set[str]] = {}
    for product, origin in zip(products, origins, strict=True):
        origins_of.setdefault(product, set()).add(origin)
    sums: dict[tuple[str, str, str], list[float]] = {}
    for row, (origin, destination, product) in enumerate(zip(origins, destinations, products, strict=True)):
        name = product if product and len(origins_of[product]) == 1 else shipment_name(origin, destination, product)
        sums.setdefault((origin, name, periods[row]), [0.0, 0.0, math.inf])[0] += amount[row]
        wanted = sums.setdefault((destination, name, periods[row]), [0.0, 0.0, math.inf])
        if wanted[1] and wanted[2] != prices[row]:
            raise table.error(row, "unmet_cost", "differs from that of an earlier row for the same shipment")
        wanted[1:] = wanted[1] + amount[row], prices[row]
    return _amounts_of(sums)


def _in_each_period(shipped: Amounts, periods: list[str], place: str) -> Amounts:
    """Shipments without a period are added to those of each period, if there are any of those."""
    if not (shipped.product and shipped.period and any(shipped.period)):
        return shipped
    sums: dict[tuple[Hashable, str | None, str], list[float]] = {}
    for row, (node, product, own) in enumerate(zip(shipped.node, shipped.product, shipped.period, strict=True)):
        for period in [own] if own else periods:
            supply, demand, price = sums.get((node, product, period), (0.0, 0.0, math.inf))
            if demand and price != shipped.unmet_cost[row]:
                cause = f"it differs between the rows that bring {product!r} to {node!r} in {period!r}"
                raise InputError(f"{place}, column 'unmet_cost': {cause}")
            sums[node, product, period] = [
                supply + shipped.supply[row],
                demand + shipped.demand[row],
                shipped.unmet_cost[row],
            ]
    return _amounts_of(sums)


def _amounts_of(sums: Mapping[Any, list[float]]) -> Amounts:
    """The keys are a node, a product and a period, and the values a supply, a demand and an unmet cost."""
    node, product, period = map(list, zip(*sums, strict=True))
    return Amounts(node, product, period, *np.array(list(sums.values())).T)


def _require_known_routes(table: Table, model: Model) -> None:
    nodes = set(map(str, model.nodes.name))
    known = {"origin": nodes, "destination": nodes, "period": {"", *model.period_names}}
    for column, names in ((column, names) for column, names in known.items() if column in table):
        for row, name in enumerate(table.names(column)):
            if name not in names:
                kind = "periods" if column == "period" else "nodes"
                cause = f"{name!r} is not in the table of {kind}{suggestion(name, names)}"
                raise table.error(row, column, cause if name else EMPTY)
