from libc.stdint cimport uint64_t

from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_below

cdef enum:
    QUANTILES = 1024


cdef struct Arc:
    int tail
    int head
    double capacity
    double unit
    double fixed
    double flow


cdef class Chain:
    cdef Arena arena
    cdef int node_count, arc_count, changed_count
    cdef Arc* arcs
    cdef double* best
    cdef int* changed
    cdef char* is_changed
    cdef double tolerance, temperature, rebate
    cdef readonly double cost, best_cost
    cdef long long steps
    cdef uint64_t random
    cdef float exponential[QUANTILES]  # a table, since a logarithm would take a tenth of a pivot

    cdef void move(self) noexcept nogil

    cdef inline double charge(self, const Arc* arc) noexcept nogil:
        """Returns the fixed cost that moves are judged by."""
        return max(arc.fixed - self.rebate, 0)

    cdef inline double allowance(self) noexcept nogil:
        """Draws how much worse the next move may make the flow, by the Metropolis rule."""
        return self.temperature * self.exponential[random_below(&self.random, QUANTILES)]

    cdef inline void set_flow(self, int index, double flow) noexcept nogil:
        cdef Arc* arc = &self.arcs[index]
        if flow <= self.tolerance:
            flow = 0
        elif flow >= arc.capacity - self.tolerance:
            flow = arc.capacity
        self.cost += arc.unit * (flow - arc.flow) + arc.fixed * ((flow > 0) - (arc.flow > 0))
        arc.flow = flow
        if not self.is_changed[index]:
            self.is_changed[index] = True
            self.changed[self.changed_count] = index
            self.changed_count += 1

    cdef inline void accept(self) noexcept nogil:
        if self.cost < self.best_cost - 1e-12 * abs(self.best_cost):
            self.keep_as_best()

    cdef inline void keep_as_best(self) noexcept nogil:
        """Copies only the arcs that have changed since the last time."""
        cdef int position, index
        self.best_cost = self.cost
        for position in range(self.changed_count):
            index = self.changed[position]
            self.best[index] = self.arcs[index].flow
            self.is_changed[index] = False
        self.changed_count = 0
