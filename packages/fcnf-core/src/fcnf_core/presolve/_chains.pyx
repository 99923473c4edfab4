"""The rule for nodes that only pass flow on. The arcs from one node to another are a bundle, such as pipe sizes."""

from libc.math cimport INFINITY

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core.presolve._editable cimport IN, OUT, Arc, Graph, Node

cdef enum:
    MOST_SIZES = 8
    MOST_SUBSETS = 256


cdef struct Bundle:
    int count
    int arcs[MOST_SIZES]  # by rising capacity


def chains(Graph graph, int rule):
    """Joins the arcs through a node that has two neighbours and no supply. Sizes are joined like to like.

    Valid with unit costs and binding capacities. It leaves a node alone if going there and back has a negative cost.
    """
    with nogil:
        graph.sweep(rule, visit_chain, NULL)


cdef void visit_chain(Graph graph, int index, void* context) noexcept nogil:
    cdef Node* node = &graph.nodes[index]
    cdef Bundle bundles[2][2]  # by neighbour and side
    cdef int way, size
    if node.supply or max(node.degree[IN], node.degree[OUT]) > 2 * MOST_SIZES or not graph.has_room(node.degree[IN]):
        return
    if not sort_by_neighbour(graph, index, bundles):
        return
    for way in range(2):
        if least_unit_cost(graph, &bundles[way][IN]) + least_unit_cost(graph, &bundles[way][OUT]) < 0:
            return
        if not can_join(graph, &bundles[way][IN], &bundles[1 - way][OUT]):
            return
    for way in range(2):
        for size in range(min(bundles[way][IN].count, bundles[1 - way][OUT].count)):
            graph.join(bundles[way][IN].arcs[size], bundles[1 - way][OUT].arcs[size])
    graph.clear(index, OUT)
    graph.clear(index, IN)


cdef bint sort_by_neighbour(Graph graph, int node, Bundle[2][2] bundles) noexcept nogil:
    """Puts a node's arcs into bundles. Returns False if it has a third neighbour, or a bundle is too large."""
    cdef int neighbours[2]
    cdef int side, arc, way, place
    cdef Bundle* bundle
    neighbours[0] = neighbours[1] = -1
    bundles[0][IN].count = bundles[0][OUT].count = bundles[1][IN].count = bundles[1][OUT].count = 0
    for side in range(2):
        arc = graph.nodes[node].first[side]
        while arc >= 0:
            way = 0 <= neighbours[0] != graph.far(arc, side)
            bundle = &bundles[way][side]
            if 0 <= neighbours[way] != graph.far(arc, side) or bundle.count == MOST_SIZES:
                return False
            place = bundle.count
            while place and graph.arcs[bundle.arcs[place - 1]].capacity > graph.arcs[arc].capacity:
                bundle.arcs[place] = bundle.arcs[place - 1]
                place -= 1
            neighbours[way], bundle.arcs[place], bundle.count = graph.far(arc, side), arc, bundle.count + 1
            arc = graph.arcs[arc].next[side]
    return True


cdef double least_unit_cost(Graph graph, const Bundle* bundle) noexcept nogil:
    cdef double least = INFINITY
    cdef int size
    for size in range(bundle.count):
        least = min(least, graph.arcs[bundle.arcs[size]].unit)
    return least


cdef bint can_join(Graph graph, const Bundle* first, const Bundle* second) noexcept nogil:
    """Sizes must pair off by capacity, and share one unit cost in each bundle."""
    cdef int size
    cdef Arc* arcs = graph.arcs
    if first.count * second.count <= 1:
        return True
    if first.count != second.count:
        return False
    for size in range(first.count):
        if arcs[first.arcs[size]].capacity != arcs[second.arcs[size]].capacity:
            return False
        if arcs[first.arcs[size]].unit != arcs[first.arcs[0]].unit:
            return False
        if arcs[second.arcs[size]].unit != arcs[second.arcs[0]].unit:
            return False
    return choose_alike(graph, first, second)


cdef bint choose_alike(Graph graph, const Bundle* first, const Bundle* second) noexcept nogil:
    """Whether, for every amount, one set of sizes is the cheapest in both bundles."""
    cdef double capacity[MOST_SUBSETS]
    cdef double in_first[MOST_SUBSETS]
    cdef double in_second[MOST_SUBSETS]
    cdef HeapEntry entries[MOST_SUBSETS]
    cdef Heap widest = Heap(&entries[0], 0)
    cdef int size, subset, larger
    cdef double least_first = INFINITY, least_second = INFINITY, least_both = INFINITY
    capacity[0] = in_first[0] = in_second[0] = 0
    for size in range(first.count):
        for subset in range(1 << size):
            larger = subset | 1 << size
            capacity[larger] = capacity[subset] + graph.arcs[first.arcs[size]].capacity
            in_first[larger] = in_first[subset] + graph.arcs[first.arcs[size]].fixed
            in_second[larger] = in_second[subset] + graph.arcs[second.arcs[size]].fixed
            if capacity[subset] < INFINITY and (not subset or capacity[larger] < INFINITY):
                heap_push(&widest, -capacity[larger], larger)
    graph.steps += 4 * widest.size
    while widest.size:
        subset = heap_pop(&widest).item
        least_first, least_second = min(least_first, in_first[subset]), min(least_second, in_second[subset])
        least_both = min(least_both, in_first[subset] + in_second[subset])
        if least_both > least_first + least_second:
            return False
    return True
