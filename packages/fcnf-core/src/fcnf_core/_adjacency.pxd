# Items grouped by node, as one array: those of node v are items[first[v]] to items[first[v + 1] - 1].

from fcnf_core._memory cimport Arena


cdef struct Adjacency:
    int* first
    int* items


cdef inline Adjacency adjacency(Arena arena, int nodes, int count, const int* node_of) except *:
    """Groups the items 0 to count - 1, the highest first within each node. Those of a negative node are left out."""
    cdef Adjacency grouped = Adjacency(arena.ints(nodes + 1), arena.ints(count))
    cdef int item, node
    with nogil:
        for item in range(count):
            if node_of[item] >= 0:
                grouped.first[node_of[item]] += 1
        for node in range(nodes):
            grouped.first[node + 1] += grouped.first[node]
        for item in range(count):
            if node_of[item] >= 0:
                grouped.first[node_of[item]] -= 1
                grouped.items[grouped.first[node_of[item]]] = item
    return grouped
