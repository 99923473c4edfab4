"""The Lagrangian bound for depots (Cornuéjols, Sridharan and Thizy 1991), and its ascent.

Every node but the depots has a price in place of its balance. A depot then fills its capacity with its most
profitable lanes, which gives its worth, and a knapsack picks depots with room for the whole demand.
"""

cimport cython
from libc.math cimport INFINITY, ceil, fabs

import numpy as np

from fcnf_core._memory cimport Arena
from fcnf_core.duals._cover cimport Cover, Item, solve_cover

cdef enum:
    CLOSED = -1
    FREE = 0
    OPEN = 1
    COVER_STEPS = 20_000

cdef double EPSILON = 2.3e-16
cdef double DEFLECTION = 0.25  # the weight of the latest subgradient in the direction
cdef double AVERAGING = 0.07  # and of the latest choice in the mean openings
cdef double SHRINKING = 0.7


cdef struct Offer:
    double margin  # for each unit
    double amount
    int head


@cython.final
cdef class DepotKnapsacks:
    """`state` holds 1 for a depot that must be open, -1 for one that must be closed, and otherwise 0."""

    cdef Arena arena
    cdef const int[::1] source, first, head, other_tail, other_head
    cdef const double[::1] capacity, fixed_cost, slope, room, other_slope, other_room, demand, weight
    cdef int depots, nodes
    cdef double need, paid, unit, steepest_fall, base
    cdef long long steps
    cdef Offer* offers
    cdef int* taken
    cdef int* profitable
    cdef int* order  # of the depots, by worth for each unit of capacity
    cdef double* ratio
    cdef Cover knapsack
    cdef double* trial
    cdef double* shortfall
    cdef double* direction
    cdef signed char* scratch
    cdef double[::1] worth, mean
    cdef signed char[::1] choice

    def __init__(self, depots):
        cdef Arena arena = Arena()
        self.source, self.capacity, self.fixed_cost = depots.source, depots.capacity, depots.fixed_cost
        self.first, self.head, self.slope, self.room = depots.first, depots.head, depots.slope, depots.room
        self.other_tail, self.other_head = depots.other_tail, depots.other_head
        self.other_slope, self.other_room = depots.other_slope, depots.other_room
        self.demand, self.weight, self.need = depots.demand, depots.weight, depots.need
        self.paid = depots.paid
        self.arena, self.depots, self.nodes = arena, len(depots.source), len(depots.demand)
        self.unit = depots.capacity[0] if np.ptp(depots.capacity) == 0 else 0
        self.steepest_fall = -min(depots.slope.min(initial=0), depots.other_slope.min(initial=0))
        self.offers = <Offer*>arena.scratch(len(depots.head), sizeof(Offer))
        self.taken, self.profitable = arena.ints(self.depots), arena.ints(np.diff(depots.first).max())
        self.order, self.ratio = arena.ints(self.depots), arena.doubles(self.depots)
        for depot in range(self.depots):
            self.order[depot] = depot
        self.knapsack.items, self.knapsack.most_steps = <Item*>arena.take(self.depots, sizeof(Item)), COVER_STEPS
        self.scratch = <signed char*>arena.take(self.depots, 1)
        self.trial, self.shortfall = arena.doubles(self.nodes), arena.doubles(self.nodes)
        self.direction = arena.doubles(self.nodes)
        self.worth, self.mean = np.zeros(self.depots), np.zeros(self.depots)
        self.choice = np.zeros(self.depots, np.int8)

    @property
    def opening(self):
        """The latest ascent opened each depot in this share of its recent steps."""
        return np.array(self.mean)

    @property
    def chosen(self):
        """The latest evaluation opened these depots."""
        return np.asarray(self.choice) == OPEN

    def take_steps(self):
        """Returns the steps taken since the last call. Each is a nanosecond or two."""
        steps, self.steps = self.steps, 0
        return steps

    def ascend(
        self,
        double[::1] price,
        const signed char[::1] state,
        double cutoff,
        double target,
        double step,
        int iterations,
        int patience,
    ):
        """Takes deflected subgradient steps towards the target, and leaves the best prices. Returns the step factor.

        That factor shrinks whenever `patience` steps in a row fail. It stops once the bound passes the cutoff.
        """
        cdef double best = -INFINITY, bound
        cdef int iteration, node, depot, failures = 0
        with nogil:
            for node in range(self.nodes):
                self.trial[node] = price[node]
            for iteration in range(iterations):
                bound, failures = self.evaluate(self.trial, &state[0]), failures + 1
                for depot in range(self.depots):
                    self.mean[depot] += max(AVERAGING, 1.0 / (iteration + 1)) * (
                        (self.choice[depot] == OPEN) - self.mean[depot]
                    )
                if bound > best:
                    best, failures = bound, 0
                    for node in range(self.nodes):
                        price[node] = self.trial[node]
                elif failures >= patience:
                    step, failures = SHRINKING * step, 0
                if bound > cutoff or not self.move(step * (target - best), DEFLECTION if iteration else 1):
                    break
        return step

    def bound(self, const double[::1] price, const signed char[::1] state):
        cdef double bound
        with nogil:
            bound = self.evaluate(&price[0], &state[0])
        return bound

    def bounds_if(self, const signed char[::1] state):
        """Returns the bound with each free depot open, and with each closed. `bound` comes first."""
        cdef double[::1] if_open = np.empty(self.depots), if_closed = np.empty(self.depots)
        cdef signed char[::1] forced = np.array(state)
        cdef double bound, other
        cdef int depot
        with nogil:
            bound = self.base + self.cover(&state[0], self.scratch)
            for depot in range(self.depots):
                if_open[depot] = if_closed[depot] = bound
                if state[depot] == FREE:
                    forced[depot] = CLOSED if self.choice[depot] == OPEN else OPEN
                    other = max(bound, self.base + self.cover(&forced[0], self.scratch))
                    if forced[depot] == OPEN:
                        if_open[depot] = other
                    else:
                        if_closed[depot] = other
                    forced[depot] = FREE
        return np.asarray(if_open), np.asarray(if_closed)

    cdef double evaluate(self, const double* price, const signed char* state) noexcept nogil:
        """Returns the bound, less a margin for the rounding of every term that may be in it."""
        cdef double total = self.paid, size = self.paid, highest = 0, volume = 0, margin
        cdef int node, depot, arc
        for node in range(self.nodes):
            self.shortfall[node] = self.demand[node]
            total += price[node] * self.demand[node]
            size += fabs(price[node] * self.demand[node])
            highest = max(highest, fabs(price[node]))
        for arc in range(self.other_slope.shape[0]):
            margin = self.other_slope[arc] + price[self.other_tail[arc]] - price[self.other_head[arc]]
            volume += self.other_room[arc]
            if margin < 0:
                total += margin * self.other_room[arc]
                self.shortfall[self.other_tail[arc]] += self.other_room[arc]
                self.shortfall[self.other_head[arc]] -= self.other_room[arc]
        for depot in range(self.depots):
            if state[depot] != CLOSED:
                self.worth[depot] = self.fixed_cost[depot] + self.fill(depot, price)
                size += self.fixed_cost[depot]
                volume += self.capacity[depot]
        size += volume * (2 * highest + self.steepest_fall)
        self.base = total - EPSILON * (32 + self.nodes + self.other_slope.shape[0]) * size
        self.steps += 6 * self.nodes + 4 * self.other_slope.shape[0] + 5 * self.depots
        self.sort_depots()
        return self.base + self.cover(state, &self.choice[0])

    cdef void sort_depots(self) noexcept nogil:
        """Sorts the depots by insertion, as their order changes little from one step to the next."""
        cdef int index, place, depot
        for index in range(self.depots):
            depot, place = self.order[index], index
            self.ratio[depot] = self.worth[depot] / self.capacity[depot]
            while place > 0 and self.ratio[self.order[place - 1]] > self.ratio[depot]:
                self.order[place], place = self.order[place - 1], place - 1
            self.order[place] = depot
            self.steps += 4 + index - place

    cdef double fill(self, int depot, const double* price) noexcept nogil:
        """Lists what the depot sends, and returns its reduced cost, which is not positive."""
        cdef Offer* offers = self.offers + self.first[depot]
        cdef const double* slope = &self.slope[0]
        cdef const int* head = &self.head[0]
        cdef int* profitable = self.profitable
        cdef double at_source = price[self.source[depot]], load = 0, gain = 0
        cdef int lane, index, count = 0
        for lane in range(self.first[depot], self.first[depot + 1]):
            profitable[count] = lane
            count += slope[lane] + at_source < price[head[lane]]
        for index in range(count):
            lane = profitable[index]
            offers[index] = Offer(slope[lane] + at_source - price[head[lane]], self.room[lane], head[lane])
            load += self.room[lane]
        self.steps += 30 + self.first[depot + 1] - self.first[depot] + 3 * count
        if load > self.capacity[depot]:
            self.steps += 10 * count
            count = keep_best(offers, count, self.capacity[depot])
        for index in range(count):
            gain += offers[index].margin * offers[index].amount
        self.taken[depot] = count
        return gain

    cdef double cover(self, const signed char* state, signed char* choice) noexcept nogil:
        """Returns a bound on the worth of any depots that have room for the demand."""
        cdef Cover* knapsack = &self.knapsack
        cdef double total = 0, need = self.need
        cdef int index, depot
        knapsack.count = 0
        for index in range(self.depots):
            depot = self.order[index]
            choice[depot] = state[depot]
            if state[depot] == OPEN or (state[depot] == FREE and self.worth[depot] <= 0):
                choice[depot], total, need = OPEN, total + self.worth[depot], need - self.capacity[depot]
            elif state[depot] == FREE:
                knapsack.items[knapsack.count] = Item(
                    self.worth[depot], self.capacity[depot], self.ratio[depot], depot, False, False
                )
                knapsack.count += 1
        self.steps += 3 * self.depots
        if need <= 0:
            return total
        if self.unit:  # equal depots hold a whole number of units, short of a rounding error
            need = max(need, (ceil(need / self.unit - 1e-11) - 1e-11) * self.unit)
        total += solve_cover(knapsack, need)
        for index in range(knapsack.count):
            if knapsack.items[index].best:
                choice[knapsack.items[index].name] = OPEN
        self.steps += 2 * knapsack.steps
        return total

    cdef bint move(self, double rise, double deflection) noexcept nogil:
        """Moves the trial prices so far that the bound would rise by this much, if it were linear."""
        cdef double length = 0, plain = 0
        cdef int node, depot, index
        cdef const Offer* offer
        for depot in range(self.depots):
            for index in range(self.taken[depot] if self.choice[depot] == OPEN else 0):
                offer = self.offers + self.first[depot] + index
                self.shortfall[offer.head] -= offer.amount
                self.shortfall[self.source[depot]] += offer.amount
        for node in range(self.nodes):
            self.direction[node] += deflection * (self.shortfall[node] - self.direction[node])
            length += self.weight[node] * self.direction[node] * self.direction[node]
            plain += self.weight[node] * self.shortfall[node] * self.shortfall[node]
        if plain <= 1e-20 * self.need or length == 0:
            return False
        rise /= max(length, 0.01 * plain)  # a direction that has cancelled out must not make the step huge
        for node in range(self.nodes):
            self.trial[node] += rise * self.weight[node] * self.direction[node]
        self.steps += 8 * self.nodes
        return True


cdef int keep_best(Offer* offers, int count, double room) noexcept nogil:
    """Moves the offers that fill this room best to the front, cuts the last of them to fit, and counts them."""
    cdef int low = 0, high = count, split, index
    cdef double better
    cdef Offer pivot, offer
    cdef bint precedes
    while low < high:
        pivot, split, better = offers[(low + high) // 2], low, 0
        offers[(low + high) // 2] = offers[high - 1]
        for index in range(low, high - 1):
            offer = offers[index]
            # Ties go either way, or many equal margins would take quadratic time.
            precedes = (offer.margin < pivot.margin) | ((offer.margin == pivot.margin) & index)
            offers[index] = offers[split]
            offers[split] = offer
            better += precedes * offer.amount
            split += precedes
        offers[high - 1] = offers[split]
        offers[split] = pivot
        if better > room:
            high = split
        elif better + pivot.amount >= room:
            offers[split].amount = room - better
            return split + 1
        else:
            low, room = split + 1, room - better - pivot.amount
    return low
