"""Plain arcs on which any amount costs what a link's cheapest single size would ask for it.

That cost is a run of pieces, each on the line of one size. The first pieces become parallel arcs, as far as no two
of them together beat one. Each further piece is a rung in series, which charges the difference to the piece before.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from fcnf_core._memory cimport Arena

ARC = np.dtype(
    [("capacity", "f8"), ("fixed_cost", "f8"), ("unit_cost", "f8"), ("link", "i4"), ("rung", "i4"), ("fills", "i8")]
)

cdef double TIE = 1e-12
cdef int ARCS_IN_A_SLICE = 1 << 16
cdef long long STEPS_IN_A_SLICE = 20_000_000


cdef struct Arc:
    double capacity
    double fixed_cost
    double unit_cost
    int link
    int rung
    long long fills  # whether it is filled before the rest of the flow takes another arc of its rung


cdef struct Piece:
    double capacity
    double fixed_cost
    double unit_cost
    double start
    double end


cdef class LadderMaker:
    """Makes the ladders of these links of a problem, each exact for amounts up to its `most`."""

    cdef Arena arena
    cdef object links, catalogues
    cdef const int[::1] chosen
    cdef const double[::1] most
    cdef Piece* sizes
    cdef Piece* pieces
    cdef Arc* arcs
    cdef int room, count, link, made
    cdef long long steps
    cdef readonly int done

    def __init__(self, problem, const int[::1] chosen, const double[::1] most):
        self.arena, self.links, self.catalogues = Arena(), problem.links, problem.catalogues
        self.chosen, self.most = chosen, most
        widest = int(np.diff(problem.catalogues.first).max())
        # Exact arithmetic gives fewer than two pieces for each size. The rest is room for ties that rounding breaks.
        self.room = 4 * widest + 16
        self.sizes = <Piece*>self.arena.take(widest, sizeof(Piece))
        self.pieces = <Piece*>self.arena.take(self.room, sizeof(Piece))

    def next_slice(self):
        """The arcs of the next few links, as an array of `ARC`."""
        cdef const int[::1] first = self.catalogues.first, catalogue = self.links.catalogue
        cdef const double[::1] capacity = self.catalogues.capacity, own_capacity = self.links.capacity
        cdef const double[::1] fixed_cost = self.catalogues.fixed_cost, own_fixed_cost = self.links.fixed_cost
        cdef const double[::1] unit_cost = self.catalogues.unit_cost, own_unit_cost = self.links.unit_cost
        cdef const double[::1] length = self.links.length, min_flow = self.links.min_flow
        cdef int link, size, start, count
        arcs = np.empty(ARCS_IN_A_SLICE + 3 * self.room + 1, ARC)
        cdef Arc[::1] view = arcs
        self.arcs, self.made, self.steps = &view[0], 0, 0
        with nogil:
            while self.done < self.chosen.shape[0] and self.made < ARCS_IN_A_SLICE and self.steps < STEPS_IN_A_SLICE:
                link = self.link = self.chosen[self.done]
                start, count = first[catalogue[link]], first[catalogue[link] + 1] - first[catalogue[link]]
                for size in range(count):
                    self.sizes[size].capacity = min(own_capacity[link], capacity[start + size])
                    self.sizes[size].fixed_cost = own_fixed_cost[link] + length[link] * fixed_cost[start + size]
                    self.sizes[size].unit_cost = own_unit_cost[link] + length[link] * unit_cost[start + size]
                self.make_ladder(count, self.most[self.done], min_flow[link] > 0)
                self.done += 1
        return arcs[:self.made].copy()

    cdef void make_ladder(self, int sizes, double most, bint is_forced) noexcept nogil:
        """The first rung of a forced link is one unlimited arc, which can take its minimum flow."""
        cdef double largest = 0
        cdef int size, parallel
        for size in range(sizes):
            largest = max(largest, self.sizes[size].capacity)
        if largest == 0:
            self.add(0, INFINITY, 0, 0)
            self.add(1, 0, 0, 0)
            return
        self.find_pieces(sizes, min(most, largest))
        if self.count == 1 and not is_forced:
            self.add(0, largest if largest < most else INFINITY, self.pieces[0].fixed_cost, self.pieces[0].unit_cost)
            return
        parallel = 1 if is_forced else self.count
        while parallel > 1 and not (self.keeps_signs(parallel) and self.stand_alone(parallel)):
            parallel -= 1
        self.add_parallel(parallel)
        self.add_rungs(parallel)
        if largest < most:
            self.add(self.count - parallel + 1, largest, 0, 0)

    cdef void find_pieces(self, int sizes, double reach) noexcept nogil:
        """Follows the cheapest size from an amount of nothing up to `reach`."""
        cdef double start = 0, end, crossing
        cdef int size, best = self.cheapest_beyond(sizes, 0), following
        self.count = 0
        while True:
            end, following = min(self.sizes[best].capacity, reach), -1
            for size in range(sizes):
                if self.sizes[size].unit_cost < self.sizes[best].unit_cost:
                    crossing = self.sizes[size].fixed_cost - self.sizes[best].fixed_cost
                    crossing = max(crossing / (self.sizes[best].unit_cost - self.sizes[size].unit_cost), start)
                    if crossing < min(end, self.sizes[size].capacity):
                        end, following = crossing, size
            self.steps += 2 * sizes
            if end >= reach or (end > start and self.count < self.room - 1):
                self.pieces[self.count] = self.sizes[best]
                self.pieces[self.count].start, self.pieces[self.count].end = start, end
                self.count += 1
            if end >= reach:
                return
            start, best = end, following if following >= 0 else self.cheapest_beyond(sizes, end)

    cdef int cheapest_beyond(self, int sizes, double amount) noexcept nogil:
        """Of the sizes that hold more than this amount, the cheapest for it, and then the largest."""
        cdef int size, best = -1
        cdef double cost, least = INFINITY
        for size in range(sizes):
            if self.sizes[size].capacity > amount:
                cost = self.sizes[size].fixed_cost + self.sizes[size].unit_cost * amount
                if best < 0 or cost < least or (
                    cost == least and self.sizes[size].capacity > self.sizes[best].capacity
                ):
                    best, least = size, cost
        return best

    cdef double least_unit_cost(self, int first, int end) noexcept nogil:
        cdef double least = INFINITY
        cdef int piece
        for piece in range(first, end):
            least = min(least, self.pieces[piece].unit_cost)
        return least

    cdef double unit_cost_of(self, double unit_cost, int parallel) noexcept nogil:
        """What is left of a parallel arc's unit cost, since the rungs charge small amounts for the falls to come."""
        if parallel == self.count:
            return unit_cost
        return self.least_unit_cost(parallel - 1, self.count) + (unit_cost - self.pieces[parallel - 1].unit_cost)

    cdef bint keeps_signs(self, int parallel) noexcept nogil:
        """Whether no arc gets a negative unit cost, unless a size has one."""
        return self.unit_cost_of(self.least_unit_cost(0, parallel), parallel) >= 0 or (
            self.least_unit_cost(0, self.count) < 0
        )

    cdef bint stand_alone(self, int parallel) noexcept nogil:
        """Whether no choice among the arcs of the first pieces is cheaper than those pieces, if the last never ends.

        It is enough to try pairs, since one arc can then replace two, again and again. It may be one of the rest.
        """
        cdef Piece last = self.pieces[parallel - 1]
        cdef int first, second
        cdef bint beaten = False
        self.pieces[parallel - 1].capacity, self.pieces[parallel - 1].end = INFINITY, self.pieces[self.count - 1].end
        for first in range(parallel):
            beaten = beaten or self.undercuts(parallel, &self.pieces[first], 0, 0)
            for second in range(first if first >= 2 else first + 1, parallel):
                beaten = beaten or self.pair_undercuts(parallel, &self.pieces[first], &self.pieces[second])
        self.pieces[parallel - 1] = last
        return not beaten

    cdef bint pair_undercuts(self, int parallel, Piece* one, Piece* other) noexcept nogil:
        """The arc with the lower unit cost fills first."""
        if other.unit_cost < one.unit_cost:
            one, other = other, one
        if one.capacity == INFINITY:
            return False
        return self.undercuts(parallel, other, one.capacity, one.fixed_cost + one.unit_cost * one.capacity)

    cdef bint undercuts(self, int parallel, Piece* arc, double filled, double paid) noexcept nogil:
        """Whether this arc beats a piece by taking what is beyond `filled`, which is carried for `paid`."""
        cdef Piece* piece
        cdef int index
        cdef double low, high, saving, slope
        self.steps += parallel
        for index in range(parallel):
            piece = &self.pieces[index]
            low, high = max(piece.start, filled), min(piece.end, filled + arc.capacity)
            if low < high:
                saving = piece.fixed_cost - (paid + arc.fixed_cost - arc.unit_cost * filled)
                slope = piece.unit_cost - arc.unit_cost
                saving += slope * (high if slope > 0 else low)
                if saving > TIE * (piece.fixed_cost + fabs(piece.unit_cost) * low):
                    return True
        return False

    cdef void add_parallel(self, int parallel) noexcept nogil:
        cdef int index
        cdef double capacity
        for index in range(parallel):
            capacity = self.pieces[index].capacity if index < parallel - 1 else INFINITY
            self.add(
                0, capacity, self.pieces[index].fixed_cost, self.unit_cost_of(self.pieces[index].unit_cost, parallel)
            )

    cdef void add_rungs(self, int parallel) noexcept nogil:
        """A rung has an arc for the amounts of the pieces before it, beside one that charges for the step.

        If its piece is dearer for each unit than one before, only what overflows the first arc pays the difference,
        and a third arc ends that charge where the piece ends.
        """
        cdef double least = self.pieces[parallel - 1].unit_cost, fall, rise, step
        cdef Piece* small
        cdef Piece* large
        cdef int index, rung
        for index in range(parallel, self.count):
            small, large, rung = &self.pieces[index - 1], &self.pieces[index], index - parallel + 1
            fall, rise = max(least - large.unit_cost, 0.0), max(large.unit_cost - least, 0.0)
            step = large.fixed_cost - small.fixed_cost + (large.unit_cost - small.unit_cost + fall) * large.start
            step, least = max(step, 0.0), min(least, large.unit_cost)
            self.add(rung, large.start if rise > 0 else small.capacity, 0, fall)
            self.arcs[self.made - 1].fills = rise > 0
            self.add(rung, INFINITY, step, rise)
            if rise > 0 and index < self.count - 1:
                self.add(rung, INFINITY, step + rise * (large.end - large.start), 0)

    cdef void add(self, int rung, double capacity, double fixed_cost, double unit_cost) noexcept nogil:
        self.arcs[self.made] = Arc(capacity, fixed_cost, unit_cost, self.link, rung, False)
        self.made += 1
