"""The switch move: open, close or swap a costly arc, and let the warm simplex re-optimise all the rest."""

cimport cython
from libc.string cimport memset

import numpy as np

from fcnf_core._random cimport random_below, random_unit
from fcnf_core.mincost._simplex cimport Basis
from fcnf_core.moves._chain cimport Chain

cdef long long MOST_STEPS = 20_000_000  # in one solve; the flow is feasible wherever it stops


@cython.final
cdef class Switches(Chain):
    """The simplex prices each arc at its `slope`, or prohibitively if it is one of the `costly` arcs and closed."""

    cdef Basis basis
    cdef const double[::1] slope
    cdef const int[::1] costly
    cdef double[::1] price
    cdef double* trial
    cdef double prohibitive

    def __init__(self, network, flow, seed, const double[::1] slope, const int[::1] costly):
        super().__init__(network, flow, seed)
        if slope.shape[0] != self.arc_count or not 0 <= np.min(costly) <= np.max(costly) < self.arc_count:
            raise ValueError("there must be one slope for each arc, and the costly arcs must be among them")
        self.slope, self.costly, self.price = slope, costly, np.array(slope)
        self.prohibitive = (self.node_count + 1) * (np.abs(slope).max() or 1)
        self.trial = self.arena.doubles(self.arc_count)
        self.basis = Basis(network.supply, network.tail, network.head, network.capacity, network.tolerance)
        self.basis.set_costs(self.price, self.prohibitive * (self.node_count + 1))
        self.basis.load(flow)

    cdef void move(self) noexcept nogil:
        cdef int position, index
        for position in range(self.costly.shape[0]):
            index = self.costly[position]
            self.set_open(index, self.arcs[index].flow > 0)
        index = self.costly[random_below(&self.random, self.costly.shape[0])]
        self.set_open(index, self.arcs[index].flow == 0)
        if self.try_prices() or self.arcs[index].flow > 0:
            return
        index = self.displaced()
        if index >= 0:
            self.set_open(index, False)
            self.try_prices()

    cdef inline void set_open(self, int index, bint is_open) noexcept nogil:
        self.price[index] = self.slope[index] + (0 if is_open else self.prohibitive)

    cdef bint try_prices(self) noexcept nogil:
        cdef int index
        self.basis.reprice()
        self.basis.optimise(MOST_STEPS)
        self.steps += 3 * self.basis.steps // 2 + 2 * self.arc_count
        self.basis.steps = 0
        memset(self.trial, 0, self.arc_count * sizeof(double))
        if not self.basis.collect(self.trial) or self.trial_cost() > self.cost + self.allowance():
            return False
        for index in range(self.arc_count):
            if self.trial[index] != self.arcs[index].flow:
                self.set_flow(index, self.trial[index])
        self.accept()
        return True

    cdef int displaced(self) noexcept nogil:
        """Returns a random open costly arc, most likely one that lost much of its flow in the last trial, or -1."""
        cdef int position, index, chosen = -1
        cdef double weight, total = 0
        for position in range(self.costly.shape[0]):
            index = self.costly[position]
            if self.arcs[index].flow > 0:
                weight = max(1 - self.trial[index] / self.arcs[index].flow, 0) + 0.02
                total += weight * weight
                if random_unit(&self.random) * total <= weight * weight:
                    chosen = index
        return chosen

    cdef double trial_cost(self) noexcept nogil:
        cdef double cost = 0
        cdef int index
        for index in range(self.arc_count):
            if self.trial[index] > 0:
                cost += self.arcs[index].unit * self.trial[index] + self.arcs[index].fixed
        return cost
