"""Folds the dead ends of streets into the nodes from which they branch."""

import numpy as np

from libc.math cimport INFINITY
from libc.string cimport memcpy

from fcnf_core.trees._tree cimport MOST_PERIODS, Load, Makeup, Tree


def fold_dead_ends(streets, const double[::1] price):
    """Returns each node's new demand, prize and makeup, and whether it stays.

    Then come the streets that were folded and not dropped, and the cost that is settled. `Streets.folded` has the rule.
    """
    cdef Tree tree = Tree(streets)
    cdef double[::1] prize = streets.prize.copy(), demand = np.empty(tree.node_count)
    cdef int[:, ::1] makeup = np.empty((tree.node_count, MOST_PERIODS), np.int32)
    cdef int[::1] entering = np.diff(streets.first)
    cdef int[::1] leaving = np.bincount(streets.tail, minlength=tree.node_count).astype(np.int32)
    cdef unsigned char[::1] stays = np.ones(tree.node_count, np.uint8)
    cdef unsigned char[::1] is_folded = np.zeros(tree.street_count, np.uint8)
    cdef const double[::1] distance = streets.distance
    cdef int node, street, above
    cdef double earned, cost, settled = 0
    cdef Load load
    tree.reprice(INFINITY)
    with nogil:
        for node in range(tree.node_count - 1, -1, -1):  # in preorder, so a dead end comes before its neighbour
            load = tree.sites[node].demand
            demand[node] = load.amount
            memcpy(&makeup[node, 0], &load.makeup, sizeof(Makeup))
            if entering[node] != 1:
                continue
            street = tree.first[node]
            while not stays[tree.streets[street].tail]:
                street += 1
            above, cost = tree.streets[street].tail, tree.cost_at(street, load)
            earned = prize[node] - cost
            if leaving[node] > (tree.streets[street].twin >= 0) or above == 0 or cost == INFINITY:
                continue
            if prize[node] == INFINITY or earned > load.amount * price[above] and load.amount:
                is_folded[street] = True
                prize[above] += earned
                settled += cost
                tree.sites[above].demand = tree.joined(tree.sites[above].demand, load)
            elif load.amount and prize[node] - load.amount * distance[node] > tree.streets[street].piece.fixed:
                continue
            else:
                settled += prize[node]
            stays[node] = False
            leaving[above] -= 1
            entering[above] -= tree.streets[street].twin >= 0
    at_nodes = map(np.asarray, (demand, prize, makeup))
    return *at_nodes, np.asarray(stays).view(np.bool_), np.flatnonzero(is_folded).astype(np.int32), settled
