"""Rules for arcs whose flow could always go another way, at no greater cost."""

from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena
from fcnf_core.presolve._editable cimport IN, OUT, Arc, Graph
from fcnf_core.presolve._nearby cimport Label, Nearby, begin, key_of, new_search, reach, settle

cdef enum:
    MOST_DEGREE = 64  # past this, a node is not searched through
    MOST_SETTLED = 30


def parallel_arcs(Graph graph, int rule):
    """Deletes an arc beside one that cannot fill up and costs no more, and every arc into a node that the only source
    reaches for nothing.

    Valid with unit costs and binding capacities. With a negative cost anywhere, any arc can fill up.
    """
    cdef Arena arena = Arena()
    cdef int* best_from = arena.ints(graph.node_count)
    with nogil:
        graph.sweep(rule, visit_parallel, best_from)


def detours(Graph graph, int rule):
    """Deletes an arc if a path that cannot fill up has no more fixed cost and no more unit cost.

    Valid with unit costs and binding capacities. With a negative cost anywhere, any path can fill up.
    """
    cdef Arena arena = Arena()
    cdef Nearby search = new_search(arena, graph.node_count)
    with nogil:
        graph.sweep(rule, visit_detours, &search)


cdef void visit_parallel(Graph graph, int node, void* context) noexcept nogil:
    cdef int* best_from = <int*>context  # for each tail, an unlimited arc to this node; stale entries fail that test
    cdef int free = -1, arc = graph.nodes[node].first[IN], best
    cdef Arc* arcs = graph.arcs
    graph.steps += graph.nodes[node].degree[IN]
    while arc >= 0:
        if graph.is_unlimited(arc):
            best = best_from[arcs[arc].ends[OUT]]
            if not is_beside(graph, best, arc) or costs_no_more(&arcs[arc], &arcs[best]):
                best_from[arcs[arc].ends[OUT]] = arc
            if arcs[arc].fixed == 0 == arcs[arc].unit and graph.is_root(arcs[arc].ends[OUT]):
                free = arc
        arc = arcs[arc].next[IN]
    arc = graph.nodes[node].first[IN]
    while arc >= 0:
        best = free if free >= 0 else best_from[arcs[arc].ends[OUT]]
        if best != arc and (free >= 0 or is_beside(graph, best, arc) and costs_no_more(&arcs[best], &arcs[arc])):
            graph.delete(arc)
        arc = arcs[arc].next[IN]


cdef inline bint is_beside(Graph graph, int unlimited, int arc) noexcept nogil:
    cdef int* ends = graph.arcs[unlimited].ends
    return ends[OUT] == graph.arcs[arc].ends[OUT] and ends[IN] == graph.arcs[arc].ends[IN] and (
        graph.is_unlimited(unlimited)
    )


cdef inline bint costs_no_more(const Arc* arc, const Arc* other) noexcept nogil:
    """Whether an arc costs no more than the other, for any amount that the other can carry."""
    if arc.fixed > other.fixed:
        return False
    return arc.unit <= other.unit or (arc.unit - other.unit) * other.capacity <= other.fixed - arc.fixed


cdef void visit_detours(Graph graph, int origin, void* context) noexcept nogil:
    """Searches backwards from a node by fixed cost, and carries the unit cost along."""
    cdef Nearby* search = <Nearby*>context
    cdef int arc = graph.nodes[origin].first[IN], node, _
    cdef double radius = 0
    cdef Label* label
    if not 2 <= graph.nodes[origin].degree[IN] <= 8 * MOST_DEGREE:
        return
    while arc >= 0:
        radius, arc = max(radius, graph.arcs[arc].fixed), graph.arcs[arc].next[IN]
    begin(search, origin)
    for _ in range(MOST_SETTLED):
        node = settle(search)
        if node < 0:
            break
        label = &search.labels[node]
        arc = graph.nodes[node].first[IN] if node == origin or graph.nodes[node].degree[IN] <= MOST_DEGREE else -1
        while arc >= 0:
            if graph.is_unlimited(arc) and label.key + graph.arcs[arc].fixed <= radius:
                reach(search, graph.far(arc, IN), label.key + graph.arcs[arc].fixed,
                      label.carried + graph.arcs[arc].unit, arc)
            arc = graph.arcs[arc].next[IN]
            graph.steps += 2
    # The arcs of the shortest paths stay, so all the others can go at once.
    arc = graph.nodes[origin].first[IN]
    while arc >= 0:
        node = graph.far(arc, IN)
        label = &search.labels[node]
        if key_of(search, node) < INFINITY and label.via != arc:
            if label.key <= graph.arcs[arc].fixed and label.carried <= graph.arcs[arc].unit:
                graph.delete(arc)
        arc = graph.arcs[arc].next[IN]
