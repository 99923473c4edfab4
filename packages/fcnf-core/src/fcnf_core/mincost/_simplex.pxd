cimport cython

from fcnf_core._memory cimport Arena
from fcnf_core.mincost._spanning_tree cimport SpanningTree


cdef struct Slot:
    int tail
    int head
    double cost


cdef struct Load:
    double flow
    double capacity


cdef struct Choice:
    double reduced_cost
    int arc


@cython.final
cdef class Basis:
    cdef Arena arena
    cdef const double[::1] supply, capacity, cost
    cdef const int[::1] tail, head
    cdef int root, count, cursor
    cdef double tolerance, noise, prohibitive
    cdef long long steps
    cdef bint seeded
    cdef SpanningTree tree
    cdef double* potential
    cdef double* excess
    cdef Slot* slots
    cdef Load* loads
    cdef signed char* state
    cdef int* arc_of
    cdef char* admitted
    cdef Choice* choices

    cdef void reprice(self) noexcept nogil
    cdef bint optimise(self, long long steps) noexcept nogil
    cdef bint collect(self, double* flow) noexcept nogil
    cdef void plant_star(self) noexcept nogil
    cdef void price_artificial_arcs(self) noexcept nogil
    cdef void compute_excess(self) noexcept nogil
    cdef bint recompute_tree_flows(self) noexcept nogil
    cdef void compute_potentials(self) noexcept nogil
    cdef void seed_working_set(self) noexcept nogil
    cdef void admit(self, int arc) noexcept nogil
    cdef int admit_best(self, double below) noexcept nogil
    cdef double reduced_cost(self, int slot) noexcept nogil
    cdef int find_entering(self) noexcept nogil
    cdef double room(self, int slot, bint forward) noexcept nogil
    cdef void set_flow(self, int slot, double flow) noexcept nogil
    cdef void pivot(self, int entering, bint forward) noexcept nogil
    cdef void push_up(self, int node, int join, double amount) noexcept nogil
    cdef void exchange(self, int entering, int top, int inside, int outside, int join) noexcept nogil
