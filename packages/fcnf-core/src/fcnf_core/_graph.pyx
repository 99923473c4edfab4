"""Passes over all the arcs of a network that NumPy cannot make quickly, and SciPy takes too long to import for."""

import numpy as np

from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena


def connected_components(int nodes, const int[::1] tail, const int[::1] head):
    """Labels each node with the lowest node that arcs, in either direction, join it to."""
    cdef int[::1] label = np.arange(nodes, dtype=np.int32)
    cdef int arc, first, second, node
    with nogil:
        for arc in range(tail.shape[0]):
            first, second = find(&label[0], tail[arc]), find(&label[0], head[arc])
            label[max(first, second)] = min(first, second)
        for node in range(nodes):
            label[node] = label[label[node]]
    return np.asarray(label)


cdef inline int find(int* label, int node) noexcept nogil:
    while label[node] != node:
        label[node] = label[label[node]]
        node = label[node]
    return node


def breadth_first_order(int nodes, const int[::1] tail, const int[::1] head, int origin):
    """All nodes by their number of arcs, in either direction, from the origin; then the other components."""
    cdef Arena arena = Arena()
    cdef int[::1] order = np.empty(nodes, dtype=np.int32)
    cdef int* first = arena.ints(nodes + 1)
    cdef int* neighbours = arena.ints(2 * <size_t>tail.shape[0])
    cdef int* seen = arena.ints(nodes)
    cdef int arc, node, position, index, count = 0
    with nogil:
        for arc in range(tail.shape[0]):
            first[tail[arc]] += 1
            first[head[arc]] += 1
        for node in range(nodes):
            first[node + 1] += first[node]
        for arc in range(tail.shape[0]):
            first[tail[arc]] -= 1
            neighbours[first[tail[arc]]] = head[arc]
            first[head[arc]] -= 1
            neighbours[first[head[arc]]] = tail[arc]
        for position in range(nodes):
            if position == count:
                while seen[origin]:
                    origin = (origin + 1) % nodes
                seen[origin], order[count], count = True, origin, count + 1
            for index in range(first[order[position]], first[order[position] + 1]):
                node = neighbours[index]
                if not seen[node]:
                    seen[node], order[count], count = True, node, count + 1
    return np.asarray(order)


def best_at_each_node(int nodes, const int[::1] end, const double[::1] score, int count):
    """The arcs with the `count` lowest finite scores among those that share an end."""
    cdef int[:, ::1] chosen = np.full((nodes, count), -1, dtype=np.int32)
    cdef double[:, ::1] scores = np.full((nodes, count), INFINITY)
    cdef int arc, node, place
    with nogil:
        for arc in range(end.shape[0]):
            node, place = end[arc], count - 1
            if score[arc] >= scores[node, place]:
                continue
            while place > 0 and scores[node, place - 1] > score[arc]:
                scores[node, place], chosen[node, place] = scores[node, place - 1], chosen[node, place - 1]
                place -= 1
            scores[node, place], chosen[node, place] = score[arc], arc
    arcs = np.asarray(chosen).ravel()
    return arcs[arcs >= 0]
