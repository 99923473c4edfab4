cimport cython

from fcnf_core._memory cimport Arena


cdef struct Edge:
    int tail
    int head
    double conductance


cdef inline int find(int* parent, int node) noexcept nogil:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


cdef class Preconditioner:
    cdef long long cost  # steps in one application

    cdef int apply(self, const double* residual, double* smoothed) except -1 nogil


@cython.final
cdef class System:
    cdef Arena arena
    cdef const int[::1] tail, head
    cdef readonly int nodes, count, components
    cdef Edge* edges
    cdef int* component  # the lowest node of each node's component
    cdef int* size
    cdef double* total
    cdef double* solution
    cdef double* residual
    cdef double* smoothed
    cdef double* direction
    cdef double* image
    cdef double alignment
    cdef readonly double error
    cdef readonly int iterations

    cdef void label_components(self) noexcept nogil
    cdef void sum_components(self, const double* values) noexcept nogil
    cdef void centre(self, const double* values, double* centred) noexcept nogil
    cdef double multiply(self) noexcept nogil
    cdef bint step(self) noexcept nogil
