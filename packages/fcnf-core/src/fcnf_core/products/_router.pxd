cimport cython
from libc.stdlib cimport realloc

from fcnf_core._adjacency cimport Adjacency
from fcnf_core._heap cimport Heap
from fcnf_core._memory cimport Arena

cdef enum:
    CLOSED = -1
    FREE = 0
    OPEN = 1


cdef struct Commodity:
    int origin
    int destination
    int period
    int bypass
    int group  # of the commodities that have one origin, period and tariff
    double amount
    double weight
    const double* unit_cost


cdef struct Step:
    int arc
    int node  # at its far end
    int gate


cdef struct Steps:  # those from node v are items[first[v]] to items[first[v + 1] - 1]
    int* first
    Step* items


cdef struct Label:
    double distance
    long long search  # that set it, with a minus sign once the distance is final
    int arc


cdef struct Tolls:  # for each gate, which a path pays besides its unit costs
    const double* rate  # for each unit
    const double* lump  # once


cdef inline int reserve(void* block, int* room, long long count, size_t size) except -1 nogil:
    """Grows the array whose address is at `block` until it has room for `count` items."""
    cdef void* grown = NULL
    if count > room[0]:
        count += count // 4
        if count < 2_000_000_000:
            grown = realloc((<void**>block)[0], count * size)
        if grown == NULL:
            with gil:
                raise MemoryError
        (<void**>block)[0], room[0] = grown, <int>count
    return 0


cdef class PathList:
    cdef int* commodity
    cdef double* amount
    cdef int* end
    cdef int* arcs
    cdef int count, length
    cdef int[4] room

    cdef int add(self, int commodity, double amount, const int* arcs, int length) except -1 nogil
    cdef object paths(self)


@cython.final
cdef class Router:
    cdef Arena arena
    cdef const int[::1] tail, head, gate
    cdef const double[:, ::1] unit_cost
    cdef const double[::1] capacity  # of all gates, for one period after another
    cdef int nodes, gates, periods, count
    cdef Commodity* commodities
    cdef Adjacency all_leaving, all_entering
    cdef Steps leaving, entering
    cdef const signed char* status
    cdef Label* labels
    cdef long long searches
    cdef Heap heap
    cdef int* path
    cdef int length
    cdef long long steps

    cdef void restrict(self, const signed char* status) noexcept nogil
    cdef void survey(self, const Commodity* commodity, const double* rate, double* estimate) noexcept nogil
    cdef double search(
        self, const Commodity* commodity, Tolls tolls, double amount, const double* estimate, double limit
    ) noexcept nogil
    cdef double unit_cost_of(self, const Commodity* commodity, const int* arcs, int length) noexcept nogil
