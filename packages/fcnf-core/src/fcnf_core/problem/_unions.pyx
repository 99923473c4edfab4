"""The combinations of parallel arcs that are worth building."""

import numpy as np

from libc.math cimport INFINITY

UNION = np.dtype([("capacity", "f8"), ("fixed_cost", "f8"), ("unit_cost", "f8"), ("members", "u8")])

cdef enum:
    MOST_UNIONS = 128


cdef struct Union:
    double capacity
    double fixed_cost
    double unit_cost
    unsigned long long members


def useful_unions(catalogues, double most, long long most_steps):
    """For each catalogue, the count of its unions of sizes that no other beats, and all those as an array of `UNION`.

    A union has the least unit cost of its members, of which there are at most 64, one for each bit. No flow is above
    `most`. The result is None if there are too many unions.
    """
    cdef const int[::1] first = catalogues.first
    cdef const double[::1] capacity = catalogues.capacity
    cdef const double[::1] fixed_cost = catalogues.fixed_cost
    cdef const double[::1] unit_cost = catalogues.unit_cost
    cdef int[::1] counts = np.empty(first.shape[0] - 1, dtype=np.int32)
    cdef Union[MOST_UNIONS + 1] kept
    cdef Union[MOST_UNIONS + 1] before
    cdef Union grown
    cdef int catalogue, size, index, count, earlier
    cdef Py_ssize_t made = 0
    cdef long long steps = 0
    unions = np.empty(2 * capacity.shape[0] + MOST_UNIONS, UNION)
    cdef Union[::1] view = unions
    for catalogue in range(counts.shape[0]):
        count = 0
        for size in range(first[catalogue], first[catalogue + 1]):
            before[0], earlier = Union(0, 0, INFINITY, 0), count + 1
            for index in range(count):
                before[index + 1] = kept[index]
            for index in range(earlier):
                grown = before[index]
                grown.capacity += capacity[size]
                grown.fixed_cost += fixed_cost[size]
                grown.unit_cost = min(grown.unit_cost, unit_cost[size])
                grown.members |= 1ULL << (size - first[catalogue])
                count = keep_if_useful(kept, count, grown, most)
                steps += count
                if count > MOST_UNIONS or steps > most_steps:
                    return None
        if made + count > view.shape[0]:
            unions = np.resize(unions, 2 * made + count)
            view = unions
        for index in range(count):
            view[made + index] = kept[index]
        counts[catalogue], made = count, made + count
    return np.asarray(counts), unions[:made]


cdef int keep_if_useful(Union* kept, int count, Union new, double most) noexcept nogil:
    """Adds the union unless one that is kept beats it, drops those that it beats, and returns the new count."""
    cdef int index, left = 0
    for index in range(count):
        if beats(&kept[index], &new, most):
            return count
    for index in range(count):
        if not beats(&new, &kept[index], most):
            kept[left] = kept[index]
            left += 1
    kept[left] = new
    return left + 1


cdef inline bint beats(Union* one, Union* other, double most) noexcept nogil:
    cdef bint holds_as_much = one.capacity >= min(other.capacity, most)
    return holds_as_much and one.fixed_cost <= other.fixed_cost and one.unit_cost <= other.unit_cost
