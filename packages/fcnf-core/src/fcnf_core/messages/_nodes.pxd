from libc.stdint cimport uint64_t

from fcnf_core._adjacency cimport Adjacency
from fcnf_core._memory cimport Arena
from fcnf_core.messages._tables cimport Side

cdef enum:
    TAIL = 0
    HEAD = 1


cdef class NodeSweep:
    cdef Arena arena
    cdef const int[::1] most, least_supply, most_supply, top_in
    cdef const double[::1] fixed_cost, unit_cost
    cdef int nodes, arcs, dearest, widest, stride
    cdef double unit, quantum
    cdef bint saturates
    cdef long long steps
    cdef uint64_t random
    cdef Adjacency at[2]
    cdef Py_ssize_t* first  # of each arc: the place of amount 0, and after the last arc the number of places
    cdef int* tables
    cdef int* margin
    cdef int* amount
    cdef int* opening

    cdef const int* cost_at(self, int arc, int end) noexcept nogil
    cdef void learn(self, int arc, int end, const int* margin) noexcept nogil
    cdef int cheapest(self, int node) noexcept nogil
    cdef void visit(self, int node) noexcept nogil
    cdef int* gather_all(self, int node, int end, Side side, int* table) noexcept nogil
    cdef void cross(self, int node, int* to, const int* source, int end) noexcept nogil
    cdef void shuffle(self, int* items, int count) noexcept nogil

    cdef inline Side side_of(self, int node, int end) noexcept nogil:
        return Side(self.top_in[node] + (0 if end == HEAD else self.least_supply[node]), self.saturates)

    cdef inline int cost_of(self, int arc, int amount) noexcept nogil:
        """Returns the cost of an amount on an arc, in quanta and rounded down."""
        cdef double cost = self.fixed_cost[arc] + self.unit_cost[arc] * amount
        return <int>(min(cost, self.dearest) + 2 * self.dearest) - 2 * self.dearest if amount else 0
