"""The Lagrangian bound in which each customer has a price, in place of the rule that it is served once.

Each site then fills a 0-1 knapsack with the customers that pay. The sites are chosen by their count where that is
limited, and otherwise so as to cover the demand. The volume algorithm (Barahona and Anbil 2000) raises the bound.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memset

from fcnf_core._memory cimport Arena
from fcnf_core.duals._cover cimport Item
from fcnf_core.sites._core cimport MOST_STATES, Core, State, solve_core

cdef enum:
    CLOSED = -1
    FREE = 0
    OPEN = 1
    FEW_ITEMS = 64
    SLICE = 200_000_000  # steps, after which an ascent ends early
    PATIENCE = 6  # rounds without a gain, after which the pace slows

cdef double SLOWING = 0.75, QUICKENING = 1.3
cdef double LEAST_BLEND = 0.02, MOST_BLEND = 0.2


cdef int by_ratio(const void* one, const void* other) noexcept nogil:
    cdef const Item* a = <const Item*>one
    cdef const Item* b = <const Item*>other
    return a.name - b.name if a.ratio == b.ratio else 1 if a.ratio > b.ratio else -1


cdef inline long long sort_items(Item* items, int count) noexcept nogil:
    """Sorts by ratio, and returns the steps."""
    cdef int index, place
    cdef Item item
    if count > FEW_ITEMS:
        qsort(items, count, sizeof(Item), by_ratio)
        return 70 * count
    for index in range(1, count):
        item, place = items[index], index
        while place and items[place - 1].ratio > item.ratio:
            items[place] = items[place - 1]
            place -= 1
        items[place] = item
    return count * (12 + count // 3)


cdef class Knapsacks:
    cdef Arena arena
    cdef const double[::1] cost, demand, capacity, fixed_cost
    cdef const unsigned char[::1] is_counted
    cdef int customers, sites, least, most
    cdef bint is_capacitated, by_count
    cdef double need
    cdef public long long steps

    # The branch. A customer with one lane is settled: it takes its room, and has no price.
    cdef signed char* status
    cdef int* first
    cdef int* lane_site
    cdef int* lane_customer
    cdef double* lane_cost
    cdef double* room
    cdef double settled_cost

    # The relaxed plan at the last prices.
    cdef int* begin  # of each site's paying lanes
    cdef int* end
    cdef int* paying
    cdef double* value  # of opening each site
    cdef double* room_price  # in the site's fractional knapsack
    cdef double* fraction_gain  # what that knapsack gains beyond the whole one
    cdef unsigned char* is_chosen
    cdef double price_sum  # less the margin for rounding errors
    cdef Item* ranked
    cdef int ranks
    cdef Core core

    cdef double* trial
    cdef double* shortfall
    cdef double* direction

    def __init__(self, location):
        cdef int lanes = len(location.lanes)
        self.cost, self.demand, self.capacity = location.cost.ravel(), location.demand, location.capacity
        self.fixed_cost, self.is_counted = location.fixed_cost, location.is_counted.view("u1")
        self.customers, self.sites = location.cost.shape
        self.least, self.most, self.is_capacitated = location.least, location.most, location.is_capacitated
        self.by_count = self.least > 0 or self.most < location.is_counted.sum()
        self.need = location.demand.sum() * (1 - 1e-12)
        cdef Arena arena = Arena()
        self.arena = arena
        self.first, self.lane_cost = arena.ints(self.customers + 1), arena.doubles(lanes)
        self.lane_site, self.lane_customer, self.paying = arena.ints(lanes), arena.ints(lanes), arena.ints(lanes)
        self.begin, self.end = arena.ints(self.sites + 1), arena.ints(self.sites)
        self.room, self.value = arena.doubles(self.sites), arena.doubles(self.sites)
        self.room_price, self.fraction_gain = arena.doubles(self.sites), arena.doubles(self.sites)
        self.is_chosen = <unsigned char*>arena.take(self.sites, 1)
        self.ranked = <Item*>arena.take(self.sites, sizeof(Item))
        self.core.items = <Item*>arena.take(max(self.sites, self.customers), sizeof(Item))
        self.core.states = <State*>arena.take(2 * MOST_STATES, sizeof(State))
        self.core.spare = <State*>arena.take(2 * MOST_STATES, sizeof(State))
        self.trial, self.shortfall = arena.doubles(self.customers), arena.doubles(self.customers)
        self.direction = arena.doubles(self.customers)

    def ascend(self, branch, double[::1] opening, double[::1] share, int rounds, double pace, double cutoff):
        cdef const int[::1] lanes = branch.lanes
        cdef signed char[::1] status = branch.status
        cdef double[::1] price = branch.price
        cdef double bound = INFINITY
        with nogil:
            self.status = &status[0]
            if self.load(lanes):
                bound = self.climb(&price[0], &opening[0], &share[0], rounds, pace, cutoff)
        return bound

    def probe(self, branch, double[::1] if_open, double[::1] if_closed, double[::1] if_used):
        cdef signed char[::1] status = branch.status
        cdef const double[::1] price = branch.price
        cdef int site, lane, customer
        cdef double bound, loss
        with nogil:
            self.status = &status[0]
            bound = self.evaluate(&price[0])
            for site in range(self.sites):
                if_open[site] = INFINITY if status[site] == CLOSED else bound
                if_closed[site] = INFINITY if status[site] == OPEN else bound
                if status[site] == FREE:
                    status[site] = CLOSED if self.is_chosen[site] else OPEN
                    loss = max(self.price_sum + self.choose(NULL), bound)
                    status[site] = FREE
                    if self.is_chosen[site]:
                        if_closed[site] = loss
                    else:
                        if_open[site] = loss
            for lane in range(self.first[self.customers]):
                site, customer = self.lane_site[lane], self.lane_customer[lane]
                if self.is_settled(customer):
                    loss = 0
                elif self.demand[customer] > self.room[site]:
                    loss = INFINITY
                else:
                    loss = self.lane_cost[lane] - price[customer]
                    loss += max(self.room_price[site] * self.demand[customer] - self.fraction_gain[site], 0)
                if_used[lane] = if_open[site] + max(loss, 0) * (1 - 1e-9)
            self.steps += 12 * self.first[self.customers]

    cdef inline bint is_settled(self, int customer) noexcept nogil:
        return self.first[customer + 1] == self.first[customer] + 1

    cdef bint load(self, const int[::1] lanes) noexcept nogil:
        """Lays out a branch, and says whether it may have a plan."""
        cdef int lane, site, customer
        memset(self.first, 0, (self.customers + 1) * sizeof(int))
        memset(self.begin, 0, (self.sites + 1) * sizeof(int))
        memcpy(self.room, &self.capacity[0], self.sites * sizeof(double))
        self.steps += 10 * lanes.shape[0]
        for lane in range(lanes.shape[0]):
            customer = lanes[lane] // self.sites
            site = lanes[lane] - customer * self.sites
            self.lane_site[lane], self.lane_customer[lane] = site, customer
            self.lane_cost[lane] = self.cost[lanes[lane]]
            self.first[customer + 1] += 1
            self.begin[site + 1] += 1
        for site in range(self.sites):
            self.begin[site + 1] += self.begin[site]
        self.settled_cost = 0
        for customer in range(self.customers):
            if self.first[customer + 1] == 0:
                return False
            self.first[customer + 1] += self.first[customer]
            if self.is_settled(customer):
                site = self.lane_site[self.first[customer]]
                self.status[site] = OPEN
                self.room[site] -= self.demand[customer]
                self.settled_cost += self.lane_cost[self.first[customer]]
                if self.room[site] < 0:
                    return False
        return True

    cdef double climb(
        self, double* price, double* opening, double* share, int rounds, double pace, double cutoff
    ) noexcept nogil:
        """The averages are kept as sums with a growing `weight`, so that a round touches only what it chose."""
        cdef int index, failures = 0
        cdef long long last_step = self.steps + SLICE
        cdef double best = self.evaluate(price), total = 1, bound, norm, step, slope, blend, weight
        if best == INFINITY:
            return best
        self.record(opening, share, 1)
        memcpy(self.direction, self.shortfall, self.customers * sizeof(double))
        for _ in range(rounds):
            norm = self.dot(self.direction, self.direction)
            if best >= cutoff or norm < 1e-9 or self.steps > last_step:
                break
            step = pace * min(max(cutoff - best, 1e-3 * fabs(best)), 0.1 * fabs(best) + 1e-4 * cutoff) / norm
            for index in range(self.customers):
                self.trial[index] = price[index] + step * self.direction[index]
            bound = self.evaluate(self.trial)
            blend = self.blend(norm)
            weight = total * blend / (1 - blend)
            total += weight
            self.record(opening, share, weight)
            slope = self.dot(self.shortfall, self.direction)
            for index in range(self.customers):
                self.direction[index] += blend * (self.shortfall[index] - self.direction[index])
            if bound > best:
                best, failures = bound, 0
                memcpy(price, self.trial, self.customers * sizeof(double))
                pace = min(pace * (QUICKENING if slope >= 0 else 1), 2)
            else:
                failures += 1
                if failures % PATIENCE == 0:
                    pace *= SLOWING
        for index in range(self.sites):
            opening[index] /= total
        for index in range(self.first[self.customers]):
            share[index] /= total
        return best

    cdef double blend(self, double norm) noexcept nogil:
        """Returns the share of the newest subgradient that makes the direction shortest, within limits."""
        cdef double across = self.dot(self.shortfall, self.direction)
        cdef double apart = norm - 2 * across + self.dot(self.shortfall, self.shortfall)
        return min(max((norm - across) / max(apart, 1e-12), LEAST_BLEND), MOST_BLEND)

    cdef inline double dot(self, const double* one, const double* other) noexcept nogil:
        cdef double total = 0
        cdef int customer
        for customer in range(self.customers):
            total += one[customer] * other[customer]
        return total

    cdef void record(self, double* opening, double* share, double weight) noexcept nogil:
        cdef int site, place
        for site in range(self.sites):
            if self.is_chosen[site]:
                opening[site] += weight
                for place in range(self.begin[site], self.end[site]):
                    share[self.paying[place]] += weight

    cdef double evaluate(self, const double* price) noexcept nogil:
        """Returns the bound at these prices, rounded down. It leaves the subgradient in `shortfall`."""
        cdef int customer, site, lane, place
        cdef double terms = self.settled_cost, bound
        self.price_sum = self.settled_cost
        memcpy(self.end, self.begin, self.sites * sizeof(int))
        memcpy(self.value, &self.fixed_cost[0], self.sites * sizeof(double))
        for customer in range(self.customers):
            self.shortfall[customer] = not self.is_settled(customer)
            if self.is_settled(customer):
                continue
            self.price_sum += price[customer]
            terms += fabs(price[customer])
            for lane in range(self.first[customer], self.first[customer + 1]):
                if self.lane_cost[lane] >= price[customer]:
                    break
                site = self.lane_site[lane]
                self.value[site] += self.lane_cost[lane] - price[customer]
                self.paying[self.end[site]] = lane
                self.end[site] += 1
        for site in range(self.sites):
            if self.status[site] != CLOSED:
                terms += 2 * self.fixed_cost[site] - self.value[site]
                self.steps += 10 + 4 * (self.end[site] - self.begin[site])
                if self.is_capacitated:
                    self.pack(site, price)
        self.price_sum -= 4 * DBL_EPSILON * (self.customers + self.sites + 8) * terms
        self.rank()
        bound = self.price_sum + self.choose(self.is_chosen)
        for site in range(self.sites):
            if self.is_chosen[site]:
                for place in range(self.begin[site], self.end[site]):
                    self.shortfall[self.lane_customer[self.paying[place]]] -= 1
        self.steps += 25 * self.customers
        return bound

    cdef void pack(self, int site, const double* price) noexcept nogil:
        """Drops the paying customers that are missed least, until the others fit."""
        cdef Item* items = self.core.items
        cdef int count = self.end[site] - self.begin[site], index, lane
        cdef double excess = -self.room[site], gain, size, loss
        self.room_price[site] = self.fraction_gain[site] = 0
        for index in range(count):
            lane = self.paying[self.begin[site] + index]
            gain, size = price[self.lane_customer[lane]] - self.lane_cost[lane], self.demand[self.lane_customer[lane]]
            items[index] = Item(gain, size, gain / size, lane, False, True)
            excess += size
        excess -= 1e-13 * (excess + self.room[site])
        self.steps += 4 * count
        if excess <= 0:
            return
        self.steps += sort_items(items, count)
        self.core.count, self.core.steps = count, 0
        loss = solve_core(&self.core, excess)
        self.value[site] += loss
        self.room_price[site], self.fraction_gain[site] = self.core.ratio, loss - self.core.fractional
        self.steps += self.core.steps
        self.end[site] = self.begin[site]
        for index in range(count):
            if not items[index].best:
                self.paying[self.end[site]] = items[index].name
                self.end[site] += 1

    cdef void rank(self) noexcept nogil:
        """Sorts the free sites among which `choose` has a choice."""
        cdef int site
        cdef double size
        self.ranks = 0
        for site in range(self.sites):
            if self.status[site] == FREE and self.is_ranked(site):
                size = 1 if self.by_count else self.capacity[site]
                self.ranked[self.ranks] = Item(self.value[site], size, self.value[site] / size, site, False, False)
                self.ranks += 1
        self.steps += sort_items(self.ranked, self.ranks)

    cdef inline bint is_ranked(self, int site) noexcept nogil:
        return self.is_counted[site] if self.by_count else self.value[site] > 0

    cdef double choose(self, unsigned char* is_chosen) noexcept nogil:
        """Returns the least value of a set of sites that the branch allows.

        The set is marked unless `is_chosen` is null.
        """
        cdef int site, count = 0
        cdef double total = 0, need = self.need
        cdef bint takes
        self.steps += 4 * self.sites
        for site in range(self.sites):
            takes = self.status[site] == OPEN or (
                self.status[site] == FREE and not self.is_ranked(site) and self.value[site] <= 0
            )
            if takes:
                total, need, count = total + self.value[site], need - self.capacity[site], count + self.is_counted[site]
            if is_chosen:
                is_chosen[site] = takes
        return total + (self.fill_count(count, is_chosen) if self.by_count else self.fill_need(need, is_chosen))

    cdef double fill_count(self, int count, unsigned char* is_chosen) noexcept nogil:
        cdef int index
        cdef double total = 0
        for index in range(self.ranks):
            if count >= (self.most if self.ranked[index].cost <= 0 else self.least):
                break
            if self.status[self.ranked[index].name] == FREE:
                total, count = total + self.ranked[index].cost, count + 1
                if is_chosen:
                    is_chosen[self.ranked[index].name] = True
        return total if self.least <= count <= self.most else INFINITY

    cdef double fill_need(self, double need, unsigned char* is_chosen) noexcept nogil:
        cdef int index
        cdef double total
        if need <= 0:
            return 0
        self.core.count = self.core.steps = 0
        for index in range(self.ranks):
            if self.status[self.ranked[index].name] == FREE:
                self.core.items[self.core.count] = self.ranked[index]
                self.core.count += 1
        total = solve_core(&self.core, need)
        self.steps += self.core.steps
        if is_chosen:
            for index in range(self.core.count):
                is_chosen[self.core.items[index].name] = self.core.items[index].best
        return total
