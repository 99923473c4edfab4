"""The linear program of the flow split by sink, near given moats.

Each sink sends one unit to itself from outside a window of nodes, which it shares with the rest of its group. Where a
moat is larger than the window, the prices of its outer part stand still. The program's prices are rough, and `moats`
makes a bound of them.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core.trees._flows cimport LANES, Flows, Lanes

cdef enum:
    NO_SLOT = -1


cdef struct Mark:  # what a node is to the group at hand, if its stamp is the present one
    int stamp
    int slot  # while windows are drawn, its place among their nodes
    int settled_for  # one more than the last sink whose moat took the node
    Lanes potential


@cython.final
cdef class Windows:
    """`graph` is an `AscentGraph`, and `shape` is a `WindowShape`. The windows are drawn first, and then laid out.

    The flows start as in the `earlier` windows, which have the same groups. Where those do not reach, they follow the
    shape's tree.
    """

    cdef Arena arena
    cdef const int[::1] first, tail, sinks, moat_first, moat_node, order, parent
    cdef const double[::1] unit, demand, moat_level, level
    cdef Mark* marks
    cdef int[::1] window, window_first  # the nodes of each group's window, group after group
    cdef int* slot_of  # for each place in `window`
    cdef int stamp, groups, size, next_outer_slot
    cdef readonly Flows flows

    def __init__(self, graph, moats, shape, Windows earlier):
        self.arena, self.first, self.tail, self.sinks = Arena(), graph.first, graph.tail, graph.sinks
        self.unit, self.demand, self.order, self.parent = graph.reduced_cost, graph.demand, shape.order, shape.parent
        self.moat_first, self.moat_node = moats.first, moats.node
        self.moat_level, self.level = moats.joined, moats.level
        self.groups = (self.sinks.shape[0] + LANES - 1) // LANES
        self.marks = <Mark*>self.arena.take(self.first.shape[0], sizeof(Mark))
        self.window, self.window_first = np.empty(0, np.int32), np.zeros(self.groups + 1, np.int32)
        cdef int group, nodes = self.first.shape[0] - 1, most = shape.most_members, margin = shape.margin
        cdef int reach = shape.reach
        cdef float least_flow = shape.least_flow
        with nogil:
            for group in range(self.groups):
                if self.size + nodes > self.window.shape[0]:
                    with gil:
                        self.window = np.resize(self.window, 2 * (self.size + nodes))
                self.take_moats(group, most)
                self.follow_flows(group, earlier, reach, least_flow)
                self.add_margin(group, margin)
                self.window_first[group + 1] = self.size

    def nodes(self):
        """The nodes of all windows."""
        return np.asarray(self.window[:self.size])

    cdef inline int members(self, int group) noexcept nogil:
        return min(self.sinks.shape[0] - group * LANES, LANES)

    cdef inline bint is_source(self, int node) noexcept nogil:
        return self.first[node] == self.first[node + 1]

    cdef inline void add_to_window(self, int node) noexcept nogil:
        if self.marks[node].stamp != self.stamp and not self.is_source(node):
            self.marks[node].stamp, self.marks[node].slot, self.window[self.size] = self.stamp, self.size, node
            self.size += 1

    cdef void take_moats(self, int group, int most) noexcept nogil:
        """Begins a window with the first nodes of its sinks' moats."""
        cdef int lane, sink, position
        self.stamp += 1
        for lane in range(self.members(group)):
            sink = self.order[group * LANES + lane]
            for position in range(self.moat_first[sink], min(self.moat_first[sink + 1], self.moat_first[sink] + most)):
                self.add_to_window(self.moat_node[position])

    cdef void follow_flows(self, int group, Windows earlier, int reach, float least) noexcept nogil:
        """Widens a window wherever flow came into the moats, since the program takes any way from outside as free."""
        cdef int position, node, arc, lane, in_moats = self.size
        cdef const Lanes* flow
        if earlier is None:
            for lane in range(self.members(group)):
                self.go_upstream(self.sinks[self.order[group * LANES + lane]], in_moats, reach)
            return
        for position in range(earlier.window_first[group], earlier.window_first[group + 1]):
            node = earlier.window[position]
            if self.marks[node].stamp != self.stamp or self.marks[node].slot >= in_moats:
                continue
            for arc in range(self.first[node], self.first[node + 1]):
                if self.marks[self.tail[arc]].stamp != self.stamp:
                    flow = &earlier.flows.flow[earlier.flows.row(arc, earlier.slot_of[position])]
                    if largest(flow) > least:
                        self.go_upstream(self.tail[arc], in_moats, reach)

    cdef void go_upstream(self, int node, int in_moats, int reach) noexcept nogil:
        """Follows the tree from a node towards its source, for at most `reach` nodes outside the moats."""
        while reach and self.parent[node] >= 0:
            self.add_to_window(node)
            reach -= self.marks[node].slot >= in_moats
            node = self.tail[self.parent[node]]

    cdef void add_margin(self, int group, int margin) noexcept nogil:
        cdef int position = self.window_first[group], arc, most = self.size + margin * self.members(group)
        while position < self.size < most:
            for arc in range(self.first[self.window[position]], self.first[self.window[position] + 1]):
                if self.size < most:
                    self.add_to_window(self.tail[arc])
            position += 1

    def lay_out(self, graph, place, step, int outer_nodes, Windows earlier):
        """Makes the `flows`, with each arc's primal `step`. Each node has a `place` in a preorder of the tree.

        The moats may have this many `outer_nodes` in all that are in no window.
        """
        cdef Arena passing = Arena()
        cdef int nodes = self.first.shape[0] - 1, group, index
        cdef const int[::1] places = place[self.nodes()]
        cdef Adjacency at_node = adjacency(passing, nodes, self.size, &places[0])
        cdef double[::1] unpaid = graph.fixed_cost.copy()
        first, at_heads = np.asarray(<int[:nodes + 1]>at_node.first), place[graph.head]
        self.flows = Flows(graph, first[at_heads], np.diff(first)[at_heads], step, self.size, 1 + outer_nodes)
        self.slot_of, self.next_outer_slot = self.arena.ints(self.size), self.size + 1
        with nogil:
            for index in range(self.size):
                self.slot_of[at_node.items[index]] = index
            for group in range(self.groups):
                self.mark(group)
                self.pay_outside(group, &unpaid[0])
                self.add_rows(group)
                self.start_flows(group, earlier)
        self.flows.begin(unpaid)

    cdef void mark(self, int group) noexcept nogil:
        """Gives the nodes of a group's window their slots, and those of its moats their potentials."""
        cdef int lane, sink, position
        self.stamp += 1
        for position in range(self.window_first[group], self.window_first[group + 1]):
            self.marked(self.window[position]).slot = self.slot_of[position]
        for lane in range(self.members(group)):
            sink = self.order[group * LANES + lane]
            for position in range(self.moat_first[sink], self.moat_first[sink + 1]):
                self.marked(self.moat_node[position]).potential.of[lane] = self.level[sink] - self.moat_level[position]

    cdef inline Mark* marked(self, int node) noexcept nogil:
        cdef Mark* mark = &self.marks[node]
        if mark.stamp != self.stamp:
            memset(mark, 0, sizeof(Mark))
            mark.stamp, mark.slot = self.stamp, NO_SLOT
        return mark

    cdef inline bint is_inside(self, int node) noexcept nogil:
        return self.marks[node].stamp == self.stamp and 0 <= self.marks[node].slot < self.size

    cdef inline double potential(self, int node, int lane) noexcept nogil:
        return self.marks[node].potential.of[lane] if self.marks[node].stamp == self.stamp else 0

    cdef inline double outer_price(self, int sink, int lane, int arc, int node) noexcept nogil:
        """What a sink's old moat pays for an arc into this node."""
        cdef double rise = self.potential(node, lane) - self.potential(self.tail[arc], lane)
        return max(rise - self.demand[sink] * self.unit[arc], 0)

    cdef void pay_outside(self, int group, double* unpaid) noexcept nogil:
        cdef int lane, sink, position, node, arc
        for lane in range(self.members(group)):
            sink = self.order[group * LANES + lane]
            for position in range(self.moat_first[sink], self.moat_first[sink + 1]):
                node = self.moat_node[position]
                if not self.is_inside(node):
                    for arc in range(self.first[node], self.first[node + 1]):
                        unpaid[arc] -= self.outer_price(sink, lane, arc, node)

    cdef void add_rows(self, int group) noexcept nogil:
        cdef int position, node, slot, arc, lane, sink
        for position in range(self.window_first[group], self.window_first[group + 1]):
            node, slot = self.window[position], self.slot_of[position]
            self.flows.slots[slot].group, self.flows.potential[slot] = group, self.marks[node].potential
            arc, self.flows.slots[slot].parent = self.parent[node], self.size
            if arc >= 0 and self.is_inside(self.tail[arc]):
                self.flows.slots[slot].parent = self.marks[self.tail[arc]].slot
            for arc in range(self.first[node], self.first[node + 1]):
                self.flows.tail_slot[self.flows.row(arc, slot)] = self.slot_for(self.tail[arc])
        for lane in range(self.members(group)):
            sink = self.order[group * LANES + lane]
            self.flows.demand[group].of[lane] = self.demand[sink]
            self.flows.sink_places[sink] = <size_t>self.marks[self.sinks[sink]].slot * LANES + lane

    cdef inline int slot_for(self, int node) noexcept nogil:
        """The first outer slot stands for all nodes with no potential. One in the outer part of a moat gets its own."""
        cdef Mark* mark = &self.marks[node]
        if mark.stamp != self.stamp or mark.slot == NO_SLOT and not largest(&mark.potential):
            return self.size
        if mark.slot == NO_SLOT:
            mark.slot, self.flows.potential[self.next_outer_slot] = self.next_outer_slot, mark.potential
            self.next_outer_slot += 1
        return mark.slot

    cdef void start_flows(self, int group, Windows earlier) noexcept nogil:
        cdef int position, node, arc, lane
        cdef size_t row
        cdef Lanes unit
        if earlier is None:
            for lane in range(self.members(group)):
                memset(&unit, 0, sizeof(Lanes))
                unit.of[lane] = 1
                self.lead(self.sinks[self.order[group * LANES + lane]], &unit, None)
            return
        earlier.stamp += 1
        for position in range(earlier.window_first[group], earlier.window_first[group + 1]):
            earlier.marks[earlier.window[position]].stamp = earlier.stamp
        for position in range(earlier.window_first[group], earlier.window_first[group + 1]):
            node = earlier.window[position]
            for arc in range(self.first[node], self.first[node + 1] if self.is_inside(node) else 0):
                row = earlier.flows.row(arc, earlier.slot_of[position])
                if earlier.flows.is_moving[row]:
                    self.add_flow(arc, node, &earlier.flows.flow[row])
                    self.lead(self.tail[arc], &earlier.flows.flow[row], earlier)

    cdef void lead(self, int node, const Lanes* flow, Windows earlier) noexcept nogil:
        """Brings flow to a node along the tree, from outside the window or from a node of the earlier window."""
        while self.is_inside(node) and self.parent[node] >= 0:
            if earlier is not None and earlier.marks[node].stamp == earlier.stamp:
                return
            self.add_flow(self.parent[node], node, flow)
            node = self.tail[self.parent[node]]

    cdef inline void add_flow(self, int arc, int node, const Lanes* flow) noexcept nogil:
        cdef size_t row = self.flows.row(arc, self.marks[node].slot)
        cdef int lane
        cdef Lanes* on_row = &self.flows.flow[row]
        self.flows.is_moving[row] = True
        for lane in range(LANES):
            on_row.of[lane] += flow.of[lane]

    def moats(self):
        """The moats at the kept prices, which end where they would leave both the window and the old moats."""
        cdef Arena arena = Arena()
        cdef int sinks = self.sinks.shape[0], group, lane, sink, count = 0
        cdef size_t room = self.moat_first[sinks] + <size_t>LANES * self.size
        cdef int* begin = arena.ints(sinks)
        cdef int* nodes = <int*>arena.scratch(room, sizeof(int))
        cdef double* levels = <double*>arena.scratch(room, sizeof(double))
        cdef int[::1] size = np.empty(sinks, np.int32)
        cdef double[::1] level = np.empty(sinks)
        cdef Heap heap = Heap(<HeapEntry*>arena.scratch(self.tail.shape[0] + 1, sizeof(HeapEntry)), 0)
        with nogil:
            for group in range(self.groups):
                self.mark(group)
                for lane in range(self.members(group)):
                    sink = self.order[group * LANES + lane]
                    size[sink] = self.grow(sink, lane, &heap, nodes + count, levels + count, &level[sink])
                    begin[sink], count = count, count + size[sink]
        cdef int[::1] first = np.append(0, np.cumsum(size)).astype(np.int32), node = np.empty(count, np.int32)
        cdef double[::1] joined = np.empty(count)
        for sink in range(sinks):
            memcpy(&node[first[sink]], nodes + begin[sink], size[sink] * sizeof(int))
            memcpy(&joined[first[sink]], levels + begin[sink], size[sink] * sizeof(double))
        return np.asarray(first), np.asarray(node), np.asarray(joined), np.asarray(level)

    cdef int grow(self, int sink, int lane, Heap* heap, int* nodes, double* joined, double* level) noexcept nogil:
        """Finds a sink's moat by shortest paths at its prices, and returns its size."""
        cdef int count = 0, node, arc, tail
        cdef double length
        cdef HeapEntry entry
        level[0], heap.size = INFINITY, 0
        heap_push(heap, 0, self.sinks[sink])
        while heap.size and (heap.entries[0].key < level[0] or not count):
            entry = heap_pop(heap)
            node = entry.item
            if self.marks[node].settled_for == sink + 1:
                continue
            self.marks[node].settled_for, nodes[count], joined[count], count = sink + 1, node, entry.key, count + 1
            for arc in range(self.first[node], self.first[node + 1]):
                tail, length = self.tail[arc], entry.key + self.demand[sink] * self.unit[arc]
                if self.is_inside(node):
                    length += self.flows.price[self.flows.row(arc, self.marks[node].slot)].of[lane]
                else:
                    length += self.outer_price(sink, lane, arc, node)
                if self.is_source(tail) or not (self.is_inside(tail) or self.potential(tail, lane) > 0):
                    level[0] = min(level[0], length)
                elif self.marks[tail].settled_for != sink + 1 and length < level[0]:
                    heap_push(heap, length, tail)
        return count


cdef inline float largest(const Lanes* values) noexcept nogil:
    cdef float most = 0
    cdef int lane
    for lane in range(LANES):
        most = max(most, values.of[lane])
    return most
