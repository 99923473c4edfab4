"""Rules for nodes with few neighbours."""

from libc.math cimport INFINITY, fabs

from fcnf_core.presolve._editable cimport IN, OUT, Arc, Graph, Node

cdef enum:
    MOST_PARALLEL = 12


def dead_ends(Graph graph, int rule):
    """Deletes arcs that lead nowhere, and folds a node with one neighbour into it, by its cheapest set of arcs.

    Valid with unit costs and binding capacities. It leaves a dead end alone if an arc there has a negative cost.
    """
    with nogil:
        graph.sweep(rule, visit_dead_end, NULL)


def forced_arcs(Graph graph, int rule):
    """Sends a demand over its only arc in, and a supply over its only arc out. Then it dissolves a node that has no
    supply, and on one side a single arc that is paid for and cannot fill up.

    Valid with unit costs, binding capacities and negative costs.
    """
    with nogil:
        graph.sweep(rule, visit_forced, NULL)


cdef void visit_dead_end(Graph graph, int index, void* context) noexcept nogil:
    cdef Node* node = &graph.nodes[index]
    if node.supply <= 0 and not node.degree[IN] or node.supply >= 0 and not node.degree[OUT]:
        graph.clear(index, OUT)
        graph.clear(index, IN)
    elif graph.is_root(index) and node.degree[IN]:
        graph.clear(index, IN)
    elif is_dead_end(graph, index):
        if node.supply:
            cover(graph, index, OUT if node.supply > 0 else IN)
        graph.clear(index, OUT)
        graph.clear(index, IN)


cdef bint is_dead_end(Graph graph, int node) noexcept nogil:
    cdef int side, arc, neighbour = -1
    for side in range(2):
        if graph.nodes[node].degree[side] > MOST_PARALLEL:
            return False
        arc = graph.nodes[node].first[side]
        while arc >= 0:
            if graph.arcs[arc].unit < 0 or 0 <= neighbour != graph.far(arc, side):
                return False
            neighbour, arc = graph.far(arc, side), graph.arcs[arc].next[side]
    return True


cdef struct Cover:
    Arc* arcs[MOST_PARALLEL]  # by rising unit cost, which is the order in which any chosen set fills
    int count
    int chosen
    double cost
    double tolerance


cdef void cover(Graph graph, int node, int side) noexcept nogil:
    """Sends the node's whole supply or demand by the cheapest set of its parallel arcs."""
    cdef Cover search
    cdef int place, arc = graph.nodes[node].first[side]
    search.count, search.chosen, search.cost, search.tolerance = 0, 0, INFINITY, graph.tolerance
    while arc >= 0:
        place = search.count
        while place and search.arcs[place - 1].unit > graph.arcs[arc].unit:
            search.arcs[place] = search.arcs[place - 1]
            place -= 1
        search.arcs[place], arc = &graph.arcs[arc], graph.arcs[arc].next[side]
        search.count += 1
    graph.steps += extend_cover(&search, 0, 0, fabs(graph.nodes[node].supply), 0)
    for place in range(search.count):
        if search.chosen >> place & 1:
            arc = search.arcs[place] - graph.arcs
            graph.send(arc, min(fabs(graph.nodes[node].supply), graph.arcs[arc].capacity))


cdef int extend_cover(Cover* search, int first, int chosen, double lacking, double cost) noexcept nogil:
    cdef int place, steps = 1
    cdef double amount, more
    for place in range(first, search.count):
        amount = min(lacking, search.arcs[place].capacity)
        more = cost + search.arcs[place].fixed + search.arcs[place].unit * amount
        if more >= search.cost:
            continue
        if lacking - amount <= search.tolerance:
            search.cost, search.chosen = more, chosen | 1 << place
        else:
            steps += extend_cover(search, place + 1, chosen | 1 << place, lacking - amount, more)
    return steps


cdef void visit_forced(Graph graph, int index, void* context) noexcept nogil:
    cdef Node* node = &graph.nodes[index]
    cdef int side = OUT if node.supply > 0 else IN
    if node.supply and node.degree[side] == 1 and graph.has_room(node.degree[1 - side]):
        # Each sending pays for an arc or dissolves a node, so a demand cannot go round a cycle for ever.
        if graph.arcs[node.first[side]].fixed > 0 or graph.is_unlimited(node.first[side]):
            graph.send(node.first[side], fabs(node.supply))
    for side in range(2):
        if not node.supply and node.degree[side] == 1 and is_paid(graph, node.first[side]):
            dissolve(graph, index, side)


cdef inline bint is_paid(Graph graph, int arc) noexcept nogil:
    return graph.arcs[arc].fixed == 0 and graph.is_unlimited(arc)


cdef void dissolve(Graph graph, int node, int side) noexcept nogil:
    """Joins a node's only arc on this side to each arc on the other, but for one that leads straight back.

    That way is of no use, since an unlimited arc means that no cost is negative.
    """
    cdef int only = graph.nodes[node].first[side], other = graph.nodes[node].first[1 - side]
    if not graph.has_room(graph.nodes[node].degree[1 - side]):
        return
    while other >= 0:
        if graph.far(other, 1 - side) != graph.far(only, side):
            graph.join(only if side == IN else other, other if side == IN else only)
        other = graph.arcs[other].next[1 - side]
    graph.clear(node, OUT)
    graph.clear(node, IN)
