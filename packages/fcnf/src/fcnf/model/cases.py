"""What a model's amounts and periods come to: its products and periods by number, and its nodes' totals."""

import math
import re
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fcnf.columns import Amounts, Arcs, Labels, Nodes, Periods
from fcnf.errors import CellFault, suggestion
from fcnf_core import UNLIMITED, Floats, Indices, Mask
from fcnf_core.problem import cases as core

PRODUCT_COST = "unit_cost:"
"""How the title of a column begins that overrides the unit cost for one product."""

_PRODUCT_COST = re.compile(r"(?is)\s*unit[ _]?cost\s*:\s*(\S.*?)\s*")


def product_priced_by(title: object) -> str | None:
    """The NAME in a title `unit_cost:NAME`."""
    return found[1] if isinstance(title, str) and (found := _PRODUCT_COST.fullmatch(title)) else None


def shipment_name(origin: Hashable, destination: Hashable, product: str | None = None) -> str:
    """The name of the product that stands for what one node sends to another."""
    return f"{product}: {origin} -> {destination}" if product else f"{origin} -> {destination}"


def names_in(labels: Labels) -> list[str]:
    return [label for label in dict.fromkeys(labels or ()) if label is not None]


def period_names(amounts: Amounts, periods: Periods) -> list[str]:
    return list(periods.period) or names_in(amounts.period)


def cases_of(nodes: Nodes, amounts: Amounts, periods: Periods) -> core.Cases:
    """Raises `CellFault` for a row of the amounts or of the nodes that cannot be used. It has no costs by product."""
    products, names = names_in(amounts.product), period_names(amounts, periods)
    given = _numbered(nodes, amounts, products, names)
    own = _own_amounts(nodes, given, products)
    rows = core.Amounts(*map(np.append, vars(given).values(), vars(own).values()))
    # A row without a period holds in each.
    count = np.where(rows.period < 0, max(len(names), 1), 1)
    source = np.repeat(np.arange(len(rows)), count)
    rows = rows[source]
    period = np.where(rows.period < 0, np.arange(len(rows)) - np.searchsorted(source, source), rows.period)
    weight = periods.weight if periods else np.ones(max(len(names), 1))
    cases = core.Cases(max(len(products), 1), np.array(weight), replace(rows, period=period.astype(np.int32)))
    _require_distinct(cases, source[source < len(given)].tolist(), amounts, names)
    cases = _merged(cases, nodes)
    _require_supplies(cases, given, products)
    return cases


def totalled(nodes: Nodes, cases: core.Cases) -> Nodes:
    """The nodes, each with the supply and the demand of all products in the period when they are largest."""
    rows, count = cases.amounts, len(nodes)
    totals = {name: cases.peak(getattr(rows, name), count) for name in ("supply", "demand")}
    return replace(nodes, supply=totals["supply"], demand=totals["demand"], unmet_cost=cases.least_unmet_cost(count))


def product_costs(table: Arcs | Nodes, products: Sequence[str]) -> dict[int, Floats]:
    """The columns of the products that have one. A product `steel: A -> B` may take that of `steel`."""
    columns = {name: title for title in table.other if (name := product_priced_by(title))}
    titles = (columns.get(name) or columns.get(name.partition(": ")[0]) for name in products)
    of_product = {product: title for product, title in enumerate(titles) if title is not None}
    costs = {title: _costs_in(table, title) for title in dict.fromkeys(of_product.values())}
    return {product: costs[title] for product, title in of_product.items()}


def unused_product_costs(table: Arcs | Nodes, products: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each title `unit_cost:NAME` that names no product, with the cause."""
    known = {*products, *(name.partition(": ")[0] for name in products)}
    for title in table.other:
        if (name := product_priced_by(title)) and name not in known:
            yield title, f"there is no product {name!r}{suggestion(name, known)}"


def _costs_in(table: Arcs | Nodes, title: str) -> Floats:
    kind, cells = "arcs" if isinstance(table, Arcs) else "nodes", table.other[title]
    try:
        cost = np.array(cells, np.float64)
    except (TypeError, ValueError):
        cost = np.array([_cost_in(cell, kind, row, title) for row, cell in enumerate(cells)])
    for row in np.flatnonzero(cost == -math.inf).tolist():
        raise CellFault(kind, row, title, "a cost cannot be minus infinity")
    for row in np.flatnonzero((cost < 0) & isinstance(table, Arcs) & getattr(table, "two_way", False)).tolist():
        raise CellFault(kind, row, title, f"{cost[row]:g} cannot be negative on a two-way link: use two one-way arcs")
    return np.where(cost >= UNLIMITED, math.inf, cost)


def _cost_in(cell: object, kind: str, row: int, title: str) -> float:
    try:
        return math.nan if cell in (None, "") else float(str(cell))
    except ValueError:
        raise CellFault(kind, row, title, f"{cell!r} is not a number") from None


def _numbered(nodes: Nodes, amounts: Amounts, products: list[str], periods: list[str]) -> core.Amounts:
    """The period is -1 in a row that has none."""
    position: dict[Hashable, int] = {name: node for node, name in enumerate(nodes.name)}
    if not position.keys() >= set(amounts.node):  # a table has text for a name such as 7
        position = {str(name): node for name, node in position.items()} | position
    node = _positions(amounts.node, position, "node", "nodes")
    product, period = np.zeros(len(amounts), np.int32), np.full(len(amounts), -1, np.int32)
    if amounts.product is not None:
        product = _positions(amounts.product, {name: at for at, name in enumerate(products)}, "product", "products")
    if amounts.period is not None:
        period = _positions(
            amounts.period, {None: -1} | {name: at for at, name in enumerate(periods)}, "period", "periods"
        )
    for row in np.flatnonzero(np.isfinite(amounts.unmet_cost) & np.isfinite(nodes.skip_cost[node])).tolist():
        cause = (
            f"it allows a part, and the skip_cost of {nodes.name[node[row]]!r} means all or nothing: give one of them"
        )
        raise CellFault("amounts", row, "unmet_cost", cause)
    return core.Amounts(node, product, period, amounts.supply, amounts.demand, amounts.unmet_cost)


def _positions(cells: Sequence[Hashable], position: dict[Hashable, int], column: str, table: str) -> Indices:
    try:
        return np.array([position[cell] for cell in cells], np.int32)
    except KeyError as error:
        cell = error.args[0]
    hint = suggestion(str(cell), (str(name) for name in position if name is not None))
    cause = "the cell is empty" if cell in (None, "") else f"{cell!r} is not in the table of {table}{hint}"
    raise CellFault("amounts", list(cells).index(cell), column, cause)


def _own_amounts(nodes: Nodes, given: core.Amounts, products: list[str]) -> core.Amounts:
    """A node's own supply holds in each period unless the amounts give it one, and so does its own demand."""
    own = {}
    says_only_zero = (given.supply == 0) & (given.demand == 0) & np.isinf(given.unmet_cost)
    for name in ("supply", "demand"):
        own[name] = getattr(nodes, name).copy()
        own[name][given.node[getattr(given, name) > 0]] = 0
        for row in np.flatnonzero(own[name]).tolist() if len(products) > 1 else ():
            raise CellFault("nodes", row, name, f"it does not say of which product; give this {name} in the amounts")
        for row in np.flatnonzero(says_only_zero & (own[name][given.node] > 0)).tolist():
            cause = (
                f"0 counts as an empty cell, so {nodes.name[given.node[row]]!r} would keep the {name} that it has "
                "among the nodes; remove that, and give it here for each period in which it holds"
            )
            raise CellFault("amounts", row, name, cause)
    node = np.flatnonzero(own["supply"] + own["demand"]).astype(np.int32)
    supply, demand = own["supply"][node], own["demand"][node]
    return core.Amounts(node, 0 * node, 0 * node - 1, supply, demand, np.full(len(node), math.inf))


def _require_distinct(cases: core.Cases, source: Sequence[int], amounts: Amounts, periods: list[str]) -> None:
    """`source` has the row of the amounts for each of the first rows of the cases."""
    rows = cases.amounts
    key = (rows.node.astype(np.int64) * len(cases) + cases.of_amounts)[: len(source)]
    _, first, place = np.unique(key, return_index=True, return_inverse=True)
    for at in np.flatnonzero(first[place] != np.arange(len(key))).tolist():
        row = source[at]
        what = f" of {amounts.product[row]!r}" if amounts.product else ""
        when = f" in {periods[rows.period[at]]!r}" if periods else ""
        cause = f"{amounts.node[row]!r} already has amounts{what}{when}"
        raise CellFault("amounts", row, "node", cause, earlier=source[first[place[at]]])


def _merged(cases: core.Cases, nodes: Nodes) -> core.Cases:
    """Joins a node's own amounts to its rows. A row without an `unmet_cost` takes the node's."""
    rows = cases.amounts
    _, first, place = np.unique(cases.of_amounts * len(nodes) + rows.node, return_index=True, return_inverse=True)
    supply, demand = (
        np.bincount(place, column, len(first)).astype(np.float64) for column in (rows.supply, rows.demand)
    )
    node, own = rows.node[first], rows.unmet_cost[first]
    unmet_cost = np.where(np.isinf(own), nodes.unmet_cost[node], own)
    supply = np.where(supply >= UNLIMITED, math.inf, supply)
    return replace(
        cases, amounts=core.Amounts(node, rows.product[first], rows.period[first], supply, demand, unmet_cost)
    )


def _require_supplies(cases: core.Cases, given: core.Amounts, products: list[str]) -> None:
    is_supplied: Mask = np.bincount(cases.amounts.product, cases.amounts.supply > 0, cases.products) > 0
    for row in np.flatnonzero((given.demand > 0) & ~is_supplied[given.product]).tolist():
        what = f"the product {products[given.product[row]]!r} has" if products else "there is"
        supplied = [name for name, has_supply in zip(products, is_supplied, strict=False) if has_supply]
        hint = suggestion(products[given.product[row]], supplied) if products else ""
        raise CellFault("amounts", row, "demand", f"{what} a demand, but no supply at any node{hint}")
