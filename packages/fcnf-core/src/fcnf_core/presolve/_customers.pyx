"""Rules for optional customers: nodes whose whole demand may take a bypass, an arc straight from the only source."""

from libc.math cimport INFINITY, fabs

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core.presolve._editable cimport IN, OUT, REST, Arc, Graph, Node


def bypasses(Graph graph, int rule):
    """Gives an optional customer a node of its own, at which flow ends. The capacity of its bypass then cannot bind.

    Needs one source and no negative cost. Valid with unit costs and binding capacities.
    """
    with nogil:
        graph.sweep(rule, visit_bypass, NULL)


def unprofitable(Graph graph, int rule):
    """Deletes the only link of a customer who would cost more than the bypass even if all the way to it were paid for.

    Needs one source and no negative cost. Valid with unit costs and binding capacities.
    """
    cdef Arena arena = Arena()
    cdef double* distance = arena.doubles(graph.node_count)
    cdef Heap heap = Heap(<HeapEntry*>arena.scratch(graph.live_arcs + graph.node_count, sizeof(HeapEntry)), 0)
    with nogil:
        find_distances(graph, distance, &heap)
        graph.sweep(rule, visit_unprofitable, distance)


cdef void visit_bypass(Graph graph, int index, void* context) noexcept nogil:
    cdef Node* node = &graph.nodes[index]
    cdef int arc = node.first[IN], customer
    if node.supply >= 0 or not graph.has_room(1):
        return
    while arc >= 0 and not is_bypass(graph, arc, -node.supply):
        arc = graph.arcs[arc].next[IN]
    if arc < 0:
        return
    if node.degree[OUT]:
        customer = graph.add_node()
        graph.add_supply(customer, node.supply)
        graph.add_supply(index, -node.supply)
        graph.move_end(arc, IN, customer)
        graph.log(REST, graph.add_arc(index, customer, INFINITY, 0, 0), arc, -graph.nodes[customer].supply)
    graph.arcs[arc].capacity = INFINITY


cdef inline bint is_bypass(Graph graph, int arc, double demand) noexcept nogil:
    return fabs(graph.arcs[arc].capacity - demand) <= graph.tolerance and graph.is_root(graph.far(arc, IN))


cdef void find_distances(Graph graph, double* distance, Heap* heap) noexcept nogil:
    """From the sources, at the unit costs."""
    cdef int node, arc, head
    cdef HeapEntry entry
    for node in range(graph.node_count):
        distance[node] = 0 if graph.is_root(node) else INFINITY
        if graph.is_root(node):
            heap_push(heap, 0, node)
    while heap.size:
        entry = heap_pop(heap)
        arc = graph.nodes[entry.item].first[OUT] if entry.key == distance[entry.item] else -1
        while arc >= 0:
            head = graph.far(arc, OUT)
            if entry.key + graph.arcs[arc].unit < distance[head]:
                distance[head] = entry.key + graph.arcs[arc].unit
                if graph.nodes[head].degree[OUT]:
                    heap_push(heap, distance[head], head)
            arc = graph.arcs[arc].next[OUT]
            graph.steps += 3


cdef void visit_unprofitable(Graph graph, int index, void* context) noexcept nogil:
    cdef double* distance = <double*>context
    cdef Node* node = &graph.nodes[index]
    if node.supply >= 0 or node.degree[OUT] or node.degree[IN] != 2:
        return
    cdef int bypass = node.first[IN], link = graph.arcs[bypass].next[IN]
    if not graph.is_root(graph.far(bypass, IN)):
        bypass, link = link, bypass
    if graph.is_root(graph.far(bypass, IN)) and graph.is_unlimited(bypass):
        served = full_cost(&graph.arcs[link], distance, -node.supply)
        if served >= full_cost(&graph.arcs[bypass], distance, -node.supply):
            graph.delete(link)


cdef inline double full_cost(const Arc* arc, const double* distance, double amount) noexcept nogil:
    return arc.fixed + amount * (arc.unit + distance[arc.ends[OUT]])
