"""The reroute move: lift the flow off a few nearby paths, and send it again by the cheapest ones.

Unit costs are reduced by node potentials. That changes the cost of no cycle, and it keeps each search for a path
near its target, as a heuristic does in A*.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from fcnf_core.structure import Structure

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._random cimport random_below, random_unit
from fcnf_core.moves._chain cimport Arc, Chain
from fcnf_core.moves._edge cimport IN, OUT, Edge, Lane, cost_of, price_of, room_of

cdef enum:
    MOST_CHANGES = 4096
    MOST_ENDS = 64
    MOST_PATHS = 60
    MOST_SETTLED = 2000

# How often a move makes each choice.
cdef double FORCE_OPEN = 0.4  # begins by forcing flow onto an edge, and not by barring the first one lifted
cdef double STOP_LIFTING = 0.15  # at each node of a path
cdef double WANDER = 0.6  # looks one edge further for the next path to lift
cdef double SPLIT = 0.2  # prices a path for only part of an excess
cdef double WHOLE = 0.6  # takes only edges with room for all of the amount, and not for half


cdef struct Label:
    double distance
    int stamp
    int via


cdef struct Change:
    int edge
    double flow


@cython.final
cdef class Reroutes(Chain):
    """`breadth` is the chance of lifting one more path, and `depth` that of lifting past the next junction."""

    cdef Edge* edges
    cdef int* first
    cdef int* arc_of  # the arc that an edge's outward lane stands for, or -1
    cdef int* used  # the edges with outward flow
    cdef int* used_position
    cdef Label* labels
    cdef double* excess
    cdef Heap heap
    cdef Change changes[MOST_CHANGES]
    cdef int ends[MOST_ENDS]
    cdef int used_count, change_count, end_count, stamp, barred, barred_mate
    cdef double spent, breadth, depth

    def __init__(self, network, flow, seed, const double[::1] potential, rebate=0, breadth=0.5, depth=0):
        super().__init__(network, flow, seed, rebate)
        if potential.shape[0] != self.node_count:
            raise ValueError("there must be one potential for each node")
        cdef const int[::1] opposite = Structure(network).opposite
        self.breadth, self.depth = breadth, depth
        self.edges = <Edge*>self.arena.take(2 * self.arc_count, sizeof(Edge))
        self.first = self.arena.ints(self.node_count + 1)
        self.arc_of = self.arena.ints(2 * self.arc_count)
        self.used = self.arena.ints(self.arc_count)
        self.used_position = self.arena.ints(self.arc_count)
        self.labels = <Label*>self.arena.take(self.node_count, sizeof(Label))
        self.heap.entries = <HeapEntry*>self.arena.scratch(2 * self.arc_count + 1, sizeof(HeapEntry))
        self.excess = self.arena.doubles(self.node_count)
        with nogil:
            self.build_edges(&potential[0], &opposite[0])

    cdef void build_edges(self, const double* potential, const int* opposite) noexcept nogil:
        cdef int index, node
        for index in range(self.arc_count):
            if opposite[index] < index:
                self.first[self.arcs[index].tail] += 1
                self.first[self.arcs[index].head] += 1
        for node in range(self.node_count):
            self.first[node + 1] += self.first[node]
        for index in range(self.arc_count):
            if opposite[index] < index:
                self.add_edge(index, opposite[index], potential)
        self.steps += 120 * <long long>self.arc_count

    cdef void add_edge(self, int index, int twin, const double* potential) noexcept nogil:
        cdef Arc* arc = &self.arcs[index]
        cdef Lane along = self.lane_of(arc, potential), against = Lane(0, 0, 0)
        cdef double flow = arc.flow
        if twin >= 0:
            against, flow = self.lane_of(&self.arcs[twin], potential), flow - self.arcs[twin].flow
            self.set_flow(index, flow)
            self.set_flow(twin, -flow)
            flow = arc.flow - self.arcs[twin].flow
        self.first[arc.tail] -= 1
        self.first[arc.head] -= 1
        cdef int out = self.first[arc.tail], back = self.first[arc.head]
        self.edges[out].far, self.edges[out].mate, self.edges[out].flow = arc.head, back, flow
        self.edges[back].far, self.edges[back].mate, self.edges[back].flow = arc.tail, out, -flow
        self.edges[out].lanes[OUT] = self.edges[back].lanes[IN] = along
        self.edges[out].lanes[IN] = self.edges[back].lanes[OUT] = against
        self.arc_of[out], self.arc_of[back] = index, twin
        if flow != 0:
            self.list_used(out if flow > 0 else back)

    cdef inline Lane lane_of(self, const Arc* arc, const double* potential) noexcept nogil:
        return Lane(arc.capacity, arc.unit + potential[arc.tail] - potential[arc.head], self.charge(arc))

    cdef void move(self) noexcept nogil:
        self.steps += 150
        if self.used_count == 0:
            return
        cdef double allowed = self.allowance()
        self.spent, self.change_count, self.end_count = 0, 0, 0
        self.ruin()
        if self.repair(allowed) and self.spent <= allowed:
            self.commit()
        else:
            self.undo()

    cdef void ruin(self) noexcept nogil:
        cdef int edge = self.used[random_below(&self.random, self.used_count)]
        self.barred = self.force_beside(edge) if self.chance(FORCE_OPEN) else edge
        self.barred_mate = self.edges[self.barred].mate
        if self.edges[edge].flow > 0:
            self.lift(edge)
        while self.end_count < MOST_ENDS - 2 and self.chance(self.breadth):
            self.lift_near(self.ends[random_below(&self.random, self.end_count)])

    cdef int force_beside(self, int edge) noexcept nogil:
        """Puts this edge's flow on another with the same head or tail too. Returns that edge, if it has room."""
        cdef int other
        if self.chance(0.5):
            other = self.any_edge(self.near(edge))
        else:
            other = self.edges[self.any_edge(self.edges[edge].far)].mate
        cdef double amount = min(self.edges[edge].flow, room_of(&self.edges[other], OUT))
        if amount <= self.tolerance or other == edge:
            return edge
        self.shift(other, amount)
        self.unbalance(self.near(other), -amount)
        self.unbalance(self.edges[other].far, amount)
        return other

    cdef void lift_near(self, int node) noexcept nogil:
        cdef int edge, _
        for _ in range(8):
            if self.chance(WANDER):
                node = self.edges[self.any_edge(node)].far
            edge = self.used_edge(node, 0, 0, INFINITY)
            if edge >= 0:
                self.lift(edge if self.edges[edge].flow > 0 else self.edges[edge].mate)
                return

    cdef void lift(self, int edge) noexcept nogil:
        """Takes an edge's whole flow off it, and off a path through it."""
        cdef double amount = self.edges[edge].flow
        cdef double most = INFINITY if self.chance(self.depth) else amount + self.tolerance
        self.shift(edge, -amount)
        self.unbalance(self.lift_onward(self.near(edge), -1, amount, most), amount)
        self.unbalance(self.lift_onward(self.edges[edge].far, 1, amount, most), -amount)

    cdef int lift_onward(self, int node, double sign, double amount, double most) noexcept nogil:
        cdef int edge
        while self.change_count < MOST_CHANGES // 2 and not self.chance(STOP_LIFTING):
            edge = self.used_edge(node, sign, amount - self.tolerance, most)
            if edge < 0:
                break
            self.shift(edge, -sign * amount)
            node = self.edges[edge].far
        return node

    cdef int used_edge(self, int node, double sign, double least, double most) noexcept nogil:
        """Returns a random edge whose flow outward (sign 1), inward (-1) or either way (0) is in this range, or -1."""
        cdef int edge, chosen = -1, seen = 0
        cdef double flow
        for edge in range(self.first[node], self.first[node + 1]):
            flow = sign * self.edges[edge].flow if sign else fabs(self.edges[edge].flow)
            if least < flow <= most and edge != self.barred and edge != self.barred_mate:
                seen += 1
                if seen == 1 or random_below(&self.random, seen) == 0:
                    chosen = edge
        self.steps += 30 + 3 * (self.first[node + 1] - self.first[node])
        return chosen

    cdef bint repair(self, double allowed) noexcept nogil:
        cdef int position, node, paths = 0
        # A later path may win back what an earlier one cost, by closing an arc or sharing one.
        cdef double slack = max(allowed - self.spent, 0)
        while self.end_count > 0:
            position = random_below(&self.random, self.end_count)
            node = self.ends[position]
            if fabs(self.excess[node]) <= self.tolerance:
                self.excess[node] = 0
                self.end_count -= 1
                self.ends[position] = self.ends[self.end_count]
                continue
            paths += 1
            if paths > MOST_PATHS or not self.send(node, allowed - self.spent + slack):
                return False
        return True

    cdef bint send(self, int origin, double limit) noexcept nogil:
        """Settles as much of a node's excess, of either sign, as one path can."""
        cdef int way = OUT if self.excess[origin] > 0 else IN
        cdef double sign = 1 if way == OUT else -1, amount = sign * self.excess[origin]
        cdef double share = 0.2 + 0.6 * random_unit(&self.random) if self.chance(SPLIT) else 1
        cdef int target = self.search(origin, way, share * amount, limit), node = target, length = 0
        if target < 0:
            return False
        amount = min(amount, -sign * self.excess[target])
        while node != origin:
            amount = min(amount, room_of(&self.edges[self.labels[node].via], way))
            node = self.near(self.labels[node].via)
            length += 1
        if self.change_count + length > MOST_CHANGES:
            return False
        node = target
        while node != origin:
            self.shift(self.labels[node].via, sign * amount)
            node = self.near(self.labels[node].via)
        self.excess[origin] -= sign * amount
        self.excess[target] += sign * amount
        return True

    cdef int search(self, int origin, int way, double wanted, double limit) noexcept nogil:
        """Runs Dijkstra to a node of opposite excess, and returns it or -1.

        Prices may be negative: no node is reopened.
        """
        cdef double sign = 1 if way == OUT else -1, tolerance = self.tolerance, distance
        cdef double least = max(wanted - tolerance if self.chance(WHOLE) else wanted / 2, tolerance)
        cdef double hop = 1e-3 * self.temperature  # keeps the search local where open arcs are free
        cdef Label* labels = self.labels
        cdef const Edge* edge
        cdef HeapEntry top
        cdef int index, settled = 0, reached = self.next_stamp(), done = reached + 1
        self.heap.size = 0
        heap_push(&self.heap, 0, origin)
        while self.heap.size and settled < MOST_SETTLED:
            top = heap_pop(&self.heap)
            self.steps += 45
            if labels[top.item].stamp == done:
                continue
            if sign * self.excess[top.item] < -tolerance:
                return top.item
            labels[top.item].stamp = done
            settled += 1
            self.steps += 9 * (self.first[top.item + 1] - self.first[top.item])
            for index in range(self.first[top.item], self.first[top.item + 1]):
                edge = &self.edges[index]
                distance = top.key + hop + price_of(edge, way, wanted, least, tolerance)
                if distance > limit or labels[edge.far].stamp == done:
                    continue
                if labels[edge.far].stamp != reached or distance < labels[edge.far].distance:
                    if index != self.barred and index != self.barred_mate:
                        labels[edge.far] = Label(distance, reached, index)
                        heap_push(&self.heap, distance, edge.far)
                        self.steps += 25
        return -1

    cdef inline int next_stamp(self) noexcept nogil:
        cdef int node
        if self.stamp > 1 << 30:
            self.stamp = 0
            for node in range(self.node_count):
                self.labels[node].stamp = 0
        self.stamp += 2
        return self.stamp

    cdef inline void shift(self, int index, double amount) noexcept nogil:
        cdef Edge* edge = &self.edges[index]
        cdef double flow = edge.flow + amount
        if fabs(flow) <= self.tolerance:
            flow = 0
        self.changes[self.change_count] = Change(index, edge.flow)
        self.change_count += 1
        self.spent += cost_of(edge, flow) - cost_of(edge, edge.flow)
        edge.flow = flow
        self.edges[edge.mate].flow = -flow
        self.steps += 30

    cdef void commit(self) noexcept nogil:
        cdef int position
        for position in range(self.change_count):
            self.record(self.changes[position].edge)
            self.record(self.edges[self.changes[position].edge].mate)
        self.steps += 25 * self.change_count
        self.accept()

    cdef inline void record(self, int edge) noexcept nogil:
        cdef int index = self.arc_of[edge], moved
        cdef double flow = max(self.edges[edge].flow, 0)
        if index < 0 or flow == self.arcs[index].flow:
            return
        if self.arcs[index].flow == 0:
            self.list_used(edge)
        elif flow == 0:
            self.used_count -= 1
            moved = self.used[self.used_count]
            self.used[self.used_position[index]] = moved
            self.used_position[self.arc_of[moved]] = self.used_position[index]
        self.set_flow(index, flow)

    cdef void undo(self) noexcept nogil:
        cdef int position
        cdef Edge* edge
        for position in range(self.end_count):
            self.excess[self.ends[position]] = 0
        for position in range(self.change_count - 1, -1, -1):
            edge = &self.edges[self.changes[position].edge]
            edge.flow = self.changes[position].flow
            self.edges[edge.mate].flow = -edge.flow

    cdef inline void list_used(self, int edge) noexcept nogil:
        self.used[self.used_count] = edge
        self.used_position[self.arc_of[edge]] = self.used_count
        self.used_count += 1

    cdef inline void unbalance(self, int node, double amount) noexcept nogil:
        self.excess[node] += amount
        self.ends[self.end_count] = node
        self.end_count += 1

    cdef inline int near(self, int edge) noexcept nogil:
        return self.edges[self.edges[edge].mate].far

    cdef inline int any_edge(self, int node) noexcept nogil:
        return self.first[node] + random_below(&self.random, self.first[node + 1] - self.first[node])

    cdef inline bint chance(self, double probability) noexcept nogil:
        return random_unit(&self.random) <= probability
