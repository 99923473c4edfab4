"""Min-sum belief propagation with reinforcement (Braunstein and Zecchina 2006).

Each end of an arc tells the other what each amount would cost the rest of the network on its side. Every sweep adds
a little of each arc's belief to its own costs, until the arcs agree on one flow.
"""

cimport cython

from fcnf_core._random cimport random_below
from fcnf_core.messages._nodes cimport NodeSweep
from fcnf_core.messages._tables cimport NEVER, fill


@cython.final
cdef class Beliefs(NodeSweep):
    """`trust` below 1 discounts the messages, which calms them on short cycles (Wiegerinck and Heskes 2003)."""

    cdef const int[::1] tail, head
    cdef int* values  # for each arc: its costs, the message from its tail, and that from its head
    cdef int* incoming
    cdef int* order
    cdef int* outflow
    cdef float trust, damping

    def __init__(self, amounts, seed, float trust, float damping):
        super().__init__(amounts, False, seed)
        self.tail, self.head, self.trust, self.damping = amounts.tail, amounts.head, trust, damping
        self.values = self.arena.ints(3 * self.first[self.arcs])
        self.incoming = self.arena.ints(self.widest)
        self.order, self.outflow = self.arena.ints(self.nodes), self.arena.ints(self.nodes)
        for node in range(self.nodes):
            self.order[node] = node

    def restart(self, int noise):
        """Goes back to the true costs, each raised by a random part of `noise` to break ties. Messages stay."""
        cdef int arc, amount
        with nogil:
            for arc in range(self.arcs):
                for amount in range(self.most[arc] + 1):
                    self.costs(arc)[amount] = self.cost_of(arc, amount) + random_below(&self.random, noise + 1)
                self.steps += 3 * self.most[arc]

    def listen(self, int start, int stop):
        """Visits these places in a random order of the nodes, which is drawn afresh at place 0."""
        cdef int index
        with nogil:
            if start == 0:
                self.shuffle(self.order, self.nodes)
            for index in range(start, stop):
                self.visit(self.order[index])

    def reinforce(self, float rate, int reach):
        """Adds this part of each belief, counted up to `reach`, to the costs. Returns how many nodes do not balance."""
        cdef int arc, node, unbalanced = 0
        with nogil:
            fill(self.outflow, self.nodes, 0)
            for arc in range(self.arcs):
                self.reinforce_arc(arc, rate, reach)
                self.outflow[self.tail[arc]] += self.amount[arc]
                self.outflow[self.head[arc]] -= self.amount[arc]
            for node in range(self.nodes):
                unbalanced += not self.least_supply[node] <= self.outflow[node] <= self.most_supply[node]
        return unbalanced

    cdef void reinforce_arc(self, int arc, float rate, int reach) noexcept nogil:
        cdef int amount, best = 0, count = self.most[arc] + 1, dearest = self.dearest
        cdef int* costs = self.costs(arc)
        cdef int* belief = self.incoming
        for amount in range(count):
            belief[amount] = costs[amount] + <int>(self.trust * (costs[count + amount] + costs[2 * count + amount]))
        for amount in range(1, count):
            best = amount if belief[amount] < belief[best] else best
        cdef int least = belief[best]
        for amount in range(count):
            costs[amount] = min(costs[amount] + <int>(rate * min(belief[amount] - least, reach) + 0.5), dearest)
        self.amount[arc] = best
        self.steps += 30 + 3 * count

    cdef inline int* costs(self, int arc) noexcept nogil:
        return self.values + 3 * self.first[arc]

    cdef inline int* message(self, int arc, int end) noexcept nogil:
        return self.costs(arc) + (1 + end) * (self.most[arc] + 1)

    cdef const int* cost_at(self, int arc, int end) noexcept nogil:
        cdef const int* costs = self.costs(arc)
        cdef const int* own = self.message(arc, end)
        cdef const int* other = self.message(arc, 1 - end)
        cdef int* incoming = self.incoming
        cdef float trust = self.trust
        cdef int amount
        for amount in range(self.most[arc] + 1):
            incoming[amount] = costs[amount] + <int>(trust * (other[amount] + own[amount])) - own[amount]
        return incoming

    cdef void learn(self, int arc, int end, const int* margin) noexcept nogil:
        cdef int* own = self.message(arc, end)
        cdef int amount, least = NEVER, dearest = self.dearest
        cdef float step = 1 - self.damping
        for amount in range(self.most[arc] + 1):
            least = min(margin[amount], least)
        for amount in range(self.most[arc] + 1):
            own[amount] += <int>(step * (min(margin[amount] - least, dearest) - own[amount]))
