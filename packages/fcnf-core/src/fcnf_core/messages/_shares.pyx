"""A lower bound from each node's cheapest pattern, raised by min-sum diffusion (Werner 2007).

Each amount's cost is split between the arc's two ends. An end passes to the other a part of what each amount costs
it above its best. All sums are of integers, and so exact.
"""

cimport cython

from fcnf_core.messages._nodes cimport HEAD, TAIL, NodeSweep
from fcnf_core.messages._tables cimport NEVER


@cython.final
cdef class Shares(NodeSweep):
    """A node that passes more than its tables hold need not balance, which can only lower the bound."""

    cdef int* shares
    cdef float part
    cdef int reach

    def __init__(self, amounts, seed):
        super().__init__(amounts, True, seed)
        self.shares = <int*>self.arena.scratch(2 * self.first[self.arcs], sizeof(int))
        cdef int arc, amount, cost
        with nogil:
            for arc in range(self.arcs):
                for amount in range(self.most[arc] + 1):
                    cost = self.cost_of(arc, amount)
                    self.share_at(arc, TAIL)[amount] = cost >> 1
                    self.share_at(arc, HEAD)[amount] = cost - (cost >> 1)

    def diffuse(self, const int[::1] nodes, float part, int reach):
        """Visits these nodes. An end passes on this part of each amount's excess, counted up to `reach`."""
        cdef int index
        self.part, self.reach = part, reach
        with nogil:
            for index in range(nodes.shape[0]):
                self.visit(nodes[index])

    def least_cost(self, const int[::1] nodes):
        """Returns the sum of these nodes' cheapest patterns."""
        cdef long long total = 0
        cdef int index
        with nogil:
            for index in range(nodes.shape[0]):
                total += self.cheapest(nodes[index])
        return total

    cdef inline int* share_at(self, int arc, int end) noexcept nogil:
        return self.shares + 2 * self.first[arc] + end * (self.most[arc] + 1)

    cdef const int* cost_at(self, int arc, int end) noexcept nogil:
        return self.share_at(arc, end)

    cdef void learn(self, int arc, int end, const int* margin) noexcept nogil:
        cdef int* own = self.share_at(arc, end)
        cdef int* other = self.share_at(arc, 1 - end)
        cdef int amount, moved, most = self.most[arc], dearest = self.dearest, if_open = NEVER
        cdef float part = self.part
        for amount in range(1, most + 1):
            if_open = min(own[amount] + margin[amount], if_open)
        cdef int least = min(if_open, margin[0]), limit = least + self.reach, if_empty = min(margin[0], limit)
        self.opening[arc], self.amount[arc] = if_open - least, 0
        if if_open < margin[0]:
            while own[self.amount[arc]] + margin[self.amount[arc]] > least:
                self.amount[arc] += 1
        for amount in range(1, most + 1):
            moved = <int>(part * (min(own[amount] + margin[amount], limit) - if_empty))
            moved = min(moved, dearest + min(own[amount], -other[amount]))
            moved = max(moved, max(own[amount], -other[amount]) - dearest)
            own[amount] -= moved
            other[amount] += moved
