"""Rules for Steiner trees: one source, no unit cost, no capacity that binds, and the same cost in both directions.

Only what is connected matters then, so a node with a supply or a demand is a terminal, and two opposite arcs are an
edge. No arc leads into a source. The tests are those of Duin and Volgenant (1989), on paths that a short search finds.
"""

from libc.math cimport INFINITY

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core.presolve._editable cimport BALANCE, CONSTANT, IN, OUT, TURN, Graph
from fcnf_core.presolve._nearby cimport Label, Nearby, begin, key_of, new_search, reach, settle

cdef enum:
    MOST_DEGREE = 200
    MOST_SETTLED = 40
    MOST_PUSHES_PER_ARC = 5


def is_steiner(Graph graph):
    cdef Arena arena = Arena()
    cdef int* arc_to = arena.ints(graph.node_count)
    cdef int node = 0
    with nogil:
        while graph.rooted and node < graph.node_count and has_only_edges(graph, node, arc_to):
            node += 1
    return node == graph.node_count


def long_edges(Graph graph, int rule):
    """Deletes each edge that costs more than every stretch between terminals in some tree that joins them all."""
    cdef Arena arena = Arena()
    cdef int room = graph.node_count + MOST_PUSHES_PER_ARC * graph.live_arcs, arc
    cdef Heap heap = Heap(<HeapEntry*>arena.scratch(room, sizeof(HeapEntry)), 0)
    cdef double* stretch = arena.doubles(graph.node_count)
    cdef double longest
    with nogil:
        longest = longest_stretch(graph, &heap, room, stretch) * (1 + 1e-9)
        for arc in range(graph.arc_count):
            if graph.arcs[arc].ends[OUT] >= 0 and graph.arcs[arc].fixed > longest:
                graph.delete(arc)
        graph.steps += graph.arc_count


def bottlenecks(Graph graph, int rule):
    """Deletes an edge if a path joins its ends on which no stretch between terminals costs more."""
    run(graph, rule, visit_bottlenecks)


def contractions(Graph graph, int rule):
    """Contracts an edge on a path between two terminals, if every other way between them has a dearer edge."""
    run(graph, rule, visit_contraction)


def junctions(Graph graph, int rule):
    """Replaces a junction of three edges by their pairs, if its neighbours can be joined as cheaply without it."""
    run(graph, rule, visit_junction)


cdef run(Graph graph, int rule, void (*visit)(Graph, int, void*) noexcept nogil):
    cdef Arena arena = Arena()
    cdef Nearby search = new_search(arena, graph.node_count)
    with nogil:
        graph.sweep(rule, visit, &search)


cdef inline int edge_side(Graph graph, int node) noexcept nogil:
    """The side that has one arc for each of the node's edges."""
    return OUT if graph.nodes[node].supply > 0 else IN


cdef inline int first_edge(Graph graph, int node) noexcept nogil:
    return graph.nodes[node].first[edge_side(graph, node)]


cdef inline int degree(Graph graph, int node) noexcept nogil:
    return graph.nodes[node].degree[edge_side(graph, node)]


cdef int opposite(Graph graph, int arc) noexcept nogil:
    cdef int tail = graph.arcs[arc].ends[OUT], head = graph.arcs[arc].ends[IN]
    cdef int side = IN if graph.nodes[tail].degree[IN] < graph.nodes[head].degree[OUT] else OUT
    cdef int other = graph.nodes[tail if side == IN else head].first[side]
    while other >= 0:
        if graph.arcs[other].ends[OUT] == head and graph.arcs[other].ends[IN] == tail:
            if graph.arcs[other].fixed == graph.arcs[arc].fixed:
                break
        other = graph.arcs[other].next[side]
    return other


cdef bint has_only_edges(Graph graph, int node, int* arc_to) noexcept nogil:
    """Whether each arc into the node is half of an edge, or leaves a source. Stale entries of `arc_to` do no harm."""
    cdef int arc = -1 if graph.is_root(node) else graph.nodes[node].first[OUT], far
    graph.steps += graph.nodes[node].degree[IN]
    while arc >= 0:
        far = graph.far(arc, OUT)
        if arc_to[far] != arc and joins(graph, arc_to[far], node, far):
            return False
        arc_to[far], arc = arc, graph.arcs[arc].next[OUT]
    arc = graph.nodes[node].first[IN]
    while arc >= 0:
        far = graph.far(arc, IN)
        if graph.is_root(node) or not graph.is_unlimited(arc) or graph.arcs[arc].unit:
            return False
        if not graph.is_root(far):
            if not joins(graph, arc_to[far], node, far) or graph.arcs[arc_to[far]].fixed != graph.arcs[arc].fixed:
                return False
        arc = graph.arcs[arc].next[IN]
    return True


cdef inline bint joins(Graph graph, int arc, int tail, int head) noexcept nogil:
    return graph.arcs[arc].ends[OUT] == tail and graph.arcs[arc].ends[IN] == head


cdef double longest_stretch(Graph graph, Heap* heap, int room, double* stretch) noexcept nogil:
    """Grows a tree from the sources, always to the nearest terminal. Infinite if that takes too many pushes."""
    cdef int node, arc, far, apart = 0
    cdef double longest = 0
    cdef HeapEntry entry
    for node in range(graph.node_count):
        stretch[node] = -1 if graph.is_root(node) else INFINITY  # negative for a terminal in the tree
        apart += graph.nodes[node].supply < 0
        if graph.is_root(node):
            heap_push(heap, -1, node)
            room -= 1
    while heap.size and apart:
        entry = heap_pop(heap)
        node, arc = entry.item, graph.nodes[entry.item].first[OUT]
        if entry.key != stretch[node]:
            continue
        if graph.nodes[node].supply < 0:
            longest, stretch[node], apart = max(longest, entry.key), -1, apart - 1
        room -= graph.nodes[node].degree[OUT]
        if room < 0:
            return INFINITY
        while arc >= 0:
            far = graph.far(arc, OUT)
            if max(stretch[node], 0) + graph.arcs[arc].fixed < stretch[far]:
                stretch[far] = max(stretch[node], 0) + graph.arcs[arc].fixed
                heap_push(heap, stretch[far], far)
            arc = graph.arcs[arc].next[OUT]
            graph.steps += 2
    return INFINITY if apart else longest


cdef void delete_edge(Graph graph, int arc) noexcept nogil:
    cdef int other = opposite(graph, arc)
    graph.delete(arc)
    if other >= 0:
        graph.delete(other)


cdef void spread(Graph graph, Nearby* search, int origin, int avoided, double radius) noexcept nogil:
    """Labels nodes with the dearest stretch between terminals on a path to them, and carries the last stretch."""
    cdef int node, side, arc, far, _
    cdef double stretch
    cdef Label* label
    begin(search, origin)
    for _ in range(MOST_SETTLED):
        node = settle(search)
        if node < 0:
            return
        label, side = &search.labels[node], edge_side(graph, node)
        arc = first_edge(graph, node) if degree(graph, node) <= MOST_DEGREE else -1
        while arc >= 0:
            far, stretch = graph.far(arc, side), label.carried + graph.arcs[arc].fixed
            if stretch <= radius and far != avoided:
                if max(label.key, stretch) == key_of(search, far) and search.labels[far].via >= 0:
                    prefer(graph, search, far, stretch, arc, origin)
                reach(search, far, max(label.key, stretch), 0 if graph.nodes[far].supply else stretch, arc)
            arc = graph.arcs[arc].next[side]
            graph.steps += 2


cdef inline void prefer(Graph graph, Nearby* search, int node, double stretch, int via, int origin) noexcept nogil:
    """Of two paths that tie, takes the one with the shorter last stretch, or the one that spares an edge."""
    cdef Label* label = &search.labels[node]
    cdef int* ends = graph.arcs[label.via].ends
    if not label.settled and (stretch < label.carried or ends[OUT] == origin or ends[IN] == origin):
        label.carried, label.via = 0 if graph.nodes[node].supply else stretch, via


cdef void visit_bottlenecks(Graph graph, int origin, void* context) noexcept nogil:
    cdef Nearby* search = <Nearby*>context
    cdef int side = edge_side(graph, origin), arc = first_edge(graph, origin), far
    cdef double radius = 0
    while arc >= 0:
        radius, arc = max(radius, graph.arcs[arc].fixed), graph.arcs[arc].next[side]
    spread(graph, search, origin, -1, radius)
    arc = first_edge(graph, origin)
    while arc >= 0:  # the edges of the paths stay, so all the others can go at once
        far = graph.far(arc, side)
        if key_of(search, far) <= graph.arcs[arc].fixed and search.labels[far].via != arc:
            delete_edge(graph, arc)
        arc = graph.arcs[arc].next[side]


cdef void visit_junction(Graph graph, int node, void* context) noexcept nogil:
    cdef Nearby* search = <Nearby*>context
    cdef int arcs[3]
    cdef double apart[3]  # the two neighbours other than this one
    cdef int i, arc = first_edge(graph, node)
    cdef double star = 0
    if graph.nodes[node].supply or degree(graph, node) != 3 or not graph.has_room(6):
        return
    for i in range(3):
        arcs[i], star, arc = arc, star + graph.arcs[arc].fixed, graph.arcs[arc].next[IN]
    for i in range(3):
        spread(graph, search, graph.far(arcs[(i + 1) % 3], IN), node, star)
        apart[i] = key_of(search, graph.far(arcs[(i + 2) % 3], IN))
    if min(apart[0] + apart[1], apart[0] + apart[2], apart[1] + apart[2]) > star:
        return
    for i in range(3):
        if apart[i] > graph.arcs[arcs[(i + 1) % 3]].fixed + graph.arcs[arcs[(i + 2) % 3]].fixed:
            join_edges(graph, arcs[(i + 1) % 3], arcs[(i + 2) % 3])
            join_edges(graph, arcs[(i + 2) % 3], arcs[(i + 1) % 3])
    graph.clear(node, OUT)
    graph.clear(node, IN)


cdef void join_edges(Graph graph, int entering, int other_entering) noexcept nogil:
    cdef int leaving = opposite(graph, other_entering)
    if leaving >= 0:
        graph.join(entering, leaving)


cdef void visit_contraction(Graph graph, int origin, void* context) noexcept nogil:
    cdef Nearby* search = <Nearby*>context
    cdef int node, goal, arc, first = -1, dearest = -1
    if not graph.nodes[origin].supply or degree(graph, origin) > MOST_DEGREE:
        return
    node = goal = nearest_terminal(graph, search, origin)
    if goal < 0:
        return
    while node != origin:
        first = search.labels[node].via
        dearest = first if dearest < 0 or graph.arcs[first].fixed > graph.arcs[dearest].fixed else dearest
        node = graph.arcs[first].ends[OUT] + graph.arcs[first].ends[IN] - node
    cdef double length = search.labels[goal].key
    arc = first if is_cheap_bridge(graph, search, origin, goal, first, length) else -1
    if arc < 0 and dearest != first and is_cheap_bridge(graph, search, origin, goal, dearest, length):
        arc = dearest
    if arc >= 0:
        contract(graph, arc)


cdef int nearest_terminal(Graph graph, Nearby* search, int origin) noexcept nogil:
    cdef int node, side, arc, _
    begin(search, origin)
    for _ in range(MOST_SETTLED):
        node = settle(search)
        if node < 0 or node != origin and graph.nodes[node].supply:
            return node
        side = edge_side(graph, node)
        arc = first_edge(graph, node) if degree(graph, node) <= MOST_DEGREE else -1
        while arc >= 0:
            reach(search, graph.far(arc, side), search.labels[node].key + graph.arcs[arc].fixed, 0, arc)
            arc = graph.arcs[arc].next[side]
            graph.steps += 2
    return -1


cdef bint is_cheap_bridge(Graph graph, Nearby* search, int origin, int goal, int bridge, double length) noexcept nogil:
    """Whether the other edges that cost less than `length` leave the origin in a small part without the goal."""
    cdef int node, side, arc, _, back = opposite(graph, bridge)
    begin(search, origin)
    for _ in range(MOST_SETTLED):
        node = settle(search)
        if node < 0:
            return search.pushes <= MOST_SETTLED
        if node == goal or degree(graph, node) > MOST_DEGREE:
            return False
        side, arc = edge_side(graph, node), first_edge(graph, node)
        while arc >= 0:
            if graph.arcs[arc].fixed < length and arc != bridge and arc != back:
                reach(search, graph.far(arc, side), 0, 0, arc)
            arc = graph.arcs[arc].next[side]
            graph.steps += 2
    return False


cdef void contract(Graph graph, int arc) noexcept nogil:
    """Merges the ends of an edge. Postsolve gives the edge whatever then balances the end that is gone."""
    cdef int kept = graph.arcs[arc].ends[OUT], gone = graph.arcs[arc].ends[IN], back = opposite(graph, arc), side, other
    if not graph.is_root(kept) and degree(graph, kept) < degree(graph, gone):
        kept, gone, arc, back = gone, kept, back, arc
    graph.offset += graph.arcs[arc].fixed
    graph.log(TURN, arc, back, 0)
    graph.log(CONSTANT, arc, -1, -graph.nodes[gone].supply)
    for side in range(2):
        while graph.nodes[gone].first[side] >= 0:
            other = graph.nodes[gone].first[side]
            if graph.far(other, side) == kept or side == IN and graph.is_root(kept):
                graph.delete(other)
            else:
                graph.log(BALANCE, arc, other, 1 if side == OUT else -1)
                graph.move_end(other, side, kept)
    graph.add_supply(kept, graph.nodes[gone].supply)
    graph.nodes[gone].supply = 0
