"""Each node's cheapest pattern, and its cost with each amount on each arc, from two knapsacks: in and out.

A node's tables last only while it is visited, so memory follows the amounts and not the nodes' states.
"""

import numpy as np

from fcnf_core._adjacency cimport adjacency
from fcnf_core._random cimport random_below
from fcnf_core.messages._tables cimport BLOCK, NEVER, fill, gather, join, spread


cdef class NodeSweep:
    """A subclass says what each amount costs at each end of an arc, and what to learn from the margins."""

    def __init__(self, amounts, bint saturates, uint64_t seed):
        cdef const int[::1] tail = amounts.tail, head = amounts.head
        cdef Arena arena = Arena()
        cdef int arc
        self.arena, self.saturates, self.random = arena, saturates, seed
        self.most, self.fixed_cost, self.unit_cost = amounts.most, amounts.fixed_cost, amounts.unit_cost
        self.least_supply, self.most_supply, self.top_in = amounts.least_supply, amounts.most_supply, amounts.top_in
        self.nodes, self.arcs, self.dearest = len(amounts.top_in), len(amounts.most), amounts.dearest
        self.unit, self.quantum = amounts.unit, amounts.quantum
        self.at[TAIL] = adjacency(arena, self.nodes, self.arcs, &tail[0])
        self.at[HEAD] = adjacency(arena, self.nodes, self.arcs, &head[0])
        self.first = <Py_ssize_t*>arena.take(self.arcs + 1, sizeof(Py_ssize_t))
        for arc in range(self.arcs):
            self.first[arc + 1] = self.first[arc] + self.most[arc] + 1
        self.widest = amounts.most.max() + BLOCK
        self.tables = arena.ints(((amounts.degree + 4) * (amounts.top + 1.0 + 2 * self.widest)).max()) + self.widest
        self.margin, self.amount, self.opening = arena.ints(self.widest), arena.ints(self.arcs), arena.ints(self.arcs)

    def take_steps(self):
        """Returns the steps taken since the last call."""
        steps, self.steps = self.steps, 0
        return steps

    def best_flow(self):
        """Returns the flow that looked best for each arc when one of its ends was last visited. It may not balance."""
        return self.unit * np.asarray(<int[:self.arcs]>self.amount)

    def opening_costs(self):
        """Returns what opening each arc added to the cost when one of its ends was last visited."""
        return self.quantum * np.asarray(<int[:self.arcs]>self.opening)

    cdef const int* cost_at(self, int arc, int end) noexcept nogil:
        return NULL

    cdef void learn(self, int arc, int end, const int* margin) noexcept nogil:
        """Takes `margin`, the cost of the rest of the node's pattern for each amount. It may change `cost_at` here."""

    cdef int cheapest(self, int node) noexcept nogil:
        cdef Side inward = self.side_of(node, HEAD), outward = self.side_of(node, TAIL)
        cdef int total, least = NEVER
        self.stride = max(inward.top, outward.top) + 1 + 2 * self.widest
        cdef int* leaving = self.gather_all(node, TAIL, outward, self.tables)
        cdef int* rest = leaving + self.stride
        self.cross(node, rest, leaving, HEAD)
        cdef int* entering = self.gather_all(node, HEAD, inward, rest + self.stride)
        for total in range(inward.top + 1):
            least = min(entering[total] + rest[total], least)
        return least

    cdef void visit(self, int node) noexcept nogil:
        """Goes back over the arcs, and then forward. Each learns in turn, from margins that are up to date."""
        cdef Side inward = self.side_of(node, HEAD), outward = self.side_of(node, TAIL)
        cdef int* ins = self.at[HEAD].items + self.at[HEAD].first[node]
        cdef int* outs = self.at[TAIL].items + self.at[TAIL].first[node]
        cdef int in_count = self.at[HEAD].first[node + 1] - self.at[HEAD].first[node]
        cdef int out_count = self.at[TAIL].first[node + 1] - self.at[TAIL].first[node], index, arc
        self.stride = max(inward.top, outward.top) + 1 + 2 * self.widest
        self.shuffle(ins, in_count)
        self.shuffle(outs, out_count)
        cdef int* done = self.tables
        cdef int* spare = done + self.stride
        cdef int* ahead = self.gather_all(node, TAIL, outward, spare + self.stride) + self.stride
        self.cross(node, ahead, ahead - self.stride, HEAD)
        for index in range(in_count):
            spread(ahead + self.stride, ahead, inward, self.cost_at(ins[index], HEAD), self.most[ins[index]])
            ahead += self.stride
        fill(done, inward.top + 1, NEVER)
        done[0] = 0
        for index in range(in_count - 1, -1, -1):
            arc, ahead = ins[index], ahead - self.stride
            join(self.margin, done, ahead, inward, self.most[arc])
            self.learn(arc, HEAD, self.margin)
            gather(spare, done, inward, self.cost_at(arc, HEAD), self.most[arc])
            done, spare = spare, done
            self.steps += 3 * steps_over(inward, self.most[arc])
        self.cross(node, spare, done, TAIL)
        done, spare, ahead = spare, done, ahead - self.stride
        for index in range(out_count - 1, -1, -1):
            arc, ahead = outs[index], ahead - self.stride
            join(self.margin, ahead, done, outward, self.most[arc])
            self.learn(arc, TAIL, self.margin)
            spread(spare, done, outward, self.cost_at(arc, TAIL), self.most[arc])
            done, spare = spare, done
            self.steps += 2 * steps_over(outward, self.most[arc])

    cdef int* gather_all(self, int node, int end, Side side, int* table) noexcept nogil:
        """Writes a table for none of these arcs, and one after each. Returns the last."""
        cdef int index, arc
        fill(table, side.top + 1, NEVER)
        table[0] = 0
        for index in range(self.at[end].first[node], self.at[end].first[node + 1]):
            arc = self.at[end].items[index]
            gather(table + self.stride, table, side, self.cost_at(arc, end), self.most[arc])
            table += self.stride
            self.steps += steps_over(side, self.most[arc])
        return table

    cdef void cross(self, int node, int* to, const int* source, int end) noexcept nogil:
        """Turns costs by the total on the other side into costs by the total on this. They differ by the supply."""
        cdef int total, supply, other, other_top = self.side_of(node, 1 - end).top
        for total in range(self.side_of(node, end).top + 1):
            to[total] = NEVER
            for supply in range(self.least_supply[node], self.most_supply[node] + 1):
                other = total + supply if end == HEAD else total - supply
                if 0 <= other <= other_top:
                    to[total] = min(source[other], to[total])

    cdef void shuffle(self, int* items, int count) noexcept nogil:
        cdef int index, other
        for index in range(1, count):
            other = random_below(&self.random, index + 1)
            items[index], items[other] = items[other], items[index]


cdef inline long long steps_over(Side side, int most) noexcept nogil:
    """Returns the steps of one arc's pass over a table. A step is a BLOCK of sums."""
    return 30 + (most + 1) * <long long>(side.top // BLOCK + 3)
