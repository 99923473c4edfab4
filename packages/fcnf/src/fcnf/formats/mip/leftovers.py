"""The rows that have no place in the network, as a model's limits."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from fcnf.columns import Limits
from fcnf.errors import InputError
from fcnf.formats.mip.extents import extents_of
from fcnf.formats.mip.graph import OUTSIDE
from fcnf.formats.mip.layout import Layout
from fcnf.variables import Coefficients, Variables
from fcnf_core.problem.rules import Per


def require_network(layout: Layout) -> None:
    """Any program could be put as limits on loops, but a solver that is made for networks would be no use on it."""
    left, has_integer_flows = list(layout.left.values()), not layout.program.integers.isdisjoint(layout.graph.arcs)
    if not (left or has_integer_flows) and all(each.is_even for each in layout.node_rows):
        return
    balances = [each.row for each in layout.node_rows if each.is_even and each.row.is_limited]
    flows = [arc for key, arc in layout.graph.arcs.items() if key < len(layout.program.names)]
    alike = [row for row in left if row.is_even and not row.holds_any(layout.links.switches)]
    if not balances:
        cause = "no row is the balance of a node, whose flows have coefficients of one size"
    elif len(balances) == 1 and not layout.homes:
        cause = f"only row {balances[0].name!r} can be the balance of a node"
    elif 2 * (loose := sum(arc.tail == arc.head == OUTSIDE for arc in flows)) > len(flows):
        cause = f"{loose:,} of its {len(flows):,} amounts are in no row that can be the balance of a node"
    elif sum(len(row.entries) for row in alike) > 2 * len(flows):
        cause = "its variables are in too many sums to be flows, which leave one node and enter one"
    else:
        return
    odd = alike or left or [each.row for each in layout.node_rows if not each.is_even]
    example = f"; row {odd[0].name!r} is the first that does not fit" if odd else ""
    raise InputError(f"{layout.program.source}: is not a fixed-charge network: {cause}{example}")


def bound_leftovers(layout: Layout) -> None:
    """Gives bounds to the amounts in limits, where they could rise far above any demand.

    That is so in a limit that weighs one amount against another, and where a limit may be all that stops a gain.
    """
    program, arcs = layout.program, layout.graph.arcs
    signed = {column for column in layout.uses() if program.lower[column] < 0}
    rows = layout.left.values()
    mixed = [row for row in rows if len({value > 0 for _, value in row.entries}) > 1 or row.holds_any(signed)]
    may_gain = any(arc.unit_cost < 0 or arc.min_flow < 0 for arc in arcs.values())
    columns = {column for row in (rows if may_gain else mixed) for column, _ in row.entries}
    if all(math.isfinite(program.upper[column] - program.lower[column]) for column in columns):
        return
    lower, upper = (side.tolist() for side in extents_of(program))
    for column in columns - layout.reverses.keys():
        if column not in layout.homes:
            arc, scale = arcs[column], layout.scale[column]
            arc.min_flow = max(arc.min_flow, lower[column] * scale)
            if math.isinf(arc.capacity) and not arc.two_way:
                arc.capacity = upper[column] * scale
        elif (key := layout.homes[column].arc) >= 0:
            arcs[key].max_copies = max(upper[column], 1.0)
    for row in mixed:
        unlimited = {
            (value * side > 0): column
            for column, value in row.entries
            for side in (lower[column], upper[column])
            if math.isinf(side) and column not in layout.homes
        }
        if len(unlimited) > 1:
            name = program.names[unlimited[True]]
            raise InputError(
                f"{program.source}: row {row.name!r} is no part of the network, and nothing limits {name} in it; "
                "give that variable bounds"
            )


@dataclass
class Leftovers:
    """Each row becomes a limit of its name, which sums a column of coefficients for each kind of variable in it."""

    limits: Limits = field(default_factory=lambda: Limits([]))
    of_arcs: dict[str, Coefficients] = field(default_factory=dict)
    of_nodes: dict[str, Coefficients] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, variables: Variables, arcs: int, nodes: int) -> "Leftovers":
        found, rows = cls(), list[tuple[str, str, Per, float, float]]()
        for row in layout.left.values():
            # A count of sites is known for one by its weights of 1.
            unit = row.entries[0][1] if len({value for _, value in row.entries}) == 1 else 1.0
            weights: dict[Per, dict[int, float]] = defaultdict(dict)
            for column, value in row.entries:
                for per, item, weight in variables.terms_of(column):
                    weights[per][item] = weight * value / unit
            for per, own in weights.items():
                columns, count = (found.of_nodes, nodes) if per == "node" else (found.of_arcs, arcs)
                items, title = sorted(own), f"{row.name} per {per}"
                columns[title] = Coefficients(count, np.array(items, np.int32), np.array([own[at] for at in items]))
                least, most = sorted((row.lower / unit + 0.0, row.upper / unit + 0.0))
                rows.append((row.name, title, per, least, most))
        if rows:
            names, titles, pers, *sides = zip(*rows, strict=True)
            found.limits = Limits(list(names), titles, pers, min=np.array(sides[0]), max=np.array(sides[1]))
        return found
