"""One phase of cost scaling by push and relabel, with global price updates (Goldberg 1997)."""

cimport cython
from libc.math cimport INFINITY

import numpy as np

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena


cdef struct Residual:
    int head
    int mate
    double cost
    double room
    double room_back  # the mate's room, kept here so that a backward search reads consecutive memory


@cython.final
cdef class Preflow:
    """Settles the excesses of a flow, keeping every reduced cost with room above `-slack`. Updates `potential`."""

    cdef Arena arena
    cdef Residual* residuals
    cdef int* first
    cdef int* current
    cdef int* forward
    cdef int* queue
    cdef char* settled
    cdef double* rank
    cdef double[::1] potential, excess
    cdef Heap heap
    cdef int nodes, arcs, front, waiting, relabels
    cdef double slack, tolerance
    cdef long long steps
    cdef readonly bint stuck

    def __init__(self, network, const double[::1] flow, double[::1] potential, double slack):
        cdef const int[::1] tail = network.tail, head = network.head
        cdef const double[::1] capacity = network.capacity, cost = network.unit_cost
        cdef int arc, node
        self.nodes, self.arcs, self.tolerance = network.nodes, network.arcs, network.tolerance
        self.potential, self.excess, self.slack = potential, network.supply.copy(), slack
        self.arena = Arena()
        self.residuals = <Residual*>self.arena.take(2 * self.arcs, sizeof(Residual))
        self.heap.entries = <HeapEntry*>self.arena.scratch(2 * self.arcs + self.nodes, sizeof(HeapEntry))
        self.first, self.current = self.arena.ints(self.nodes + 1), self.arena.ints(self.nodes)
        self.forward, self.queue = self.arena.ints(self.arcs), self.arena.ints(self.nodes)
        self.settled, self.rank = <char*>self.arena.take(self.nodes, 1), self.arena.doubles(self.nodes)
        with nogil:
            for arc in range(self.arcs):
                self.first[tail[arc]] += 1
                self.first[head[arc]] += 1
            for node in range(self.nodes):
                self.first[node + 1] += self.first[node]
            for arc in range(self.arcs):
                self.add(arc, tail[arc], head[arc], capacity[arc], cost[arc], flow[arc])
            for node in range(self.nodes):
                if self.excess[node] > self.tolerance:
                    self.enqueue(node)
        self.relabels = self.nodes
        self.steps = 30 * <long long>self.arcs

    def advance(self, long long steps):
        """Returns whether the phase is over, with every excess settled unless `stuck`, and the steps taken."""
        with nogil:
            while self.waiting and self.steps < steps:
                if self.relabels >= self.nodes:
                    self.update_prices()
                else:
                    self.discharge(self.dequeue())
        steps, self.steps = self.steps, 0
        return not self.waiting, steps

    def flow(self):
        cdef double[::1] flow = np.empty(self.arcs)
        cdef int arc
        for arc in range(self.arcs):
            flow[arc] = self.residuals[self.forward[arc]].room_back
        return np.asarray(flow)

    def cut_off(self):
        """Returns the nodes from which no deficit can be reached, once the phase is `stuck`."""
        with nogil:
            self.rank_nodes(self.nodes + 1)
        return np.asarray(<char[:self.nodes]>self.settled).view(np.uint8) == 0

    cdef void add(self, int arc, int tail, int head, double capacity, double cost, double flow) noexcept nogil:
        cdef double reduced = cost + self.potential[tail] - self.potential[head]
        flow = capacity if reduced < -self.slack else 0 if reduced > self.slack else flow
        self.first[tail] -= 1
        self.first[head] -= 1
        self.forward[arc] = self.first[tail]
        self.residuals[self.first[tail]] = Residual(head, self.first[head], cost, capacity - flow, flow)
        self.residuals[self.first[head]] = Residual(tail, self.first[tail], -cost, flow, capacity - flow)
        self.excess[tail] -= flow
        self.excess[head] += flow

    cdef inline void enqueue(self, int node) noexcept nogil:
        self.queue[(self.front + self.waiting) % self.nodes] = node
        self.waiting += 1

    cdef inline int dequeue(self) noexcept nogil:
        cdef int node = self.queue[self.front]
        self.front = (self.front + 1) % self.nodes
        self.waiting -= 1
        return node

    cdef void discharge(self, int node) noexcept nogil:
        cdef Residual* arc
        cdef double* potential = &self.potential[0]
        cdef int index = self.current[node]
        while self.excess[node] > self.tolerance:
            if index == self.first[node + 1]:
                index = self.first[node]
                if not self.relabel(node):
                    self.enqueue(node)
                    break
            arc = &self.residuals[index]
            self.steps += 2
            if arc.room > self.tolerance and arc.cost + potential[node] < potential[arc.head]:
                self.push(node, arc)
            else:
                index += 1
        self.current[node] = index

    cdef inline void push(self, int node, Residual* arc) noexcept nogil:
        cdef double amount = min(self.excess[node], arc.room)
        if self.excess[arc.head] <= self.tolerance < self.excess[arc.head] + amount:
            self.enqueue(arc.head)
        self.excess[node] -= amount
        self.excess[arc.head] += amount
        arc.room -= amount
        arc.room_back += amount
        self.residuals[arc.mate].room, self.residuals[arc.mate].room_back = arc.room_back, arc.room
        self.steps += 60

    cdef inline bint relabel(self, int node) noexcept nogil:
        """Lowers the node's price until an arc is worth using. With no way out, calls for a price update."""
        cdef double best = -INFINITY
        cdef int index
        for index in range(self.first[node], self.first[node + 1]):
            if self.residuals[index].room > self.tolerance:
                best = max(best, self.potential[self.residuals[index].head] - self.residuals[index].cost)
        self.steps += 20 + 2 * (self.first[node + 1] - self.first[node])
        if best == -INFINITY:
            self.relabels = self.nodes
            return False
        self.potential[node] = best - self.slack
        self.relabels += 1
        return True

    cdef void update_prices(self) noexcept nogil:
        """Lowers each price by the node's distance to a deficit, so that every excess has a path of useful arcs."""
        cdef double rank = self.rank_nodes(self.waiting)
        cdef int node, _
        for node in range(self.nodes):
            self.potential[node] -= self.slack * min(self.rank[node], rank)
            self.current[node] = self.first[node]
        for _ in range(self.waiting):
            node = self.dequeue()
            if self.settled[node]:
                self.enqueue(node)
            else:
                self.stuck = True
        self.relabels = 0
        self.steps += 4 * self.nodes

    cdef double rank_nodes(self, int unreached) noexcept nogil:
        """Runs Dijkstra back from the deficits, in units of the slack, until it has met this many excesses."""
        cdef int node, index
        cdef double rank = 0, further, scale = 1 / self.slack
        cdef const Residual* arc
        self.heap.size = 0
        for node in range(self.nodes):
            self.settled[node] = False
            self.rank[node] = 0 if self.excess[node] < -self.tolerance else INFINITY
            if self.rank[node] == 0:
                heap_push(&self.heap, 0, node)
        while self.heap.size and unreached:
            node = heap_pop(&self.heap).item
            self.steps += 80
            if self.settled[node]:
                continue
            self.settled[node], rank = True, self.rank[node]
            unreached -= self.excess[node] > self.tolerance
            self.steps += 5 * (self.first[node + 1] - self.first[node])
            for index in range(self.first[node], self.first[node + 1]):
                arc = &self.residuals[index]
                if arc.room_back > self.tolerance and self.rank[arc.head] > rank:
                    further = (self.potential[arc.head] - arc.cost - self.potential[node]) * scale
                    further = rank + (0 if further < 0 else <long long>min(further, 1e15) + 1)
                    if further < self.rank[arc.head]:
                        self.rank[arc.head] = further
                        heap_push(&self.heap, further, arc.head)
        return rank
