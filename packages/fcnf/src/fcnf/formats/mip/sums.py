"""The rows that could be the balances of nodes, and the orders in which they get the chance."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from fcnf.formats.mip.balances import Balance
from fcnf.formats.mip.links import Links, flows_of
from fcnf.formats.mip.program import Row


class Sum(NamedTuple):
    """A row over flows alone, which could be the balance of a node."""

    row: Row
    is_linked: bool
    """Whether switches act on just these flows."""
    is_even: bool
    is_firm: bool
    """Whether it is an equation that does more than give a name to a sum."""


Rank = Callable[[Sum], tuple[int, ...]]

RANKS: tuple[Rank, ...] = (
    lambda it: (not it.is_firm, not (it.is_even or it.is_linked), not it.is_linked, len(it.row.entries)),
    lambda it: (not it.is_even, not it.is_firm, it.is_linked, -len(it.row.entries)),
    lambda it: (not it.is_even, it.is_linked, -len(it.row.entries)),
)
"""The orders in which rows may claim to be nodes. Finding the best set is NP-hard, and each suits some usual models."""


def sums_of(links: Links, switch_names: list[str]) -> list[Sum]:
    """The rows without switches, what links ask with their switches on, and a row for what else a switch acts on."""
    rows = links.unswitched + [
        link.with_switches_on() for gate in links.gates.values() for link in gate if len(link.flows) > 1
    ]
    acted_on = {flows_of([link]): link.flows for link in links.capacities if len(link.flows) > 1}
    names = {flows_of([link]): link.row.name for link in links.capacities}
    for switch, gate in links.gates.items():
        if len(flows := flows_of(gate)) > 1:
            acted_on.setdefault(flows, [(column, 1.0) for column in sorted(flows)])
            names.setdefault(flows, switch_names[switch])
    known = {row.columns for row in rows} if acted_on else set()
    rows += [Row(names[flows], -math.inf, math.inf, terms) for flows, terms in acted_on.items() if flows not in known]
    uses = Counter(column for row in rows for column, _ in row.entries)
    return [
        Sum(row, row.columns in acted_on, row.is_even, row.is_equation and not _names_a_sum(row, uses)) for row in rows
    ]


def _names_a_sum(row: Row, uses: Counter[int]) -> bool:
    return row.lower == 0 and any(uses[column] == 1 for column, _ in row.entries)


def order_of(sums: list[Sum], rank: Rank) -> list[int]:
    """A second row over the same flows comes last, since it is seldom their other end."""
    first, seen = dict[frozenset[int], int](), list[int]()
    for at in sorted(range(len(sums)), key=lambda at: rank(sums[at])):
        if first.setdefault(sums[at].row.columns, at) != at:
            seen.append(at)
    return [*first.values(), *seen]


def is_better_reversed(balances: list[Balance], sums: list[Sum]) -> bool:
    """Reversing every arc gives the same program. Sites should be sources, and few sources make for better bounds."""
    sites = (node for node, each in zip(balances, sums, strict=True) if each.is_linked and node.lower < node.upper)
    if giving := sum(site.signs[0][1] for site in sites):
        return giving < 0
    # A row `out <= supply` counts as a source, and so does one that must send something.
    sides = [balance.upper if balance.upper < math.inf else balance.lower for balance in balances]
    return sum(side > 0 for side in sides) > sum(side < 0 for side in sides)
