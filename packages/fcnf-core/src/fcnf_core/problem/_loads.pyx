"""What the links of a plan must hold, and the cheapest size that holds it."""

import numpy as np

from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena


def customers_behind(const int[::1] parent, const double[::1] demand):
    """For each node, the count of demands at it or behind it, their sum and the largest. A cycle counts -1."""
    cdef Arena arena = Arena()
    cdef int nodes = parent.shape[0], start, node
    cdef int[::1] count = np.zeros(nodes, dtype=np.int32)
    cdef double[::1] total = np.array(demand), largest = np.array(demand)
    cdef int* waiting = arena.ints(nodes)  # the children that are not yet counted, or -1 once the node itself is
    with nogil:
        for node in range(nodes):
            count[node] = demand[node] > 0
            if parent[node] >= 0:
                waiting[parent[node]] += 1
        for start in range(nodes):
            node = start
            while waiting[node] == 0:
                waiting[node] = -1
                if parent[node] >= 0:
                    count[parent[node]] += count[node]
                    total[parent[node]] += total[node]
                    largest[parent[node]] = max(largest[parent[node]], largest[node])
                    node = parent[node]
                    waiting[node] -= 1
        for node in range(nodes):
            if waiting[node] > 0:
                count[node] = -1
    return np.asarray(count), np.asarray(total), np.asarray(largest)


def cheapest_sizes(catalogues, const int[::1] catalogue, const double[::1] load, const double[::1] amount):
    """From each of these catalogues, the size that holds the load and carries the amount at the least cost.

    Of sizes that cost the same the first is taken, and if none holds the load, the largest.
    """
    cdef const int[::1] first = catalogues.first
    cdef const double[::1] capacity = catalogues.capacity
    cdef const double[::1] fixed_cost = catalogues.fixed_cost
    cdef const double[::1] unit_cost = catalogues.unit_cost
    cdef int[::1] chosen = np.empty(catalogue.shape[0], dtype=np.int32)
    cdef int link, size
    cdef double lack, cost, least_lack, least_cost
    with nogil:
        for link in range(catalogue.shape[0]):
            least_lack, least_cost, chosen[link] = INFINITY, INFINITY, first[catalogue[link]]
            for size in range(first[catalogue[link]], first[catalogue[link] + 1]):
                lack, cost = max(load[link] - capacity[size], 0.0), fixed_cost[size] + unit_cost[size] * amount[link]
                if lack < least_lack or (lack == least_lack and cost < least_cost):
                    least_lack, least_cost, chosen[link] = lack, cost, size
    return np.asarray(chosen)
