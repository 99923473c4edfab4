"""The linear program of the flow split by sink, near given moats.

Each sink sends one unit to itself from outside a few nodes, its window. Where a moat is larger than its window, the
prices of the outer part stand still. The program's prices are rough, and `moats` makes a bound of them.
"""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core.trees._flows cimport OUTSIDE, Flows


cdef struct Mark:
    int stamp
    int slot  # or -1 for a node of the moat outside the window
    int settled
    double potential


@cython.final
cdef class Windows:
    """`graph` is an `AscentGraph`. A window is the first `kept` nodes of a moat, and then neighbours up to `sizes`."""

    cdef Arena arena
    cdef const int[::1] first, tail, head, sinks, moat_first, moat_node
    cdef const double[::1] unit, fixed, demand, moat_level, level
    cdef Mark* marks
    cdef readonly Flows flows
    cdef int* window  # the nodes of each, sink after sink
    cdef int* window_first
    cdef int* pair_first
    cdef int* place  # of each sink's pairs, in the order of its window
    cdef int stamp, arc_count, window_count
    cdef readonly int pair_count

    def __init__(self, graph, moats, const int[::1] kept, const int[::1] sizes, step, start):
        """`step` is each arc's primal step. The flows `start` as in earlier windows, or else on a tree."""
        self.arena, self.first, self.tail, self.head = Arena(), graph.first, graph.tail, graph.head
        self.unit, self.fixed, self.sinks, self.demand = graph.reduced_cost, graph.fixed_cost, graph.sinks, graph.demand
        self.moat_first, self.moat_node = moats.first, moats.node
        self.moat_level, self.level = moats.joined, moats.level
        self.arc_count = self.tail.shape[0]
        self.marks = <Mark*>self.arena.take(self.first.shape[0], sizeof(Mark))
        self.window, self.window_first = self.arena.ints(np.sum(sizes)), self.arena.ints(self.sinks.shape[0] + 1)
        self.choose_windows(kept, sizes)
        self.lay_out(step, *start)

    cdef choose_windows(self, const int[::1] kept, const int[::1] sizes):
        """A source has no arcs into it, and so is in no window."""
        cdef int sink, position, arc, node, count = 0, begin
        with nogil:
            for sink in range(self.sinks.shape[0]):
                self.stamp += 1
                begin = count
                for position in range(self.moat_first[sink], self.moat_first[sink] + kept[sink]):
                    count = self.add_to_window(self.moat_node[position], count)
                position = begin
                while position < count < begin + sizes[sink]:
                    node = self.window[position]
                    for arc in range(self.first[node], self.first[node + 1]):
                        if count < begin + sizes[sink]:
                            count = self.add_to_window(self.tail[arc], count)
                    position += 1
                self.window_first[sink + 1] = count
        self.window_count = count

    cdef inline int add_to_window(self, int node, int count) noexcept nogil:
        if self.marks[node].stamp == self.stamp or self.first[node] == self.first[node + 1]:
            return count
        self.marks[node].stamp, self.window[count] = self.stamp, node
        self.pair_count += self.first[node + 1] - self.first[node]
        return count + 1

    def lay_out(self, const double[::1] step, const int[::1] parent, Windows earlier):
        """Slots are in the order of the nodes, so that a pass over the arcs reads them nearly in order."""
        cdef Arena passing = Arena()
        cdef Adjacency at_node = adjacency(passing, self.first.shape[0] - 1, self.window_count, self.window)
        cdef int* slot_of = passing.ints(self.window_count)
        cdef double[::1] paid = np.zeros(self.arc_count)
        cdef float* flow = <float*>passing.take(self.arc_count, sizeof(float))
        cdef int sink, index
        self.flows = Flows(np.diff(<int[:self.first.shape[0]]>at_node.first)[self.head], step, self.window_count)
        self.place, self.pair_first = self.arena.ints(self.pair_count), self.arena.ints(self.sinks.shape[0] + 1)
        with nogil:
            for index in range(self.window_count):
                slot_of[at_node.items[index]] = index + OUTSIDE
            for sink in range(self.sinks.shape[0]):
                self.mark(sink, slot_of)
                if earlier is None:
                    self.follow_tree(sink, parent, flow)
                else:
                    earlier.copy_flows(sink, self, flow)
                self.add_pairs(sink, flow)
                self.add_outer_prices(sink, &paid[0])
        self.flows.begin(np.maximum(np.subtract(self.fixed, paid), 0))

    cdef void mark(self, int sink, const int* slot_of) noexcept nogil:
        cdef int position
        cdef Mark* mark
        self.stamp += 1
        for position in range(self.moat_first[sink], self.moat_first[sink + 1]):
            self.marks[self.moat_node[position]] = Mark(self.stamp, -1, 0, self.level[sink] - self.moat_level[position])
        for position in range(self.window_first[sink], self.window_first[sink + 1]):
            mark = &self.marks[self.window[position]]
            mark[0] = Mark(self.stamp, slot_of[position] if slot_of else 1, 0, self.potential(self.window[position]))

    cdef inline double potential(self, int node) noexcept nogil:
        return self.marks[node].potential if self.marks[node].stamp == self.stamp else 0

    cdef inline int slot(self, int node) noexcept nogil:
        return max(self.marks[node].slot, 0) if self.marks[node].stamp == self.stamp else 0

    cdef inline double outer_price(self, int sink, int arc) noexcept nogil:
        cdef double rise = self.potential(self.head[arc]) - self.potential(self.tail[arc])
        return max(rise - self.demand[sink] * self.unit[arc], 0)

    cdef void follow_tree(self, int sink, const int[::1] parent, float* flow) noexcept nogil:
        cdef int node = self.sinks[sink]
        while self.slot(node) and parent[node] >= 0:
            flow[parent[node]], node = 1, self.tail[parent[node]]

    cdef void copy_flows(self, int sink, Windows later, float* flow) noexcept nogil:
        cdef int position, node, arc, pair = self.pair_first[sink]
        for position in range(self.window_first[sink], self.window_first[sink + 1]):
            node = self.window[position]
            for arc in range(self.first[node], self.first[node + 1]):
                flow[arc], pair = self.flows.flow_at(self.place[pair]) if later.slot(node) else 0, pair + 1

    cdef void add_pairs(self, int sink, float* flow) noexcept nogil:
        """Takes the sink's first flows, and leaves zeros in their place."""
        cdef int position, node, arc, tail, count = self.pair_first[sink]
        cdef double cost
        for position in range(self.window_first[sink], self.window_first[sink + 1]):
            node = self.window[position]
            self.flows.potential[self.slot(node)] = self.potential(node)
            for arc in range(self.first[node], self.first[node + 1]):
                tail = self.slot(self.tail[arc])
                cost = self.demand[sink] * self.unit[arc] + (0 if tail else self.potential(self.tail[arc]))
                self.place[count] = self.flows.add_pair(arc, tail, self.slot(node), cost, flow[arc])
                flow[arc], count = 0, count + 1
        self.flows.demand[self.slot(self.sinks[sink])] = 1
        self.pair_first[sink + 1] = count

    cdef void add_outer_prices(self, int sink, double* prices) noexcept nogil:
        cdef int position, node, arc
        for position in range(self.moat_first[sink], self.moat_first[sink + 1]):
            node = self.moat_node[position]
            if not self.slot(node):
                for arc in range(self.first[node], self.first[node + 1]):
                    prices[arc] += self.outer_price(sink, arc)

    def moats(self):
        """The moats at the present prices, which end where they would leave both the window and the old moat."""
        cdef Arena arena = Arena()
        cdef int sinks = self.sinks.shape[0], sink, count = 0, pair = 0
        cdef size_t room = self.moat_first[sinks] + self.window_count + sinks
        cdef int[::1] first = np.zeros(sinks + 1, np.int32), node = np.empty(room, np.int32)
        cdef double[::1] joined = np.empty(room), level = np.empty(sinks)
        cdef Heap heap = Heap(<HeapEntry*>arena.scratch(self.arc_count + 1, sizeof(HeapEntry)), 0)
        cdef double* prices = arena.doubles(self.arc_count)
        cdef int position, arc
        with nogil:
            for sink in range(sinks):
                self.mark(sink, NULL)
                for position in range(self.window_first[sink], self.window_first[sink + 1]):
                    for arc in range(self.first[self.window[position]], self.first[self.window[position] + 1]):
                        prices[arc], pair = self.flows.price[self.place[pair]], pair + 1
                count += self.grow(sink, prices, &heap, &node[count], &joined[count], &level[sink])
                first[sink + 1] = count
        return np.asarray(first), np.asarray(node)[:count], np.asarray(joined)[:count], np.asarray(level)

    cdef int grow(
        self, int sink, const double* prices, Heap* heap, int* nodes, double* joined, double* level
    ) noexcept nogil:
        cdef int count = 0, node, arc
        cdef double length
        cdef HeapEntry entry
        level[0], heap.size = INFINITY, 0
        heap_push(heap, 0, self.sinks[sink])
        while heap.size and (heap.entries[0].key < level[0] or not count):
            entry = heap_pop(heap)
            node = entry.item
            if self.marks[node].settled:
                continue
            self.marks[node].settled, nodes[count], joined[count], count = True, node, entry.key, count + 1
            for arc in range(self.first[node], self.first[node + 1]):
                length = entry.key + self.demand[sink] * self.unit[arc]
                length += prices[arc] if self.slot(node) else self.outer_price(sink, arc)
                node = self.tail[arc]
                if self.marks[node].stamp != self.stamp or self.first[node] == self.first[node + 1]:
                    level[0] = min(level[0], length)
                elif not self.marks[node].settled and length < level[0]:
                    heap_push(heap, length, node)
                node = entry.item
        return count
