"""Dual ascent on the flow split by sink (Wong 1984; Balakrishnan, Magnanti and Wong 1989), in little memory.

Each sink grows a moat: the nodes from which it can be reached at a cost up to its level. An arc into the moat first
uses up the sink's own reduced unit cost, and then the slack of the fixed cost, which all sinks share. A sink stores
only its moat. The levels add up to a bound at any moment.

In the first phase the moats with the fewest arcs to pay for grow first, and a sink waits once its moat holds another
that is still growing. It ends with every sink joined to a source by paid arcs. In the second, which only unit costs
need, each sink in turn grows until no way from a source is any cheaper for it.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, realloc

import numpy as np

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_unit

# How a node is joined to a source.
cdef enum:
    APART = 0
    PAID = 1  # by arcs with no slack
    FREE = 2  # by arcs with no slack and no reduced unit cost

cdef enum State:
    GROWING
    WAITING
    ENDED


cdef struct Arc:
    int tail
    float weight  # in the rank of a moat that pays for it
    double unit  # reduced
    double slack


cdef struct Node:
    int stamp  # of the turn in which it is in the moat
    int paying_stamp
    float paying  # the weight of the arcs from it that the moat pays for
    int joint
    int holder  # the sink that stands here, or -1
    double level  # at which it joined the moat


cdef struct Member:
    int node
    bint is_inner  # whether all its arcs come from the moat
    double level


cdef struct Sink:
    int node
    State state
    int awaited
    int far_awaited  # one that `awaited` waits for in turn
    int first_waiter
    int next_waiter
    int size
    int room
    Member* moat
    double demand
    double level
    double terms  # how many roundings its level rests on


cdef struct Toll:
    int arc
    double level  # from which the moat pays for the arc


@cython.final
@cython.no_gc_clear  # `__dealloc__` reads the sinks, which the arena must still hold
cdef class Ascent:
    """`graph` is an `AscentGraph`. A moat yields its turn at `patience` times the rank of the next."""

    cdef Arena arena
    cdef const int[::1] first, head
    cdef Adjacency leaving
    cdef Arc* arcs
    cdef Node* nodes
    cdef Sink* sinks
    cdef Toll* tolls
    cdef int* stack
    cdef Heap queue, events
    cdef int sink_count, toll_count, stamp, goal, finished
    cdef double rank, patience
    cdef uint64_t random
    cdef bint out_of_memory
    cdef long long steps, spare_members
    cdef readonly object overpaid
    """For each arc, what the first moats pay beyond its fixed cost. It must come off the bound."""

    def __init__(self, graph, moats, const double[::1] weight, double patience, long long members, seed):
        """Goes on from these moats. It keeps the final ones if they have no more than this many members in all."""
        cdef const int[::1] tail = graph.tail, sinks = graph.sinks
        cdef const double[::1] reduced_cost = graph.reduced_cost, fixed_cost = graph.fixed_cost, demand = graph.demand
        cdef Arena arena = Arena()
        cdef int nodes = len(graph.first) - 1, arcs = tail.shape[0], index
        self.arena, self.first, self.head, self.patience, self.random = arena, graph.first, graph.head, patience, seed
        self.leaving, self.spare_members = adjacency(arena, nodes, arcs, &tail[0]), members
        self.arcs, self.nodes = <Arc*>arena.take(arcs, sizeof(Arc)), <Node*>arena.take(nodes, sizeof(Node))
        self.sinks, self.sink_count = <Sink*>arena.take(sinks.shape[0], sizeof(Sink)), sinks.shape[0]
        self.tolls, self.stack = <Toll*>arena.scratch(arcs, sizeof(Toll)), arena.ints(2 * nodes)
        self.queue.entries = <HeapEntry*>arena.scratch(self.sink_count, sizeof(HeapEntry))
        self.events.entries = <HeapEntry*>arena.scratch(arcs + 1, sizeof(HeapEntry))
        self.goal = PAID
        with nogil:
            for index in range(arcs):
                self.arcs[index] = Arc(tail[index], weight[index], reduced_cost[index], fixed_cost[index])
            for index in range(nodes):
                self.nodes[index].holder = -1
            for index in range(self.sink_count):
                self.sinks[index] = Sink(sinks[index], GROWING, -1, -1, -1, -1, 0, 0, NULL, demand[index], 0, 0)
                self.nodes[sinks[index]].holder = index
                heap_push(&self.queue, random_unit(&self.random), index)
        self.adopt(moats.first, moats.node, moats.joined, moats.level)
        with nogil:
            for index in range(nodes):
                if self.first[index] == self.first[index + 1]:
                    self.spread_joint(index, FREE)

    cdef adopt(self, const int[::1] first, const int[::1] node, const double[::1] joined, const double[::1] level):
        cdef double[::1] overpaid = np.empty(self.head.shape[0])
        cdef int index, position
        cdef Sink* sink
        with nogil:
            for index in range(self.sink_count):
                self.stamp += 1
                sink = &self.sinks[index]
                for position in range(first[index], first[index + 1]):
                    sink.level = joined[position]
                    self.add_member(sink, node[position])
                    self.mark(node[position], sink.level)
                if sink.size > 1 and self.is_house(sink.node):
                    self.hold(index, sink.moat[1].node)
                sink.level = level[index]
                for position in range(sink.size):
                    self.pay_into(sink, sink.moat[position].node)
            for index in range(overpaid.shape[0]):
                overpaid[index] = max(-self.arcs[index].slack, 0)
                self.arcs[index].slack = max(self.arcs[index].slack, 0)
        self.overpaid = np.asarray(overpaid)

    cdef void pay_into(self, Sink* sink, int node) noexcept nogil:
        cdef int index
        cdef Arc* arc
        cdef double stop
        for index in range(self.first[node], self.first[node + 1]):
            arc = &self.arcs[index]
            stop = self.nodes[arc.tail].level if self.nodes[arc.tail].stamp == self.stamp else sink.level
            arc.slack -= max(stop - self.nodes[node].level - sink.demand * arc.unit, 0)
            sink.terms += 1
            self.steps += 8

    def __dealloc__(self):
        cdef int index
        for index in range(self.sink_count):
            free(self.sinks[index].moat)

    def advance(self, long long steps):
        """Works for about this many steps of a nanosecond. Returns whether it has ended, and the steps taken."""
        cdef Sink* sink
        with nogil:
            while self.queue.size and self.steps < steps:
                self.take_turn(heap_pop(&self.queue).item)
            if not self.queue.size and self.goal == PAID:
                self.goal = FREE
            while not self.queue.size and self.finished < self.sink_count and self.steps < steps:
                sink = &self.sinks[self.finished]
                self.take_turn(self.finished)
                self.finished += 1
                self.spare_members -= sink.size
                if self.spare_members < 0:
                    free(sink.moat)
                    sink.moat = NULL
        if self.out_of_memory:
            raise MemoryError
        steps, self.steps = self.steps, 0
        return self.finished == self.sink_count, steps

    def results(self):
        """Each sink's level, the share of it that may be rounding error, and each arc's slack."""
        cdef double[:, ::1] of_sinks = np.empty((2, self.sink_count))
        cdef double[::1] slack = np.empty(self.head.shape[0])
        cdef int index
        with nogil:
            for index in range(self.sink_count):
                of_sinks[0, index] = self.sinks[index].level
                of_sinks[1, index] = 4 * DBL_EPSILON * (self.sinks[index].terms + 64)
            for index in range(slack.shape[0]):
                slack[index] = self.arcs[index].slack
        return *np.asarray(of_sinks), np.asarray(slack)

    def moats(self):
        """Returns where each moat begins, and the nodes and levels of all, or None if they were not kept."""
        if self.spare_members < 0:
            return None
        cdef int[::1] first = np.zeros(self.sink_count + 1, np.int32)
        cdef int index, position
        for index in range(self.sink_count):
            first[index + 1] = first[index] + self.sinks[index].size
        cdef int[::1] node = np.empty(first[self.sink_count], np.int32)
        cdef double[::1] joined = np.empty(first[self.sink_count])
        with nogil:
            for index in range(self.sink_count):
                for position in range(self.sinks[index].size):
                    node[first[index] + position] = self.sinks[index].moat[position].node
                    joined[first[index] + position] = self.sinks[index].moat[position].level
        return np.asarray(first), np.asarray(node), np.asarray(joined)

    cdef void take_turn(self, int index) noexcept nogil:
        """No other sink changes a slack during a turn, so it is a search for shortest paths, paid for at the end."""
        cdef Sink* sink = &self.sinks[index]
        cdef double began = sink.level
        cdef double most_rank = self.patience * self.queue.entries[0].key if self.queue.size else INFINITY
        cdef HeapEntry event
        cdef Toll* toll
        cdef int position
        self.stamp += 1
        self.toll_count, self.events.size, self.rank, sink.state = 0, 0, 0, GROWING
        for position in range(sink.size):
            self.mark(sink.moat[position].node, sink.moat[position].level)
            self.meet(index, sink.moat[position].node)
        self.steps += 40 + 6 * sink.size
        for position in range(sink.size if sink.state == GROWING else 0):
            if not sink.moat[position].is_inner:
                sink.moat[position].is_inner = not self.add_tolls(sink, sink.moat[position].node)
        while sink.state == GROWING and self.events.size:
            event = heap_pop(&self.events)
            toll = &self.tolls[event.item if event.item >= 0 else ~event.item]
            self.steps += 30
            if self.nodes[self.arcs[toll.arc].tail].stamp == self.stamp:
                continue
            if event.key > sink.level and self.rank > most_rank:
                heap_push(&self.queue, self.rank * (1 + 0.02 * random_unit(&self.random)), index)
                self.pay(sink, began)
                return
            sink.level = max(sink.level, event.key)
            if event.item < 0:
                self.start_paying(~event.item, sink.level)
            else:
                self.join(index, toll.arc)
        self.pay(sink, began)
        if sink.state != WAITING:
            self.end(sink)

    cdef inline void mark(self, int node, double level) noexcept nogil:
        self.nodes[node].stamp, self.nodes[node].level = self.stamp, level

    cdef void join(self, int index, int arc) noexcept nogil:
        cdef Sink* sink = &self.sinks[index]
        cdef int tail = self.arcs[arc].tail
        cdef Node* node = &self.nodes[tail]
        self.mark(tail, sink.level)
        self.add_member(sink, tail)
        self.rank -= node.paying if node.paying_stamp == self.stamp else 0
        if self.head[arc] == sink.node and self.is_house(sink.node):
            self.hold(index, tail)
        self.meet(index, tail)
        if sink.state == GROWING:
            self.add_tolls(sink, tail)

    cdef inline void hold(self, int index, int node) noexcept nogil:
        """A house with one link, and perhaps a bypass, stands for the street at the end of that link."""
        if self.nodes[node].holder < 0 or self.sinks[self.nodes[node].holder].state == ENDED:
            self.nodes[node].holder = index

    cdef inline bint is_house(self, int node) noexcept nogil:
        return self.first[node + 1] - self.first[node] <= 2 and self.is_end(node)

    cdef inline bint is_end(self, int node) noexcept nogil:
        """Whether no arc leaves the node. It never counts as joined, since a bypass with no slack may still be dear."""
        return self.leaving.first[node + 1] == self.leaving.first[node]

    cdef inline void meet(self, int index, int node) noexcept nogil:
        """Ends a sink that has reached its goal, or makes it wait for one that is growing inside its moat."""
        cdef Sink* sink = &self.sinks[index]
        cdef int other = self.nodes[node].holder
        if sink.state != GROWING:
            return
        if self.nodes[node].joint >= self.goal:
            sink.state = ENDED
        elif self.goal == PAID and other >= 0:
            other = self.last_awaited(other)
            if other != index and self.sinks[other].state == GROWING:
                sink.state, sink.awaited, sink.far_awaited = WAITING, other, other
                sink.next_waiter, self.sinks[other].first_waiter = self.sinks[other].first_waiter, index

    cdef int last_awaited(self, int index) noexcept nogil:
        cdef int last = index
        cdef Sink* sink
        while self.sinks[last].state == WAITING:
            sink = &self.sinks[last]
            last = sink.far_awaited if self.sinks[sink.far_awaited].state != ENDED else sink.awaited
            self.steps += 4
        if last != index:
            self.sinks[index].far_awaited = last
        return last

    cdef void end(self, Sink* sink) noexcept nogil:
        """Those who waited for it go on, since it may have taken a bypass that is of no use to them."""
        cdef int waiter = sink.first_waiter
        sink.state, sink.first_waiter = ENDED, -1
        while waiter >= 0:
            self.sinks[waiter].state = GROWING
            heap_push(&self.queue, random_unit(&self.random), waiter)
            waiter = self.sinks[waiter].next_waiter

    cdef bint add_tolls(self, Sink* sink, int node) noexcept nogil:
        """Lists the arcs into a node from outside the moat, and says whether there are any."""
        cdef int arc, before = self.toll_count
        cdef double level
        for arc in range(self.first[node], self.first[node + 1]):
            if self.nodes[self.arcs[arc].tail].stamp != self.stamp:
                level = self.nodes[node].level + sink.demand * self.arcs[arc].unit
                self.tolls[self.toll_count] = Toll(arc, level)
                if level <= sink.level:
                    self.start_paying(self.toll_count, sink.level)
                elif self.goal == FREE and not self.queue.size or self.arcs[arc].slack == 0:
                    heap_push(&self.events, level + self.arcs[arc].slack, self.toll_count)
                else:
                    heap_push(&self.events, level, ~self.toll_count)
                self.toll_count += 1
        self.steps += 6 * (self.first[node + 1] - self.first[node]) + 15 * (self.toll_count - before)
        return self.toll_count > before

    cdef inline void start_paying(self, int toll, double level) noexcept nogil:
        cdef Arc* arc = &self.arcs[self.tolls[toll].arc]
        cdef Node* tail = &self.nodes[arc.tail]
        if arc.slack == 0:
            heap_push(&self.events, level, toll)
            return
        tail.paying = arc.weight + (tail.paying if tail.paying_stamp == self.stamp else 0)
        tail.paying_stamp = self.stamp
        self.rank += arc.weight
        heap_push(&self.events, level + arc.slack, toll)

    cdef void pay(self, Sink* sink, double began) noexcept nogil:
        cdef int position
        cdef Arc* arc
        cdef Node* tail
        cdef double start, stop
        for position in range(self.toll_count):
            arc = &self.arcs[self.tolls[position].arc]
            tail = &self.nodes[arc.tail]
            start, stop = max(self.tolls[position].level, began), tail.level if tail.stamp == self.stamp else sink.level
            if stop < start or arc.slack == 0:
                continue
            arc.slack = 0 if start + arc.slack <= stop else max(arc.slack - (stop - start), 0)
            if arc.slack == 0 and tail.joint:
                self.spread_joint(self.head[self.tolls[position].arc], tail.joint if arc.unit == 0 else PAID)
        sink.terms += self.toll_count

    cdef void spread_joint(self, int node, int joint) noexcept nogil:
        """Passes a node's new joint on along the arcs with no slack."""
        cdef int size = 1, position, arc, head
        if self.nodes[node].joint >= joint or self.is_end(node):
            return
        self.nodes[node].joint, self.stack[0] = joint, node
        while size:
            size -= 1
            node = self.stack[size]
            for position in range(self.leaving.first[node], self.leaving.first[node + 1]):
                arc = self.leaving.items[position]
                head, joint = self.head[arc], self.nodes[node].joint if self.arcs[arc].unit == 0 else PAID
                if self.arcs[arc].slack == 0 and self.nodes[head].joint < joint and not self.is_end(head):
                    self.nodes[head].joint, self.stack[size], size = joint, head, size + 1
                self.steps += 5

    cdef void add_member(self, Sink* sink, int node) noexcept nogil:
        cdef void* larger
        if sink.size == sink.room:
            larger = realloc(sink.moat, (2 * sink.room + 4) * sizeof(Member))
            if larger == NULL:
                self.out_of_memory = True
                return
            sink.moat, sink.room = <Member*>larger, 2 * sink.room + 4
        sink.moat[sink.size] = Member(node, False, sink.level)
        sink.size += 1
