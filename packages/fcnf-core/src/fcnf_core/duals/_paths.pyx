"""Duals of the flow split by sink, for networks with one source and no negative unit cost.

Each sink offers a price for each arc, and the offers for an arc add up to at most its fixed cost. For any such
prices, the sinks' shortest paths at price plus unit cost add up to a lower bound. The ascent is that of
Balakrishnan, Magnanti and Wong, which is Wong's ascent on dicuts where there are no unit costs.
An infinite price marks an arc that the sink's flow cannot use.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_unit


cdef struct Star:
    int* first
    int* arcs
    const int* far_end


cdef struct Moat:
    # The nodes that a sink has reached, and the arcs into them.
    double level
    double* joined  # the level at which each node was reached
    int* cut
    int size


cdef double fade(double* direction, const double* price, const double* drop, double kept, int arcs) noexcept nogil:
    """Scales and lowers a direction, except where no price can follow it down. Returns its squared length."""
    cdef double length = 0, value
    cdef int arc
    for arc in range(arcs):
        value = kept * direction[arc] - drop[arc]
        direction[arc] = value if price[arc] < INFINITY and (value > 1e-9 or price[arc] > 0) else 0
        length += direction[arc] * direction[arc]
    return length


@cython.final
cdef class Paths:
    cdef Arena arena
    cdef const int[::1] tail, head, sinks
    cdef const double[::1] unit_cost, fixed_cost, demand
    cdef double[:, ::1] price
    cdef const unsigned char[::1] guide
    cdef int source, nodes, arcs
    cdef readonly long long steps
    cdef uint64_t random
    cdef Star into, out_of
    cdef Heap waiting, frontier
    cdef Moat* moats
    cdef double* slack
    cdef double* length
    cdef double* from_source
    cdef double* to_sink
    cdef int* via
    cdef int* used

    def __init__(
        self,
        const int[::1] tail,
        const int[::1] head,
        const double[::1] unit_cost,
        const double[::1] fixed_cost,
        int source,
        const int[::1] sinks,
        const double[::1] demand,
        double[:, ::1] price,
        int nodes,
    ):
        cdef Arena arena = Arena()
        self.arena, self.tail, self.head, self.unit_cost, self.fixed_cost = arena, tail, head, unit_cost, fixed_cost
        self.source, self.sinks, self.demand, self.price = source, sinks, demand, price
        self.nodes, self.arcs = nodes, tail.shape[0]
        self.into, self.out_of = self._star(head, tail), self._star(tail, head)
        self.waiting.entries = <HeapEntry*>arena.take(sinks.shape[0], sizeof(HeapEntry))
        self.frontier.entries = <HeapEntry*>arena.take(self.arcs + 1, sizeof(HeapEntry))
        self.slack, self.length, self.via = arena.doubles(self.arcs), arena.doubles(self.arcs), arena.ints(self.nodes)
        self.from_source, self.to_sink = arena.doubles(self.nodes), arena.doubles(self.nodes)
        self.used = arena.ints(self.arcs)
        self.moats = <Moat*>arena.take(sinks.shape[0], sizeof(Moat))
        cdef int* cuts = arena.ints(<size_t>sinks.shape[0] * self.arcs)
        cdef double* levels = arena.doubles(<size_t>sinks.shape[0] * nodes)
        cdef Py_ssize_t k
        for k in range(sinks.shape[0]):
            self.moats[k].joined, self.moats[k].cut = levels + k * nodes, cuts + k * self.arcs

    cdef Star _star(self, const int[::1] near, const int[::1] far):
        cdef Adjacency grouped = adjacency(self.arena, self.nodes, self.arcs, &near[0])
        return Star(grouped.first, grouped.items, &far[0])

    cdef double _find_slack(self) noexcept nogil:
        """Sets what is left of each fixed cost, and returns the total by which the offers exceed them."""
        cdef int k, arc
        cdef const double* price
        cdef double excess = 0
        for arc in range(self.arcs):
            self.slack[arc] = self.fixed_cost[arc]
        for k in range(self.sinks.shape[0]):
            price = &self.price[k, 0]
            for arc in range(self.arcs):
                self.slack[arc] -= price[arc] if price[arc] < INFINITY else 0
        for arc in range(self.arcs):
            excess -= min(self.slack[arc], 0)
            self.slack[arc] = max(self.slack[arc], 0)
        self.steps += self.sinks.shape[0] * <long long>self.arcs // 4
        return excess

    cdef inline double _bound(self, double paths, double excess) noexcept nogil:
        """Returns the paths' lengths less the excess, rounded down. Both may be far larger than their difference."""
        cdef double error = DBL_EPSILON * (self.nodes + self.arcs + 2 * self.sinks.shape[0] + 8)
        return paths * (1 - error) - excess * (1 + error)

    def begin_ascent(self, const unsigned char[::1] guide, uint64_t seed):
        """Starts from prices of zero. Cuts that hold just one of the `guide` arcs are raised first."""
        cdef int k, node, arc
        self.guide, self.random, self.waiting.size = guide, seed, 0
        with nogil:
            for arc in range(self.arcs):
                self.slack[arc] = self.fixed_cost[arc]
            for k in range(self.sinks.shape[0]):
                for arc in range(self.arcs):
                    self.price[k, arc] = 0 if self.price[k, arc] < INFINITY else INFINITY
                self.moats[k].level = self.moats[k].size = 0
                for node in range(self.nodes):
                    self.moats[k].joined[node] = INFINITY
                self._reach(k, self.sinks[k])
                heap_push(&self.waiting, 0, k)

    def ascend(self, long long steps):
        """Raises prices for about this many steps, and says whether every sink has reached the source."""
        cdef int k
        cdef double rank
        steps += self.steps
        with nogil:
            while self.waiting.size and self.steps < steps:
                k = heap_pop(&self.waiting).item
                rank = self._absorb(k)
                if self.moats[k].joined[self.source] < INFINITY or not self.moats[k].size:
                    self._settle(k)
                    continue
                if not self.waiting.size or rank <= 1.1 * self.waiting.entries[0].key:
                    self._raise(k)
                heap_push(&self.waiting, rank * (1 + 0.2 * random_unit(&self.random)), k)
        return not self.waiting.size

    def end_ascent(self):
        """Writes the prices of the sinks that have not reached the source. They give a bound all the same."""
        while self.waiting.size:
            self._settle(heap_pop(&self.waiting).item)

    cdef inline double _overpaid(self, int k, int arc, double level) noexcept nogil:
        """Returns how far a level is beyond what the arc's head and its length account for."""
        return level - (self.moats[k].joined[self.head[arc]] + self.demand[k] * self.unit_cost[arc])

    cdef void _reach(self, int k, int node) noexcept nogil:
        cdef Moat* moat = self.moats + k
        cdef int i, arc
        moat.joined[node] = moat.level
        self.steps += self.into.first[node + 1] - self.into.first[node]
        for i in range(self.into.first[node], self.into.first[node + 1]):
            arc = self.into.arcs[i]
            if moat.joined[self.tail[arc]] == INFINITY and self.price[k, arc] < INFINITY:
                moat.cut[moat.size] = arc
                moat.size += 1

    cdef double _absorb(self, int k) noexcept nogil:
        """Takes in the tails of arcs that are paid for, and ranks the new cut: the lower, the sooner to raise it."""
        cdef Moat* moat = self.moats + k
        cdef int i = 0, arc, kept = 0, guided = 0, paying = 0
        cdef double noise = 1e-13 * moat.level
        while i < moat.size:
            arc = moat.cut[i]
            i += 1
            if self.slack[arc] <= noise and moat.joined[self.tail[arc]] == INFINITY:
                if self._overpaid(k, arc, moat.level) >= -noise:
                    self._reach(k, self.tail[arc])
        for i in range(moat.size):
            arc = moat.cut[i]
            if moat.joined[self.tail[arc]] < INFINITY:
                self.price[k, arc] = max(self._overpaid(k, arc, moat.level), 0)
                continue
            moat.cut[kept] = arc
            kept += 1
            if self._overpaid(k, arc, moat.level) >= -noise:
                paying += 1
                guided += self.guide[arc]
        self.steps += 2 * moat.size + 20
        moat.size = kept
        return paying + max(guided - 1, 0) * <double>self.arcs

    cdef void _raise(self, int k) noexcept nogil:
        """Raises the level until one more arc is paid for, or starts to be paid."""
        cdef Moat* moat = self.moats + k
        cdef double rise = INFINITY, noise = 1e-13 * moat.level, overpaid
        cdef int i, arc
        for i in range(moat.size):
            overpaid = self._overpaid(k, moat.cut[i], moat.level)
            rise = min(self.slack[moat.cut[i]] if overpaid >= -noise else -overpaid, rise)
        for i in range(moat.size):
            arc = moat.cut[i]
            if self._overpaid(k, arc, moat.level) >= -noise:
                self.slack[arc] -= rise
        moat.level += rise
        self.steps += 2 * moat.size

    cdef void _settle(self, int k) noexcept nogil:
        cdef Moat* moat = self.moats + k
        cdef int i
        for i in range(moat.size):
            self.price[k, moat.cut[i]] = max(self._overpaid(k, moat.cut[i], moat.level), 0)

    cdef void _spread(self, const Star* star, int start, int goal, double limit, double* distance) noexcept nogil:
        """Runs Dijkstra's algorithm on the arcs' `length`, as far as the goal or the limit."""
        cdef int node, i, arc, far
        cdef HeapEntry entry
        for node in range(self.nodes):
            distance[node] = INFINITY
        distance[start], self.frontier.size = 0, 0
        heap_push(&self.frontier, 0, start)
        self.steps += (self.nodes + self.arcs) // 4
        while self.frontier.size:
            entry = heap_pop(&self.frontier)
            if entry.item == goal or entry.key > limit:
                return
            if entry.key > distance[entry.item]:
                continue
            self.steps += 16 + star.first[entry.item + 1] - star.first[entry.item]
            for i in range(star.first[entry.item], star.first[entry.item + 1]):
                arc = star.arcs[i]
                far = star.far_end[arc]
                if entry.key + self.length[arc] < distance[far]:
                    distance[far], self.via[far] = entry.key + self.length[arc], arc
                    heap_push(&self.frontier, distance[far], far)

    def evaluate(self, double[::1] shortest, double[::1] slack):
        """Returns the bound at the present prices.

        Writes each sink's part of it, and what is left of each fixed cost.
        """
        cdef int k, arc
        cdef double paths = 0, excess
        with nogil:
            excess = self._find_slack()
            for arc in range(self.arcs):
                slack[arc] = self.slack[arc]
            for k in range(self.sinks.shape[0]):
                shortest[k] = self._shortest(k)
                paths += shortest[k]
        return self._bound(paths, excess)

    cdef double _shortest(self, int k) noexcept nogil:
        cdef int arc
        cdef const double* price = &self.price[k, 0]
        cdef const double* unit_cost = &self.unit_cost[0]
        cdef double demand = self.demand[k]
        for arc in range(self.arcs):
            self.length[arc] = price[arc] + demand * unit_cost[arc]
        self._spread(&self.into, self.sinks[k], self.source, INFINITY, self.to_sink)
        return self.to_sink[self.source]

    def rule_out(self, int k, double shortest, double room, double[::1] detour):
        """After `evaluate`, bars a sink from the arcs through which its path would add `room` or more.

        This holds if the sink is served by a single path. Lowers `detour` to what each of its other arcs adds.
        """
        cdef int arc
        cdef double added
        with nogil:
            for arc in range(self.arcs):
                self.length[arc] = self.price[k, arc] + self.demand[k] * self.unit_cost[arc] + self.slack[arc]
            self._spread(&self.into, self.sinks[k], -1, shortest + room, self.to_sink)
            self._spread(&self.out_of, self.source, -1, shortest + room, self.from_source)
            for arc in range(self.arcs):
                added = self.from_source[self.tail[arc]] + self.length[arc] + self.to_sink[self.head[arc]] - shortest
                if added >= room or self.tail[arc] == self.sinks[k] or self.head[arc] == self.source:
                    self.price[k, arc] = INFINITY
                else:
                    detour[arc] = min(added, detour[arc])

    def turn(self, double[:, ::1] direction, double[::1] usage, double weight):
        """Mixes the subgradient at the present prices into the direction, and the arcs of the paths into `usage`.

        Offers may exceed a fixed cost here, and the excess comes off the bound. Returns that bound, and the
        direction's squared length.
        """
        cdef int k, arc, node
        cdef double paths = 0, length = 0, excess
        with nogil:
            excess = self._find_slack()
            for arc in range(self.arcs):
                self.slack[arc] = weight if self.slack[arc] <= 0 else 0
                usage[arc] *= 1 - weight
                self.used[arc] = False
            for k in range(self.sinks.shape[0]):
                paths += self._shortest(k)
                node = self.source
                while paths < INFINITY and node != self.sinks[k]:
                    arc, node = self.via[node], self.head[self.via[node]]
                    direction[k, arc] += weight / (1 - weight)
                    usage[arc] += 0 if self.used[arc] else weight
                    self.used[arc] = True
                length += fade(&direction[k, 0], &self.price[k, 0], self.slack, 1 - weight, self.arcs)
        return self._bound(paths, excess), length

    def move(self, const double[:, ::1] direction, double step):
        cdef int k, arc
        cdef double* price
        cdef const double* change
        with nogil:
            for k in range(self.sinks.shape[0]):
                price, change = &self.price[k, 0], &direction[k, 0]
                for arc in range(self.arcs):
                    price[arc] = max(price[arc] + step * change[arc], 0)
        self.steps += self.sinks.shape[0] * <long long>self.arcs

    def connect(self, double[::1] opening, double[::1] flow):
        """Serves the sinks in turn by shortest paths, on which an arc costs its `opening` until it has been used."""
        cdef int k, arc, node
        with nogil:
            for k in range(self.sinks.shape[0]):
                for arc in range(self.arcs):
                    self.length[arc] = opening[arc] + self.demand[k] * self.unit_cost[arc]
                self._spread(&self.into, self.sinks[k], self.source, INFINITY, self.to_sink)
                node = self.source
                while self.to_sink[self.source] < INFINITY and node != self.sinks[k]:
                    arc, node = self.via[node], self.head[self.via[node]]
                    flow[arc] += self.demand[k]
                    opening[arc] = 0
