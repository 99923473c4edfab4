"""What every kind of local search keeps: a feasible flow, its true cost, and the best flow so far."""

from libc.math cimport log

import numpy as np

from fcnf_core._memory cimport Arena


cdef class Chain:
    """A Markov chain over the flows of a network in standard form. Each subclass has one kind of move.

    Moves are judged with `rebate` taken off every fixed cost. `cost` and the best flow go by the true costs.
    """

    def __init__(self, network, const double[::1] flow, seed, double rebate=0):
        cdef const int[::1] tail = network.tail, head = network.head
        cdef const double[::1] capacity = network.capacity, unit = network.unit_cost, fixed = network.fixed_cost
        cdef int index
        if flow.shape[0] != network.arcs or not network.arcs:
            raise ValueError("there must be one flow for each arc, and at least one arc")
        self.arena = Arena()
        self.node_count, self.arc_count, self.tolerance = network.nodes, network.arcs, network.tolerance
        self.random, self.rebate = seed, rebate
        self.arcs = <Arc*>self.arena.take(self.arc_count, sizeof(Arc))
        self.best = self.arena.doubles(self.arc_count)
        self.changed = self.arena.ints(self.arc_count)
        self.is_changed = <char*>self.arena.take(self.arc_count, 1)
        with nogil:
            for index in range(QUANTILES):
                self.exponential[index] = -log((index + 0.5) / QUANTILES)
            for index in range(self.arc_count):
                self.arcs[index] = Arc(tail[index], head[index], capacity[index], unit[index], fixed[index], 0)
                self.set_flow(index, flow[index])
                self.best[index] = self.arcs[index].flow
        self.best_cost = self.cost

    def advance(self, long long steps, double temperature):
        """Tries moves for this many steps, each about a nanosecond's worth. Returns the steps taken."""
        self.temperature = temperature
        with nogil:
            self.move()
            while self.steps < steps:
                self.move()
        steps, self.steps = self.steps, 0
        return steps

    def forget_best(self):
        self.keep_as_best()

    def flow(self):
        cdef double[::1] flow = np.empty(self.arc_count)
        cdef int index
        for index in range(self.arc_count):
            flow[index] = self.arcs[index].flow
        return np.asarray(flow)

    def best_flow(self):
        return np.array(<double[:self.arc_count]>self.best)

    cdef void move(self) noexcept nogil:
        self.steps += 1000
