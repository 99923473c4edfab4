"""Shortest paths from many origins at once, and the flow along them."""

import numpy as np

from libc.math cimport INFINITY

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena


def shortest_paths(const int[::1] tail, const int[::1] head, const double[::1] length, at_origins):
    """Runs Dijkstra's algorithm from the nodes whose distance is finite at first.

    Returns each node's distance, and the arc by which it is reached, or -1.
    """
    cdef Arena arena = Arena()
    cdef double[::1] distance = np.array(at_origins, np.float64)
    cdef int nodes = distance.shape[0], node, position, arc
    cdef int[::1] via = np.full(nodes, -1, np.int32)
    cdef Adjacency leaving = adjacency(arena, nodes, tail.shape[0], &tail[0] if tail.shape[0] else NULL)
    cdef Heap heap = Heap(<HeapEntry*>arena.scratch(nodes + tail.shape[0], sizeof(HeapEntry)), 0)
    cdef HeapEntry entry
    with nogil:
        for node in range(nodes):
            if distance[node] < INFINITY:
                heap_push(&heap, distance[node], node)
        while heap.size:
            entry = heap_pop(&heap)
            if entry.key > distance[entry.item]:
                continue
            for position in range(leaving.first[entry.item], leaving.first[entry.item + 1]):
                arc = leaving.items[position]
                node = head[arc]
                if entry.key + length[arc] < distance[node]:
                    distance[node], via[node] = entry.key + length[arc], arc
                    if leaving.first[node] < leaving.first[node + 1]:
                        heap_push(&heap, distance[node], node)
    return np.asarray(distance), np.asarray(via)


def preorder(const int[::1] above):
    """Returns the nodes of a forest, each followed by all those below it. A root has -1 above it."""
    cdef Arena arena = Arena()
    cdef int nodes = above.shape[0], count = 0, size = 0, node, position
    cdef Adjacency below = adjacency(arena, nodes, nodes, &above[0])
    cdef int[::1] order = np.empty(nodes, np.int32)
    cdef int* stack = arena.ints(nodes)
    with nogil:
        for node in range(nodes - 1, -1, -1):
            if above[node] < 0:
                stack[size], size = node, size + 1
        while size:
            size -= 1
            node = order[count] = stack[size]
            count += 1
            for position in range(below.first[node], below.first[node + 1]):
                stack[size], size = below.items[position], size + 1
    return np.asarray(order)[:count]


def subtree_sums(const int[::1] above, amounts):
    """Returns, for each node of a forest, the sum of its own amount and those of all the nodes below it."""
    cdef const int[::1] order = preorder(above)
    cdef double[::1] sums = np.array(amounts, np.float64)
    cdef int position
    with nogil:
        for position in range(order.shape[0] - 1, -1, -1):
            if above[order[position]] >= 0:
                sums[above[order[position]]] += sums[order[position]]
    return np.asarray(sums)
