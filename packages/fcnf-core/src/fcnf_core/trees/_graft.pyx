"""The recombination of two trees, one group of differences at a time."""

import numpy as np

from fcnf_core._graph import connected_components

from fcnf_core.trees._tree cimport LOOSE, OUT, Tree


def graft(Tree tree, other_streets, long long steps):
    """Takes over each connected group of nodes that another tree hangs differently, if that is a tree and cheaper.

    It begins no further group after this many steps.
    """
    own, tail = tree.streets_above(), tree.streets_given.tail
    differs = own != other_streets
    nodes = np.flatnonzero(differs).astype(np.int32)
    streets = np.concatenate([own[nodes], other_streets[nodes]])
    joined = (streets >= 0) & differs[tail[streets.clip(min=0)]] if len(streets) else streets >= 0
    group = connected_components(len(own), np.tile(nodes, 2)[joined], tail[streets[joined]])[nodes]
    order = np.argsort(group, kind="stable")
    cdef const int[::1] members = nodes[order], other = other_streets
    cdef const int[::1] first = np.flatnonzero(np.diff(group[order], prepend=-1, append=-2)).astype(np.int32)
    cdef int[::1] left = np.empty(len(nodes), np.int32)
    cdef int index, _
    cdef bint fits
    steps += tree.steps
    with nogil:
        for _ in range(2):  # a group may fit only once another has been taken
            for index in range(first.shape[0] - 1):
                if tree.steps > steps:
                    break
                if tree.nodes[members[first[index]]].street == other[members[first[index]]]:
                    continue
                tree.begin()
                fits = adopt(tree, &members[first[index]], first[index + 1] - first[index], &other[0], &left[0])
                if not fits or tree.cost >= tree.cost_before:
                    tree.undo()
        tree.recount()


cdef bint adopt(Tree tree, const int* members, int count, const int* other, int* left) noexcept nogil:
    cdef int position, node, top
    for position in range(count):
        left[position] = tree.nodes[members[position]].above
        tree.place(members[position], LOOSE)
    for position in range(count - 1, -1, -1):
        node = members[position]
        if other[node] == OUT:
            if tree.sites[node].child >= 0 or tree.sites[node].required:
                return False
            tree.place(node, OUT)
            continue
        top = tree.streets[other[node]].tail
        while tree.nodes[top].above >= 0:
            top = tree.nodes[top].above
            tree.steps += 2
        if top == node or tree.nodes[top].street == OUT:
            return False
        tree.place(node, other[node])
    for position in range(count):
        if left[position] >= 0 and not tree.sites[left[position]].prize:
            tree.trim(left[position])
    return True
