"""Folds the dead ends that hold only optional customers into prizes."""

import numpy as np

from libc.math cimport INFINITY


def fold_dead_ends(streets):
    """Returns the new demands and prizes, and for each node the street by which it was folded, or -1.

    A dead end adds to its neighbour if it pays for itself at the least unit cost of reaching it.
    """
    cdef const int[::1] tail = streets.tail, twin = streets.twin, first = streets.first
    cdef const int[::1] first_piece = streets.pieces.first
    cdef const double[::1] fixed = streets.pieces.fixed_cost, unit = streets.pieces.unit_cost
    cdef const double[::1] distance = streets.distance
    cdef double[::1] demand = streets.demand.copy(), prize = streets.prize.copy()
    cdef int nodes = demand.shape[0], node, street, piece
    cdef int[::1] folded_by = np.full(nodes, -1, np.int32)
    cdef int[::1] entering = np.diff(first), leaving = np.bincount(tail, minlength=nodes).astype(np.int32)
    cdef double earned
    with nogil:
        for node in range(nodes - 1, 0, -1):  # the nodes are in preorder, so a dead end comes before its neighbour
            if prize[node] == INFINITY or entering[node] != 1:
                continue
            street = first[node]
            while folded_by[tail[street]] >= 0:
                street += 1
            piece = first_piece[street]
            if leaving[node] > (twin[street] >= 0) or first_piece[street + 1] > piece + 1 or tail[street] == 0:
                continue
            folded_by[node] = street
            leaving[tail[street]] -= 1
            entering[tail[street]] -= twin[street] >= 0
            earned = prize[node] - fixed[piece] - demand[node] * unit[piece]
            if earned > demand[node] * distance[tail[street]]:
                prize[tail[street]] += earned
                demand[tail[street]] += demand[node]
    return np.asarray(demand), np.asarray(prize), np.asarray(folded_by)
