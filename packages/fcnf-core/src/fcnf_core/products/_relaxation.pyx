"""The strong linear relaxation over a pool of paths, by the method of multipliers, with a Lagrangian bound.

A gate's opening must cover the share of each commodity that passes it (a `Use`), and its load in each period over its
capacity (a `Load`). Each of these rules has a price, and a quadratic penalty of some stiffness; its pressure is the
price plus the stiffness times its excess. A sweep shifts each commodity to its cheapest path under the pressures, as in
traffic assignment, sets each opening to its best value, and takes the pressures for the new prices.

Whatever the prices are, the cheapest path of every commodity in the whole network gives a bound, and joins the pool.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._memory cimport Arena
from fcnf_core.products._router cimport CLOSED, FREE, OPEN, Commodity, PathList, Router, Tolls, reserve

import numpy as np

cdef int SWEEPS = 4  # in a round, after which the paths are renewed
SLICE = 10_000_000  # steps, after which a call ends, if need be in the middle of a round
cdef int PATIENCE = 5  # rounds for which a path without a share stays in the pool
cdef double PACE = 0.7  # how far a price moves towards its pressure in a sweep
# A use's stiffness is its commodity's part of the fixed cost, plus a share of its price, so that this can grow fast.
cdef double LEAST_PART = 1e-5, OF_PRICE = 0.3
# A load's stiffness, for an excess of a whole capacity, is made of these shares of three prices for a unit.
cdef double OF_FIXED_COST = 0.7, OF_USUAL_COST = 0.07, OF_RATE = 0.5


cdef struct Use:
    int gate
    double share
    double price
    double stiffness
    double pressure


cdef struct Load:
    double amount
    double stiffness
    double pressure


cdef struct Path:
    int first  # of its arcs
    int length
    int uses  # how many of its arcs have a use; these come first in `Store.passes`
    int idle  # rounds since it last had a share
    bint is_closed
    double cost  # of the whole commodity
    double share


cdef struct Start:  # of a commodity's paths and uses
    int path
    int use


cdef struct Store:
    Start* starts
    Path* paths
    Use* uses
    int* arcs
    int* passes
    int length  # of the last two
    int[5] room


cdef int make_room(Store* store, int commodities, long long paths, long long uses, long long length) except -1 nogil:
    reserve(&store.starts, &store.room[0], commodities + 1, sizeof(Start))
    reserve(&store.paths, &store.room[1], paths + 1, sizeof(Path))
    reserve(&store.uses, &store.room[2], uses + 1, sizeof(Use))
    reserve(&store.arcs, &store.room[3], length + 1, sizeof(int))
    return reserve(&store.passes, &store.room[4], length + 1, sizeof(int))


@cython.final
cdef class Pool:
    cdef Store store
    cdef int count
    cdef readonly object opening, rate, reduced_cost

    def __init__(self, int commodities, int gates, int periods):
        self.count = commodities
        self.opening, self.rate, self.reduced_cost = np.zeros(gates), np.zeros((periods, gates)), np.zeros(gates)
        make_room(&self.store, commodities, 0, 0, 0)
        memset(self.store.starts, 0, (commodities + 1) * sizeof(Start))

    def __dealloc__(self):
        free(self.store.starts)
        free(self.store.paths)
        free(self.store.uses)
        free(self.store.arcs)
        free(self.store.passes)

    @property
    def bytes(self):
        cdef Start end = self.store.starts[self.count]
        held = self.count * sizeof(Start) + end.path * sizeof(Path) + end.use * sizeof(Use) + 8 * self.store.length
        return held + 2 * self.opening.nbytes + self.rate.nbytes

    def copy(self):
        cdef Pool twin = Pool.__new__(Pool)
        cdef Start end = self.store.starts[self.count]
        twin.count, twin.store.length = self.count, self.store.length
        twin.opening, twin.rate, twin.reduced_cost = self.opening.copy(), self.rate.copy(), self.reduced_cost.copy()
        make_room(&twin.store, self.count, end.path, end.use, self.store.length)
        memcpy(twin.store.starts, self.store.starts, (self.count + 1) * sizeof(Start))
        memcpy(twin.store.paths, self.store.paths, end.path * sizeof(Path))
        memcpy(twin.store.uses, self.store.uses, end.use * sizeof(Use))
        memcpy(twin.store.arcs, self.store.arcs, self.store.length * sizeof(int))
        memcpy(twin.store.passes, self.store.passes, self.store.length * sizeof(int))
        return twin

    def paths(self, const double[::1] amount):
        cdef PathList listed = PathList()
        cdef int commodity, index
        cdef Path path
        for commodity in range(self.count):
            for index in range(self.store.starts[commodity].path, self.store.starts[commodity + 1].path):
                path = self.store.paths[index]
                listed.add(commodity, path.share * amount[commodity], self.store.arcs + path.first, path.length)
        return listed.paths()


@cython.final
cdef class Multipliers:
    cdef Arena arena
    cdef Router router
    cdef Pool spare
    cdef readonly double bound, cost
    cdef double total_amount
    cdef int renewed  # commodities, in the round at hand
    cdef double paths_cost  # of those

    # Those of the call at hand.
    cdef Store* store
    cdef const signed char* status
    cdef const double* fixed_cost
    cdef double* opening
    cdef double* rate

    cdef const int[::1] owner
    cdef Adjacency owned  # the rows of `loads` that each gate's opening covers
    cdef Load* loads  # for each period and gate
    cdef double* estimate  # for each node
    cdef double* lump  # for each gate, as are the next five
    cdef double* reduced_cost
    cdef double* wanted
    cdef bint* is_still  # whether it was shut and empty at the last sweep
    cdef int* place
    cdef int* first_use
    cdef int* by_gate
    cdef int by_gate_room

    def __init__(self, freight):
        cdef Router router = Router(freight)
        cdef Arena arena = Arena()
        self.router, self.arena, self.total_amount = router, arena, freight.commodities.amount.sum()
        self.spare = Pool(router.count, 0, 0)
        self.owner = np.tile(freight.gates.owner, router.periods)
        self.owned = adjacency(arena, router.gates, router.periods * router.gates, &self.owner[0])
        self.is_still = <bint*>arena.take(router.gates, sizeof(bint))
        self.loads = <Load*>arena.take(router.periods * router.gates, sizeof(Load))
        self.estimate, self.lump = arena.doubles(router.nodes), arena.doubles(router.gates)
        self.reduced_cost, self.wanted = arena.doubles(router.gates), arena.doubles(router.gates)
        self.place, self.first_use = arena.ints(router.gates), arena.ints(router.gates + 1)

    def __dealloc__(self):
        free(self.by_gate)

    def improve(self, Pool pool, const signed char[::1] status, const double[::1] costs, int rounds, double cutoff):
        cdef double[::1] opening = pool.opening, reduced_cost = pool.reduced_cost
        cdef double[:, ::1] rate = pool.rate
        cdef double bound
        cdef int done = 0
        cdef long long steps = SLICE
        self.store, self.status, self.fixed_cost = &pool.store, &status[0], &costs[0]
        self.opening, self.rate, self.bound, self.router.steps = &opening[0], &rate[0, 0], -INFINITY, 0
        with nogil:
            if self.renewed == 0:
                self.router.restrict(self.status)
            steps += self.router.steps
            while done < rounds and self.router.steps < steps:
                self.renew_paths(steps)
                if self.renewed < self.router.count and self.paths_cost < INFINITY:
                    break
                bound = self.with_gates(self.paths_cost) if self.paths_cost < INFINITY else INFINITY
                self.renewed, self.paths_cost = 0, 0
                if bound > self.bound:
                    self.bound = bound
                    memcpy(&reduced_cost[0], self.reduced_cost, self.router.gates * sizeof(double))
                if bound >= cutoff:
                    break
                self.stiffen()
                for _ in range(SWEEPS):
                    self.shift_commodities()
                    self.settle_gates()
                done += 1
            self.cost = self.relaxed_cost()
        return done, self.router.steps

    cdef int renew_paths(self, long long steps) except -1 nogil:
        """Goes on through the commodities, adding the cheapest path of each and dropping those closed or long idle.

        The new store replaces the old one once all are in it.
        """
        cdef Store* old = self.store
        cdef Store* new = &self.spare.store
        cdef const Commodity* commodity
        cdef Tolls tolls = Tolls(NULL, self.lump)
        cdef double known, found
        cdef int index, use
        if self.renewed == 0:
            memset(self.reduced_cost, 0, self.router.gates * sizeof(double))
            new.length = 0
        for index in range(self.renewed, self.router.count):
            commodity = &self.router.commodities[index]
            tolls.rate = self.rate + commodity.period * self.router.gates
            if index == 0 or commodity.group != self.router.commodities[index - 1].group:
                self.router.survey(commodity, tolls.rate, self.estimate)
            for use in range(old.starts[index].use, old.starts[index + 1].use):
                if self.status[old.uses[use].gate] == FREE:
                    self.lump[old.uses[use].gate] = old.uses[use].price
                    self.reduced_cost[old.uses[use].gate] += old.uses[use].price
            known = (1 - 1e-11) * self.least_in_pool(index, tolls) / commodity.amount
            found = self.router.search(commodity, tolls, commodity.amount, self.estimate, known)
            if found < INFINITY:
                self.carry_over(index, new, found < known)
            for use in range(old.starts[index].use, old.starts[index + 1].use):
                self.lump[old.uses[use].gate] = 0
            self.paths_cost += found * commodity.amount
            self.renewed += 1
            if found == INFINITY or (self.router.steps >= steps and self.renewed < self.router.count):
                return 0
        old[0], new[0] = new[0], old[0]
        self.router.steps += 6 * old.length + 6 * old.starts[self.router.count].use + 20 * self.router.count
        return 0

    cdef double with_gates(self, double total) noexcept nogil:
        """Adds what the gates earn at the prices to the cost of the paths, and takes off what rounding may add."""
        cdef double terms = total, earned
        cdef int gate, index
        for gate in range(self.router.gates):
            earned = self.reduced_cost[gate]
            for index in range(self.owned.first[gate], self.owned.first[gate + 1]):
                earned += self.router.capacity[self.owned.items[index]] * self.rate[self.owned.items[index]]
            self.reduced_cost[gate] = self.fixed_cost[gate] - earned
            if self.status[gate] == OPEN or (self.status[gate] == FREE and self.reduced_cost[gate] < 0):
                total += self.reduced_cost[gate]
                terms += self.fixed_cost[gate]
            terms += earned
        self.router.steps += 12 * self.router.gates * self.router.periods
        return total - 8 * DBL_EPSILON * (self.router.nodes + self.router.count + self.owner.shape[0]) * terms

    cdef inline double least_in_pool(self, int index, Tolls tolls) noexcept nogil:
        """The cost of the cheapest path in the pool. It marks those that pass a closed gate."""
        cdef Store* store = self.store
        cdef double least = INFINITY, cost, amount = self.router.commodities[index].amount
        cdef Path* path
        cdef int number, step, gate
        for number in range(store.starts[index].path, store.starts[index + 1].path):
            path, cost = &store.paths[number], 0
            for step in range(path.first, path.first + path.uses):
                gate = store.uses[store.passes[step]].gate
                cost += tolls.lump[gate] + amount * tolls.rate[gate]
                if self.status[gate] == CLOSED:
                    cost = INFINITY
            path.is_closed = cost == INFINITY
            least = min(least, path.cost + cost)
        return least

    cdef int carry_over(self, int index, Store* new, bint has_found) except -1 nogil:
        """Copies a commodity's paths and prices to the new store, with the path that the router has found."""
        cdef Store* old = self.store
        cdef const Commodity* commodity = &self.router.commodities[index]
        cdef Start begin = old.starts[index], end = old.starts[index + 1], at = new.starts[index]
        cdef Path path
        cdef int number, use, length = self.router.length if has_found else 0
        cdef double shared = 0
        cdef long long uses = at.use + end.use - begin.use + length
        cdef long long arcs = <long long>new.length + self.length_of(index) + length
        make_room(new, index + 1, at.path + end.path - begin.path + 1, uses, arcs)
        new.starts[index + 1] = at
        for use in range(begin.use, end.use):
            if self.lump[old.uses[use].gate] > 0:
                self.use_of(new, index, old.uses[use].gate)
        for number in range(begin.path, end.path):
            path = old.paths[number]
            path.idle = 0 if path.share > 0 else path.idle + 1
            if not path.is_closed and (path.idle <= PATIENCE or not has_found and shared == 0):
                self.append(new, index, path, old.arcs + path.first)
                shared += path.share
        if has_found:
            path = Path(0, length, 0, 0, False, self.router.unit_cost_of(commodity, self.router.path, length), 0)
            path.cost *= commodity.amount
            self.append(new, index, path, self.router.path)
        end = new.starts[index + 1]
        if shared < 1 - 1e-9:  # the newest path takes what the closed ones had
            new.paths[end.path - 1].share += 1 - shared
            path = new.paths[end.path - 1]
            for number in range(path.first, path.first + path.uses):
                new.uses[new.passes[number]].share += 1 - shared
        for use in range(at.use, end.use):
            self.place[new.uses[use].gate] = 0
        return 0

    cdef inline int length_of(self, int index) noexcept nogil:
        """The number of arcs in all of a commodity's paths."""
        cdef int first = self.store.starts[index].path, last = self.store.starts[index + 1].path - 1
        if last < first:
            return 0
        return self.store.paths[last].first + self.store.paths[last].length - self.store.paths[first].first

    cdef inline int use_of(self, Store* store, int index, int gate) noexcept nogil:
        """The use of a gate by the last commodity in the store, which is made if it is new."""
        if not self.place[gate]:
            store.uses[store.starts[index + 1].use] = Use(gate, 0, self.lump[gate], 0, 0)
            store.starts[index + 1].use += 1
            self.place[gate] = store.starts[index + 1].use
        return self.place[gate] - 1

    cdef inline void append(self, Store* store, int index, Path path, const int* arcs) noexcept nogil:
        cdef int step, gate, use
        path.first, path.uses = store.length, 0
        for step in range(path.length):
            store.arcs[path.first + step], gate = arcs[step], self.router.gate[arcs[step]]
            if gate:
                use = self.use_of(store, index, gate)
                store.uses[use].share += path.share
                store.passes[path.first + path.uses] = use
                path.uses += 1
        store.paths[store.starts[index + 1].path] = path
        store.starts[index + 1].path += 1
        store.length += path.length

    cdef int stiffen(self) except -1 nogil:
        """Sets the stiffness of each rule by the price that it may come to, and lists the uses of the free gates."""
        cdef Store* store = self.store
        cdef const Commodity* commodity
        cdef int gates = self.router.gates, index, number, gate
        cdef double load
        cdef Use* use
        reserve(&self.by_gate, &self.by_gate_room, store.starts[self.router.count].use + 1, sizeof(int))
        memset(self.loads, 0, self.router.periods * gates * sizeof(Load))
        memset(self.wanted, 0, gates * sizeof(double))
        memset(self.first_use, 0, (gates + 1) * sizeof(int))
        for index in range(self.router.count):
            commodity = &self.router.commodities[index]
            for number in range(store.starts[index].use, store.starts[index + 1].use):
                use = &store.uses[number]
                self.loads[commodity.period * gates + use.gate].amount += use.share * commodity.amount
                self.wanted[use.gate] += commodity.amount
                self.first_use[use.gate] += self.status[use.gate] == FREE
        for gate in range(gates):
            self.first_use[gate + 1] += self.first_use[gate]
            self.is_still[gate] = False
            if self.status[gate] != FREE:
                self.opening[gate] = self.status[gate] == OPEN
        for index in range(self.router.count):
            commodity = &self.router.commodities[index]
            for number in range(store.starts[index].use, store.starts[index + 1].use):
                use, gate = &store.uses[number], store.uses[number].gate
                if self.status[gate] == FREE:
                    load = min(self.wanted[gate], self.router.capacity[commodity.period * gates + gate])
                    use.stiffness = self.fixed_cost[gate] * max(commodity.amount / load, LEAST_PART)
                    use.stiffness += OF_PRICE * use.price
                    use.pressure = use.price + use.stiffness * (use.share - self.opening[gate])
                    self.first_use[gate] -= 1
                    self.by_gate[self.first_use[gate]] = number
        self.stiffen_loads()
        return 0

    cdef void stiffen_loads(self) noexcept nogil:
        cdef double usual = (self.relaxed_cost() or 1) / self.total_amount, held, price
        cdef int gate, index, row
        for gate in range(1, self.router.gates):
            held = 0
            for index in range(self.owned.first[gate], self.owned.first[gate + 1]):
                held += self.router.capacity[self.owned.items[index]]
            for index in range(self.owned.first[gate], self.owned.first[gate + 1]):
                row = self.owned.items[index]
                if self.status[gate] == CLOSED:
                    self.rate[row] = 0
                else:
                    price = OF_FIXED_COST * self.fixed_cost[gate] * self.router.periods / held + OF_USUAL_COST * usual
                    self.loads[row].stiffness = (price + OF_RATE * self.rate[row]) / self.router.capacity[row]
                    self.press(row, self.opening[gate])

    cdef inline void press(self, int row, double opening) noexcept nogil:
        cdef double excess = self.loads[row].amount - self.router.capacity[row] * opening
        self.loads[row].pressure = self.rate[row] + self.loads[row].stiffness * excess

    cdef void shift_commodities(self) noexcept nogil:
        cdef Store* store = self.store
        cdef int index, number, step
        cdef double amount, cost, least
        cdef Load* loads
        cdef Path* path
        cdef Path* best
        cdef Use* use
        for index in range(self.router.count):
            if store.starts[index + 1].path - store.starts[index].path < 2:
                continue
            amount, least = self.router.commodities[index].amount, INFINITY
            loads, best = self.loads + self.router.commodities[index].period * self.router.gates, NULL
            for number in range(store.starts[index].path, store.starts[index + 1].path):
                path, cost = &store.paths[number], store.paths[number].cost
                for step in range(path.first, path.first + path.uses):
                    use = &store.uses[store.passes[step]]
                    cost += positive(use.pressure) + amount * positive(loads[use.gate].pressure)
                if cost < least or best == NULL:
                    least, best = cost, path
            for number in range(store.starts[index].path, store.starts[index + 1].path):
                if store.paths[number].share > 0 and &store.paths[number] != best:
                    self.shift(&store.paths[number], best, amount, loads)
        self.router.steps += 2 * store.length + 2 * self.router.count

    cdef inline void shift(self, Path* path, Path* best, double amount, Load* loads) noexcept nogil:
        """Moves a share by a Newton step that counts every penalty which the move could meet."""
        cdef Use* uses = self.store.uses
        cdef const int* passes = self.store.passes
        cdef double gain = path.cost - best.cost, curvature = 0, moved = path.share
        cdef int step
        cdef Use* use
        cdef Load* load
        for step in range(best.first, best.first + best.uses):
            self.place[uses[passes[step]].gate] = 1
        for step in range(path.first, path.first + path.uses):
            use = &uses[passes[step]]
            load = &loads[use.gate]
            if self.place[use.gate]:
                self.place[use.gate] = 0
            else:
                gain += positive(use.pressure) + amount * positive(load.pressure)
                curvature += use.stiffness * (use.pressure > 0) + amount * amount * load.stiffness * (load.pressure > 0)
        for step in range(best.first, best.first + best.uses):
            use = &uses[passes[step]]
            load = &loads[use.gate]
            if self.place[use.gate]:
                self.place[use.gate] = 0
                gain -= positive(use.pressure) + amount * positive(load.pressure)
                curvature += use.stiffness * (use.pressure + moved * use.stiffness > 0)
                curvature += amount * amount * load.stiffness * (load.pressure + moved * amount * load.stiffness > 0)
        if gain > 0:
            if gain < moved * curvature:
                moved = gain / curvature
            self.add_share(path, -moved, amount, loads)
            self.add_share(best, moved, amount, loads)
        self.router.steps += 10 + 4 * (path.uses + best.uses)

    cdef inline void add_share(self, Path* path, double share, double amount, Load* loads) noexcept nogil:
        cdef int step
        cdef Use* use
        path.share += share
        for step in range(path.first, path.first + path.uses):
            use = &self.store.uses[self.store.passes[step]]
            use.share += share
            use.pressure += share * use.stiffness
            loads[use.gate].amount += share * amount
            loads[use.gate].pressure += share * amount * loads[use.gate].stiffness

    cdef void settle_gates(self) noexcept nogil:
        """Sets each opening, and then moves the prices of its rules."""
        cdef int gate, index, row
        cdef bint is_empty
        cdef double opening
        cdef Use* use
        for gate in range(1, self.router.gates):
            if self.status[gate] == CLOSED:
                continue
            is_empty = self.is_empty(gate)
            if is_empty and self.is_still[gate]:
                continue
            if self.status[gate] == FREE:
                self.opening[gate] += self.best_rise(gate)
            opening = self.opening[gate]
            self.is_still[gate] = is_empty and opening == 0
            for index in range(self.first_use[gate], self.first_use[gate + 1]):
                use = &self.store.uses[self.by_gate[index]]
                use.price = positive(use.price + PACE * use.stiffness * (use.share - opening))
                use.pressure = use.price + use.stiffness * (use.share - opening)
            for index in range(self.owned.first[gate], self.owned.first[gate + 1]):
                row = self.owned.items[index]
                self.press(row, opening)
                self.rate[row] = positive(self.rate[row] + PACE * (self.loads[row].pressure - self.rate[row]))
                self.press(row, opening)
            self.router.steps += 4 * self.router.periods + 3 * (self.first_use[gate + 1] - self.first_use[gate])
        self.router.steps += self.owner.shape[0]

    cdef inline bint is_empty(self, int gate) noexcept nogil:
        cdef int period, row
        for period in range(self.router.periods):
            row = period * self.router.gates + gate
            if self.loads[row].amount > 1e-12 * self.router.capacity[row]:
                return False
        return True

    cdef inline double best_rise(self, int gate) noexcept nogil:
        """The change of opening at which the pressures on a gate pay its fixed cost, by Newton's method."""
        cdef double rise = 0, last, excess, slope, pressure, capacity
        cdef int index
        cdef Use* use
        cdef Load* load
        for _ in range(8):
            excess, slope, last = -self.fixed_cost[gate], 0, rise
            for index in range(self.first_use[gate], self.first_use[gate + 1]):
                use = &self.store.uses[self.by_gate[index]]
                pressure = use.pressure - rise * use.stiffness
                excess += positive(pressure)
                slope += use.stiffness * (pressure > 0)
            for index in range(self.owned.first[gate], self.owned.first[gate + 1]):
                load, capacity = &self.loads[self.owned.items[index]], self.router.capacity[self.owned.items[index]]
                pressure = load.pressure - rise * load.stiffness * capacity
                excess += capacity * positive(pressure)
                slope += capacity * capacity * load.stiffness * (pressure > 0)
            rise = min(max(rise + excess / slope if slope > 0 else -1, -self.opening[gate]), 1 - self.opening[gate])
            self.router.steps += 4 + self.first_use[gate + 1] - self.first_use[gate]
            if rise == last or fabs(excess) < 1e-4 * self.fixed_cost[gate]:
                break
        return rise

    cdef double relaxed_cost(self) noexcept nogil:
        cdef double cost = 0
        cdef int index
        for index in range(self.store.starts[self.router.count].path):
            cost += self.store.paths[index].cost * self.store.paths[index].share
        for index in range(self.router.gates):
            cost += self.fixed_cost[index] * self.opening[index]
        return cost


cdef inline double positive(double value) noexcept nogil:
    return 0.5 * (value + fabs(value))  # without a branch, which could not be predicted
