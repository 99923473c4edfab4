"""Finding the two-way links of a program: pairs of opposite flows that the same switches build."""

from collections.abc import Iterable, Sequence

from fcnf.formats.mip.graph import Graph
from fcnf.formats.mip.links import Links, flows_of
from fcnf.formats.mip.program import Row


def reverses_in(graph: Graph, scale: Sequence[float], links: Links, rows: Iterable[Row]) -> dict[int, int]:
    """The first flow of each such pair, by the second. `rows` are those without switches that are no balances.

    Nothing may tell the two apart, or be helped by more of both, so that it never pays to use both.
    """
    acted_on = [*map(flows_of, links.gates.values()), *(flows_of([link]) for link in links.capacities)]
    partner = {}
    for first, second in (sorted(flows) for flows in acted_on if len(flows) == 2):
        one, other = graph.arcs[first], graph.arcs[second]
        if (
            one.tail == other.head != one.head == other.tail
            and (one.capacity, scale[first]) == (other.capacity, scale[second])
            and one.unit_cost == other.unit_cost >= 0
            and one.min_flow == other.min_flow == 0
        ):
            partner[first], partner[second] = second, first
    if not partner:
        return {}
    barred = {column for flows in acted_on for column in flows if flows != {column, partner.get(column)}}
    for row in (*rows, *links.others, *(link.row for link in (*links.minimums, *links.capacities))):
        weights = dict(row.entries)
        for column in weights.keys() & partner.keys():
            if weights.get(partner[column]) != weights[column] or row.is_helped_by(weights[column]):
                barred.add(column)
    return {second: first for first, second in partner.items() if first < second and barred.isdisjoint((first, second))}
