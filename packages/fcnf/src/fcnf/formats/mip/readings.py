"""The ways in which a program could be a network, and the choice among them."""

from collections.abc import Iterator, Set
from typing import NamedTuple

import numpy as np

from fcnf.formats.mip.layout import Layout
from fcnf.formats.mip.links import Links
from fcnf.formats.mip.products import Products, products_in
from fcnf.formats.mip.reduction import Reduction
from fcnf.formats.mip.sums import RANKS, Rank, Sum, sums_of


class Reading(NamedTuple):
    layout: Layout
    products: Products | None = None
    """If there are several, the layout is that of their totals."""


def best_reading(program: Reduction, may_reverse: bool) -> Reading:
    """The first that finds a place for every row that could have one, or else the one that leaves the fewest."""
    readings = []
    for reading in _readings(program, may_reverse):
        readings.append(reading)
        if not reading.layout.could_be_better:
            break
    return min(readings, key=lambda reading: (len(reading.layout.left), reading.products is None))


def _readings(program: Reduction, may_reverse: bool) -> Iterator[Reading]:
    links = Links(program)
    # A plain network keeps an arc for each amount, which the positions in its flow rely on.
    if links.has_shared_switches and program.fix_idle_amounts():
        links = Links(program)
    sums = sums_of(links, program.names)
    yield Reading(_of_one_product(program, links, sums, RANKS[0], may_reverse))
    for products in products_in(program, links):
        if (layout := _of_totals(products)) is not None:
            yield Reading(layout, products)
    for rank in RANKS[1:]:
        yield Reading(_of_one_product(program, links, sums, rank, may_reverse))


def _of_one_product(program: Reduction, links: Links, sums: list[Sum], rank: Rank, may_reverse: bool) -> Layout:
    layout = Layout(program, links, sums, rank, may_reverse, one_way=set())
    has_integer_links = not program.integers.isdisjoint([*layout.reverses, *layout.reverses.values()])
    if has_integer_links and not (layout.is_whole and set(layout.scale) == {1}):
        # The rule that keeps a flow whole has no direction on a two-way link.
        return Layout(program, links, sums, rank, may_reverse, one_way=program.integers)
    return layout


def _of_totals(products: Products) -> Layout | None:
    program, costs = products.totals, products.costs
    links, nodes = Links(program), program.rows[: len(products.amounts)]
    sums, names = sums_of(links, program.names), {row.name for row in nodes}

    def laid_out(one_way: Set[int]) -> Layout:
        return Layout(program, links, sums, lambda it: (it.row.name not in names,), False, one_way)

    layout = laid_out(products.narrow)
    if unlike := {one for one, other in layout.reverses.items() if not np.array_equal(costs[one], costs[other])}:
        layout = laid_out(products.narrow | unlike)
    has_integer_flows = not program.integers <= links.switches | program.fixed.keys()
    return None if has_integer_flows or [each.row for each in layout.node_rows] != nodes else layout
