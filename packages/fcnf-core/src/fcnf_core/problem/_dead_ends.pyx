"""What the links of a dead end can be asked to carry."""

import numpy as np

from fcnf_core._memory cimport Arena


def dead_end_limits(const int[::1] tail, const int[::1] head, given_supply, given_demand):
    """For each link, the most net flow from its tail to its head, and the other way. It is infinite off dead ends.

    A dead end is cut off a node at a time. What enters it is at most its demand, and what leaves, its supply.
    """
    cdef Arena arena = Arena()
    cdef double[::1] supply = np.array(given_supply), demand = np.array(given_demand)
    cdef double[::1] forward = np.full(tail.shape[0], np.inf), backward = np.full(tail.shape[0], np.inf)
    cdef int* degree = arena.ints(supply.shape[0])
    cdef int* links = arena.ints(supply.shape[0])  # the exclusive or of a node's links, which at degree 1 is its link
    cdef int link, start, leaf, parent
    cdef double inward, outward
    with nogil:
        for link in range(tail.shape[0]):
            degree[tail[link]] += 1
            degree[head[link]] += 1
            links[tail[link]] ^= link
            links[head[link]] ^= link
        for start in range(supply.shape[0]):
            leaf = start
            while degree[leaf] == 1:
                link = links[leaf]
                parent, inward, outward = tail[link] + head[link] - leaf, demand[leaf], supply[leaf]
                if degree[parent] == 1:  # the last link of a tree has a dead end on both sides
                    inward, outward = min(inward, supply[parent]), min(outward, demand[parent])
                forward[link], backward[link] = (inward, outward) if leaf == head[link] else (outward, inward)
                supply[parent] += supply[leaf]
                demand[parent] += demand[leaf]
                links[parent] ^= link
                degree[parent] -= 1
                degree[leaf], leaf = 0, parent
    return np.asarray(forward), np.asarray(backward)
