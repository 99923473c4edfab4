# A binary min-heap without decrease-key: push an item again, and skip stale entries when they surface.
# The owner supplies `entries`, with room for every push.

cdef struct HeapEntry:
    double key
    int item


cdef struct Heap:
    HeapEntry* entries
    int size


cdef inline void heap_push(Heap* heap, double key, int item) noexcept nogil:
    cdef HeapEntry* entries = heap.entries
    cdef int hole = heap.size
    heap.size += 1
    while hole > 0 and entries[(hole - 1) >> 1].key > key:
        entries[hole] = entries[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    entries[hole].key = key
    entries[hole].item = item


cdef inline HeapEntry heap_pop(Heap* heap) noexcept nogil:
    cdef HeapEntry* entries = heap.entries
    heap.size -= 1
    cdef HeapEntry top = entries[0], last = entries[heap.size]
    cdef int size = heap.size, hole = 0, child = 1
    while child < size:
        child += entries[child + 1].key < entries[child].key  # entries[size] is `last`, so this stays in range
        if entries[child].key >= last.key:
            break
        entries[hole] = entries[child]
        hole = child
        child = 2 * hole + 1
    entries[hole] = last
    return top
