# A shortest-path search that gives up after a few nodes, and so costs the same in any size of network.

from libc.math cimport INFINITY

from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena

cdef enum:
    MOST_LABELS = 400


cdef struct Label:
    double key
    double carried  # a second sum along the path, which each rule gives its own meaning
    int stamp
    int via
    bint settled


cdef struct Nearby:
    Label* labels
    Heap heap
    int stamp
    int pushes


cdef inline Nearby new_search(Arena arena, int nodes) except *:
    cdef Heap heap = Heap(<HeapEntry*>arena.take(MOST_LABELS + 1, sizeof(HeapEntry)), 0)
    return Nearby(<Label*>arena.take(nodes, sizeof(Label)), heap, 0, 0)


cdef inline void begin(Nearby* search, int origin) noexcept nogil:
    search.stamp += 1
    search.heap.size = search.pushes = 0
    reach(search, origin, 0, 0, -1)


cdef inline double key_of(const Nearby* search, int node) noexcept nogil:
    return search.labels[node].key if search.labels[node].stamp == search.stamp else INFINITY


cdef inline void reach(Nearby* search, int node, double key, double carried, int via) noexcept nogil:
    if search.pushes < MOST_LABELS and key < key_of(search, node):
        search.labels[node] = Label(key, carried, search.stamp, via, False)
        heap_push(&search.heap, key, node)
        search.pushes += 1


cdef inline int settle(Nearby* search) noexcept nogil:
    """The nearest node not yet settled, or -1."""
    cdef int node
    while search.heap.size:
        node = heap_pop(&search.heap).item
        if not search.labels[node].settled:
            search.labels[node].settled = True
            return node
    return -1
