"""A network that rules can edit. Each edit logs how to carry a flow back across it."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free, realloc

import numpy as np

from fcnf_core._memory cimport Arena

cdef long long STEPS_PER_SWEEP = 5_000_000


@cython.final
cdef class Graph:
    """Arcs keep their numbers, and new ones follow them. A capacity of zero deletes an arc.

    It is `rooted` if no cost is negative and each component has one source at most.
    """

    def __init__(self, network, const double[::1] capacity, bint rooted):
        cdef const int[::1] tail = network.tail, head = network.head
        cdef const double[::1] supply = network.supply, unit = network.unit_cost, fixed = network.fixed_cost
        cdef int index
        self.arena, self.tolerance, self.rooted = Arena(), network.tolerance, rooted
        self.node_room, self.arc_room = 3 * network.nodes, min(3 * network.arcs + 64, 2**31 - 1)
        self.nodes = <Node*>self.arena.scratch(self.node_room, sizeof(Node))
        self.arcs = <Arc*>self.arena.scratch(self.arc_room, sizeof(Arc))
        self.stack = <int*>self.arena.scratch(self.node_room, sizeof(int))
        self.original_arcs = network.arcs
        with nogil:
            for index in range(supply.shape[0]):
                self.nodes[self.add_node()].supply = supply[index]
            for index in range(tail.shape[0]):
                self.add_arc(tail[index], head[index], capacity[index], unit[index], fixed[index])
                if capacity[index] == 0:
                    self.delete(index)

    def __dealloc__(self):
        free(self.undo)

    cdef void sweep(self, int rule, Visit visit, void* context) noexcept nogil:
        """Visits the nodes that changed since this rule saw them. A long sweep stops `unfinished`, to go on later."""
        cdef long long last_step = self.steps + STEPS_PER_SWEEP
        cdef int node
        self.sweeping, self.stack_size = 1 << rule, 0
        for node in range(self.node_count - 1, -1, -1):
            if self.nodes[node].pending & self.sweeping:
                self.stack[self.stack_size] = node
                self.stack_size += 1
        while self.stack_size and self.steps < last_step and not self.infeasible:
            self.stack_size -= 1
            node = self.stack[self.stack_size]
            self.nodes[node].pending &= ~self.sweeping
            self.steps += 1
            if self.nodes[node].degree[IN] or self.nodes[node].degree[OUT]:
                visit(self, node, context)
        self.unfinished, self.sweeping = self.stack_size > 0, 0
        self.steps += self.node_count // 8

    cdef void touch(self, int node) noexcept nogil:
        if self.sweeping & ~self.nodes[node].pending:
            self.stack[self.stack_size] = node
            self.stack_size += 1
        self.nodes[node].pending = ~0U

    cdef void enlist(self, int arc, int side, int node) noexcept nogil:
        cdef int first = self.nodes[node].first[side]
        self.arcs[arc].ends[side], self.arcs[arc].next[side], self.arcs[arc].previous[side] = node, first, -1
        if first >= 0:
            self.arcs[first].previous[side] = arc
        self.nodes[node].first[side] = arc
        self.nodes[node].degree[side] += 1
        self.touch(node)

    cdef void delist(self, int arc, int side) noexcept nogil:
        """The arc keeps its `next`, so a loop may delete the arc that it stands on."""
        cdef int node = self.arcs[arc].ends[side]
        cdef int after = self.arcs[arc].next[side], before = self.arcs[arc].previous[side]
        if after >= 0:
            self.arcs[after].previous[side] = before
        if before >= 0:
            self.arcs[before].next[side] = after
        else:
            self.nodes[node].first[side] = after
        self.nodes[node].degree[side] -= 1
        self.touch(node)
        self.edits += 1
        self.steps += 2

    cdef void log(self, UndoKind kind, int arc, int source, double factor) noexcept nogil:
        cdef void* larger
        if self.undo_count == self.undo_room:
            larger = realloc(self.undo, (2 * self.undo_room + 1024) * sizeof(Undo))
            if larger == NULL:
                self.out_of_memory = True
                return
            self.undo, self.undo_room = <Undo*>larger, 2 * self.undo_room + 1024
        self.undo[self.undo_count] = Undo(kind, arc, source, factor)
        self.undo_count += 1

    cdef int add_node(self) noexcept nogil:
        cdef Node* node = &self.nodes[self.node_count]
        node.first[OUT] = node.first[IN] = -1
        node.degree[OUT] = node.degree[IN] = node.pending = 0
        node.supply = 0
        self.node_count += 1
        return self.node_count - 1

    cdef int add_arc(self, int tail, int head, double capacity, double unit, double fixed) noexcept nogil:
        cdef int arc = self.arc_count
        self.arcs[arc].capacity, self.arcs[arc].unit, self.arcs[arc].fixed = capacity, unit, fixed
        self.enlist(arc, OUT, tail)
        self.enlist(arc, IN, head)
        self.arc_count += 1
        self.live_arcs += 1
        self.steps += 3
        return arc

    cdef void delete(self, int arc) noexcept nogil:
        self.delist(arc, OUT)
        self.delist(arc, IN)
        self.arcs[arc].ends[OUT] = -1
        self.live_arcs -= 1

    cdef void clear(self, int node, int side) noexcept nogil:
        while self.nodes[node].first[side] >= 0:
            self.delete(self.nodes[node].first[side])

    cdef void move_end(self, int arc, int side, int node) noexcept nogil:
        self.delist(arc, side)
        self.enlist(arc, side, node)
        self.touch(self.far(arc, side))

    cdef void add_supply(self, int node, double amount) noexcept nogil:
        amount += self.nodes[node].supply
        self.nodes[node].supply = amount if fabs(amount) > self.tolerance else 0
        self.touch(node)

    cdef void send(self, int index, double amount) noexcept nogil:
        """Commits this much flow to an arc, which is then paid for and has that much less room."""
        cdef Arc* arc = &self.arcs[index]
        self.log(CONSTANT, index, -1, amount)
        self.offset += arc.fixed + arc.unit * amount
        self.add_supply(arc.ends[OUT], -amount)
        self.add_supply(arc.ends[IN], amount)
        self.infeasible |= amount > arc.capacity + self.tolerance
        arc.fixed, arc.capacity = 0, arc.capacity - amount
        self.edits += 1
        if arc.capacity <= self.tolerance:
            self.delete(index)

    cdef int join(self, int first, int second) noexcept nogil:
        """Adds an arc that stands for two in a row."""
        cdef Arc* a = &self.arcs[first]
        cdef Arc* b = &self.arcs[second]
        cdef int both = self.add_arc(
            a.ends[OUT], b.ends[IN], min(a.capacity, b.capacity), a.unit + b.unit, a.fixed + b.fixed
        )
        self.log(SHARE, first, both, 1)
        self.log(SHARE, second, both, 1)
        return both

    def take_unfinished(self):
        """Whether the last rule stopped with nodes left to visit."""
        unfinished, self.unfinished = self.unfinished, False
        return unfinished

    def columns(self):
        """The supplies; and the numbers, ends, capacities, unit costs and fixed costs of the arcs that are left."""
        if self.out_of_memory:
            raise MemoryError
        cdef double[::1] supply = np.empty(self.node_count)
        cdef int[:, ::1] whole = np.empty((3, self.live_arcs), np.int32)
        cdef double[:, ::1] real = np.empty((3, self.live_arcs))
        cdef int index, count = 0
        cdef Arc* arc
        with nogil:
            for index in range(self.node_count):
                supply[index] = self.nodes[index].supply
            for index in range(self.arc_count):
                arc = &self.arcs[index]
                if arc.ends[OUT] >= 0:
                    whole[0, count], whole[1, count], whole[2, count] = index, arc.ends[OUT], arc.ends[IN]
                    real[0, count], real[1, count], real[2, count] = arc.capacity, arc.unit, arc.fixed
                    count += 1
        return np.asarray(supply), *np.asarray(whole), *np.asarray(real)

    def take_log(self):
        """Ends the editing."""
        cdef Log log = Log()
        log.undo, log.count = self.undo, self.undo_count
        log.arcs, log.original_arcs = self.arc_count, self.original_arcs
        self.undo, self.undo_count, self.undo_room = NULL, 0, 0
        return log


@cython.final
cdef class Log:
    """Carries flows across the edits of a graph. Flows on the edited side are given by the arcs' numbers."""

    cdef Undo* undo
    cdef size_t count
    cdef int arcs, original_arcs

    def __dealloc__(self):
        free(self.undo)

    def backward(self, numbers, amounts, double tolerance):
        whole = np.zeros(self.arcs)
        whole[numbers] = amounts
        cdef double[::1] flow = whole
        cdef Undo* step
        cdef size_t index
        with nogil:
            for index in range(self.count):
                step = &self.undo[self.count - 1 - index]
                if step.kind == CONSTANT:
                    flow[step.arc] += step.factor
                elif step.kind == SHARE or step.kind == BALANCE:
                    flow[step.arc] += step.factor * flow[step.source]
                elif step.kind == TURN and flow[step.arc] <= tolerance:
                    if step.source >= 0 and flow[step.arc] < -tolerance:
                        flow[step.source] -= flow[step.arc]
                    flow[step.arc] = 0
        return whole[:self.original_arcs].copy()

    def forward(self, original, numbers):
        """Each new arc gets the least that its parts carry. The result need not balance."""
        whole = np.concatenate([original, np.full(self.arcs - self.original_arcs, INFINITY)])
        cdef double[::1] flow = whole
        cdef Undo* step
        cdef size_t index
        with nogil:
            for index in range(self.count):
                step = &self.undo[index]
                if step.kind == CONSTANT:
                    flow[step.arc] = max(flow[step.arc] - step.factor, 0)
                elif step.kind == SHARE:
                    flow[step.source] = min(flow[step.source], flow[step.arc] / step.factor)
                elif step.kind == REST:
                    flow[step.arc] = max(step.factor - flow[step.source], 0)
        return whole[numbers]
