"""The rule for articulation points, by the depth-first search of Hopcroft and Tarjan (1973)."""

from fcnf_core._memory cimport Arena
from fcnf_core.presolve._editable cimport IN, OUT, Graph


cdef struct Visited:
    int number  # in the order of the search, from 1
    int low  # the least number that an arc from its subtree reaches
    int above
    int side
    int arc  # the next to follow
    int block  # the node at the top of its block, just below the articulation point
    int copy  # of that point, for the block that this node is the top of
    double supply  # of its subtree


def blocks(Graph graph, int rule):
    """Cuts the network apart at each node that is the only way between two parts. What crosses there is known.

    Valid with unit costs, binding capacities and negative costs.
    """
    cdef Arena arena = Arena()
    cdef int nodes = graph.node_count, node, count = 0
    cdef Visited* visited = <Visited*>arena.take(nodes, sizeof(Visited))
    cdef int* order = arena.ints(nodes)
    if 2 * nodes > graph.node_room:
        return
    with nogil:
        for node in range(nodes):  # from the sources, so that each block gets one source if its component had one
            if graph.nodes[node].supply > 0 and not visited[node].number:
                count = explore(graph, node, visited, order, count)
        separate(graph, visited, order, count)


cdef int explore(Graph graph, int node, Visited* visited, int* order, int count) noexcept nogil:
    cdef int far = node, above = -1
    cdef Visited* here
    while True:
        if not visited[far].number:
            order[count], count = far, count + 1
            visited[far] = Visited(
                count, count, above, OUT, graph.nodes[far].first[OUT], -1, -1, graph.nodes[far].supply
            )
            node = far
        here = &visited[node]
        here.low = min(here.low, visited[far].number)
        if here.arc < 0 and here.side == OUT:
            here.side, here.arc = IN, graph.nodes[node].first[IN]
        if here.arc >= 0:
            far, above, here.arc = graph.far(here.arc, here.side), node, graph.arcs[here.arc].next[here.side]
        elif here.above < 0:
            return count
        else:
            node = far = here.above
            visited[node].low = min(visited[node].low, here.low)
            visited[node].supply += here.supply
        graph.steps += 1


cdef void separate(Graph graph, Visited* visited, const int* order, int count) noexcept nogil:
    cdef int position, node, side, arc, after, far
    cdef bint stays
    cdef Visited* here
    for position in range(count):
        node = order[position]
        here = &visited[node]
        if here.above < 0:
            continue
        here.block = node if here.low >= visited[here.above].number else visited[here.above].block
        stays = visited[here.above].above < 0 and here.number == visited[here.above].number + 1
        if here.block == node and not stays:
            here.copy = graph.add_node()
            graph.add_supply(here.copy, -here.supply)
            graph.add_supply(here.above, here.supply)
        here = &visited[here.block]
        for side in range(2 if here.copy >= 0 else 0):
            arc = graph.nodes[node].first[side]
            while arc >= 0:
                after, far = graph.arcs[arc].next[side], graph.far(arc, side)
                if far == here.above:
                    graph.move_end(arc, 1 - side, here.copy)
                arc = after
                graph.steps += 1
