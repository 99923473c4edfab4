"""Unit flows that share fixed costs, by the primal-dual method of Chambolle and Pock (2011).

A pair is one sink's flow on one arc, between two slots, which are that sink's copies of the arc's ends. An arc costs
its fixed cost times the largest flow of its pairs. The multipliers of that maximum are the sinks' prices.

Arcs with about as many pairs sit side by side in blocks, so that the compiler can work on a block's lanes at once.
"""

cimport cython

import numpy as np

from fcnf_core._memory cimport Arena

cdef int NEIGHBOURHOOD = 4096  # arcs; sorting further than this would scatter the reads of the slots
cdef float RELAXATION = 1.9  # each step goes this many times as far, which converges below 2


@cython.final
cdef class Flows:
    def __init__(self, pair_counts, const double[::1] step, int slots):
        cdef Arena arena = Arena()
        used = np.flatnonzero(pair_counts)
        cdef const int[::1] counts = pair_counts
        cdef const int[::1] order = used[np.lexsort((pair_counts[used], used // NEIGHBOURHOOD))].astype(np.int32)
        cdef int index, lane
        cdef Block* block
        self.arena, self.arc_count, self.slot_count = arena, counts.shape[0], slots + OUTSIDE
        self.block_count = (order.shape[0] + LANES - 1) // LANES
        self.blocks = <Block*>arena.take(self.block_count + 1, sizeof(Block))
        self.seat, self.filled = arena.ints(self.arc_count), arena.ints(self.arc_count)
        for index in range(order.shape[0]):
            self.seat[order[index]], block = index, &self.blocks[index // LANES]
            block.rows, block.step[index % LANES] = max(block.rows, counts[order[index]]), step[order[index]]
            block[1].first_row = self.row_count = block.first_row + block.rows
        self.rows = <Row*>arena.take(self.row_count, sizeof(Row))
        self.price = <float*>arena.take(<size_t>self.row_count * LANES, sizeof(float))
        self.wanted = <Lanes*>arena.take(pair_counts.max(), sizeof(Lanes))
        cdef float* at_slots = <float*>arena.take(4 * <size_t>self.slot_count, sizeof(float))
        self.potential, self.demand = at_slots, at_slots + self.slot_count
        self.surplus, self.slot_step = at_slots + 2 * self.slot_count, at_slots + 3 * self.slot_count
        with nogil:
            for index in range(self.row_count):
                for lane in range(LANES):
                    self.rows[index].tail[lane] = self.rows[index].head[lane] = lane

    cdef int add_pair(self, int arc, int tail, int head, double cost, float flow) noexcept nogil:
        """A tail of 0 is outside. Returns the pair's place among the prices."""
        cdef Block* block = &self.blocks[self.seat[arc] // LANES]
        cdef int lane = self.seat[arc] % LANES, row = block.first_row + self.filled[arc]
        self.filled[arc] += 1
        self.rows[row].tail[lane], self.rows[row].head[lane], self.rows[row].cost[lane] = tail or lane, head, cost
        self.rows[row].flow[lane], block.opening[lane] = flow, max(block.opening[lane], flow)
        self.slot_step[tail] += block.step[lane]
        self.slot_step[head] += block.step[lane]
        return row * LANES + lane

    def begin(self, const double[::1] fixed_cost):
        """After the last pair is added. The steps of the slots are those of Pock and Chambolle's preconditioner."""
        cdef int index
        cdef Block* block
        for index in range(self.arc_count):
            if self.filled[index]:
                block = &self.blocks[self.seat[index] // LANES]
                block.room[self.seat[index] % LANES] = fixed_cost[index] * block.step[self.seat[index] % LANES]
        for index in range(self.slot_count):
            self.slot_step[index] = 0.5 / self.slot_step[index] if index >= OUTSIDE else 0

    def iterate(self, int iterations, bint keeps_prices):
        """The prices that it keeps are those of the last iteration."""
        cdef int index, iteration
        with nogil:
            for iteration in range(iterations):
                for index in range(self.block_count):
                    self.move_flows(&self.blocks[index], keeps_prices and iteration == iterations - 1)
                self.move_potentials()

    def openings(self):
        """For each arc, the largest flow on it."""
        cdef double[::1] opening = np.zeros(self.arc_count)
        cdef int arc
        for arc in range(self.arc_count):
            if self.filled[arc]:
                opening[arc] = self.blocks[self.seat[arc] // LANES].opening[self.seat[arc] % LANES]
        return np.asarray(opening)

    cdef void move_flows(self, Block* block, bint keeps_prices) noexcept nogil:
        """Each flow follows its difference of potentials, and the largest are then cut down by the fixed cost."""
        cdef Row* rows = self.rows + block.first_row
        cdef const float* potential = self.potential
        cdef float* surplus = self.surplus
        cdef Lanes* wanted = self.wanted
        cdef float[LANES] pull, opening, step, flow, sent
        cdef float relaxation = RELAXATION
        cdef int row, lane
        for lane in range(LANES):
            step[lane] = block.step[lane]
        for row in range(block.rows):
            for lane in range(LANES):
                pull[lane] = potential[rows[row].head[lane]] - potential[rows[row].tail[lane]]
            for lane in range(LANES):
                flow[lane] = rows[row].flow[lane] + step[lane] * (pull[lane] - rows[row].cost[lane])
            for lane in range(LANES):
                wanted[row].lanes[lane] = larger(flow[lane], 0)
        find_openings(block, wanted)
        for lane in range(LANES):
            opening[lane] = block.opening[lane]
        for row in range(block.rows):
            for lane in range(LANES):
                flow[lane] = smaller(wanted[row].lanes[lane], opening[lane])
                sent[lane] = flow[lane] + flow[lane] - rows[row].flow[lane]
            for lane in range(LANES):
                rows[row].flow[lane] += relaxation * (flow[lane] - rows[row].flow[lane])
            for lane in range(LANES):
                surplus[rows[row].head[lane]] += sent[lane]
                surplus[rows[row].tail[lane]] -= sent[lane]
        if keeps_prices:
            write_prices(block, wanted, self.price + <size_t>block.first_row * LANES)

    cdef void move_potentials(self) noexcept nogil:
        cdef float* potential = self.potential
        cdef float* surplus = self.surplus
        cdef const float* slot_step = self.slot_step
        cdef const float* demand = self.demand
        cdef float relaxation = RELAXATION
        cdef int slot
        for slot in range(self.slot_count):
            potential[slot] += relaxation * larger(slot_step[slot] * (demand[slot] - surplus[slot]), -potential[slot])
            surplus[slot] = 0


cdef inline float larger(float one, float other) noexcept nogil:
    return one if one > other else other


cdef inline float smaller(float one, float other) noexcept nogil:
    return one if one < other else other


cdef inline void find_openings(Block* block, const Lanes* wanted) noexcept nogil:
    """The level above which the wanted flows add up to the room, by two steps of Newton's method from the last one."""
    cdef float[LANES] level, above, excess, most
    cdef float zero = 0, one = 1, want
    cdef int row, lane, _
    for lane in range(LANES):
        level[lane], most[lane] = block.opening[lane], 0
    for _ in range(2):
        for lane in range(LANES):
            above[lane], excess[lane] = 1e-20, -block.room[lane]
        for row in range(block.rows):
            for lane in range(LANES):
                want = wanted[row].lanes[lane]
                above[lane] += one if want > level[lane] else zero
                excess[lane] += larger(want - level[lane], 0)
                most[lane] = larger(most[lane], want)
        for lane in range(LANES):
            level[lane] = larger(level[lane] + excess[lane] / above[lane], larger(most[lane] - block.room[lane], 0))
    for lane in range(LANES):
        block.opening[lane] = level[lane]


cdef void write_prices(const Block* block, const Lanes* wanted, float* price) noexcept nogil:
    """Scaled down, where the level was not yet exact, to fit the fixed cost."""
    cdef int row, lane
    cdef double total, scale
    for lane in range(LANES):
        total = 0
        for row in range(block.rows):
            total += larger(wanted[row].lanes[lane] - block.opening[lane], 0)
        scale = min(block.room[lane] / total, 1) * (1 - 3e-7) / block.step[lane] if total > 0 else 0
        for row in range(block.rows):
            price[row * LANES + lane] = scale * larger(wanted[row].lanes[lane] - block.opening[lane], 0)
