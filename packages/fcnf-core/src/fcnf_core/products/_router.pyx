"""Cheapest paths for commodities, under tolls at the gates.

One survey from an origin, without the tolls of any single commodity, guides the A* search back from each destination.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

from fcnf_core._adjacency cimport adjacency
from fcnf_core._heap cimport HeapEntry, heap_pop, heap_push

import numpy as np

from fcnf_core.products.freight import Paths

cdef int HEAP_STEPS = 12


cdef class PathList:
    """Collects paths without the GIL."""

    def __dealloc__(self):
        free(self.commodity)
        free(self.amount)
        free(self.end)
        free(self.arcs)

    cdef int add(self, int commodity, double amount, const int* arcs, int length) except -1 nogil:
        reserve(&self.commodity, &self.room[0], self.count + 1, sizeof(int))
        reserve(&self.amount, &self.room[1], self.count + 1, sizeof(double))
        reserve(&self.end, &self.room[2], self.count + 1, sizeof(int))
        reserve(&self.arcs, &self.room[3], self.length + length + 1, sizeof(int))
        memcpy(self.arcs + self.length, arcs, length * sizeof(int))
        self.length += length
        self.commodity[self.count], self.amount[self.count], self.end[self.count] = commodity, amount, self.length
        self.count += 1
        return 0

    cdef object paths(self):
        paths = Paths(
            np.empty(self.count, np.int32),
            np.empty(self.count),
            np.zeros(self.count + 1, np.int32),
            np.empty(self.length, np.int32),
        )
        cdef int[::1] commodity = paths.commodity, first = paths.first, arcs = paths.arcs
        cdef double[::1] amount = paths.amount
        cdef int index
        for index in range(self.count):
            commodity[index], amount[index] = self.commodity[index], self.amount[index]
            first[index + 1] = self.end[index]
        for index in range(self.length):
            arcs[index] = self.arcs[index]
        return paths


@cython.final
cdef class Router:
    def __init__(self, freight):
        arcs, commodities = freight.arcs, freight.commodities
        self.tail, self.head, self.gate, self.unit_cost = arcs.tail, arcs.head, arcs.gate, arcs.unit_cost
        self.capacity = freight.gates.capacity.ravel()
        self.nodes, self.gates, self.periods = freight.nodes, len(freight.gates), len(freight.weight)
        self.count = len(commodities)
        cdef Arena arena = Arena()
        cdef int size = len(arcs.gate), index, group = 0
        self.arena = arena
        self.all_leaving = adjacency(arena, self.nodes, size, &self.tail[0])
        self.all_entering = adjacency(arena, self.nodes, size, &self.head[0])
        self.leaving = Steps(arena.ints(self.nodes + 1), <Step*>arena.scratch(size, sizeof(Step)))
        self.entering = Steps(arena.ints(self.nodes + 1), <Step*>arena.scratch(size, sizeof(Step)))
        self.labels, self.path = <Label*>arena.take(self.nodes, sizeof(Label)), arena.ints(self.nodes + 1)
        self.heap.entries = <HeapEntry*>arena.scratch(size + 2, sizeof(HeapEntry))
        self.commodities = <Commodity*>arena.take(self.count, sizeof(Commodity))

        cdef const int[::1] origin = commodities.origin, destination = commodities.destination
        cdef const int[::1] period = commodities.period, tariff = commodities.tariff, bypass = commodities.bypass
        cdef const double[::1] amount = commodities.amount, weight = freight.weight
        for index in range(self.count):
            group += index > 0 and (
                origin[index] != origin[index - 1]
                or period[index] != period[index - 1]
                or tariff[index] != tariff[index - 1]
            )
            self.commodities[index] = Commodity(
                origin[index],
                destination[index],
                period[index],
                bypass[index],
                group,
                amount[index],
                weight[period[index]],
                &self.unit_cost[tariff[index], 0],
            )

    def cheapest(self, const signed char[::1] status, const double[:, ::1] rate, const double[::1] limit):
        cdef PathList found = PathList()
        cdef Arena arena = Arena()
        cdef double* estimate = arena.doubles(self.nodes)
        cdef Tolls tolls = Tolls(NULL, arena.doubles(self.gates))
        cdef const Commodity* commodity
        cdef int index
        self.steps = 0
        with nogil:
            self.restrict(&status[0])
            for index in range(self.count):
                commodity = &self.commodities[index]
                if index == 0 or commodity.group != self.commodities[index - 1].group:
                    tolls.rate = &rate[commodity.period, 0]
                    self.survey(commodity, tolls.rate, estimate)
                if self.search(commodity, tolls, 1, estimate, limit[index]) < limit[index]:
                    found.add(index, commodity.amount, self.path, self.length)
        return found.paths(), self.steps

    cdef void restrict(self, const signed char* status) noexcept nogil:
        """Leaves the closed gates out of the searches that follow."""
        self.status = status
        list_steps(self.leaving, self.all_leaving, self.nodes, &self.head[0], &self.gate[0], status)
        list_steps(self.entering, self.all_entering, self.nodes, &self.tail[0], &self.gate[0], status)
        self.steps += 3 * self.gate.shape[0]

    cdef void survey(self, const Commodity* commodity, const double* rate, double* estimate) noexcept nogil:
        """Finds the cost of a unit from the origin to every node."""
        cdef int node, index
        cdef HeapEntry top
        cdef Step step
        cdef double distance
        for node in range(self.nodes):
            estimate[node] = INFINITY
        estimate[commodity.origin], self.heap.size = 0, 0
        heap_push(&self.heap, 0, commodity.origin)
        while self.heap.size:
            top = heap_pop(&self.heap)
            if top.key > estimate[top.item]:
                continue
            for index in range(self.leaving.first[top.item], self.leaving.first[top.item + 1]):
                step = self.leaving.items[index]
                distance = top.key + commodity.weight * commodity.unit_cost[step.arc] + rate[step.gate]
                if distance < estimate[step.node]:
                    estimate[step.node] = distance
                    if self.leaving.first[step.node] < self.leaving.first[step.node + 1]:
                        heap_push(&self.heap, distance, step.node)
                        self.steps += HEAP_STEPS
            self.steps += self.leaving.first[top.item + 1] - self.leaving.first[top.item]
        self.steps += self.nodes // 4

    cdef double search(
        self, const Commodity* commodity, Tolls tolls, double amount, const double* estimate, double limit
    ) noexcept nogil:
        """Returns the cost of a unit on the cheapest `path` for this amount, or `limit` if none is below that.

        No path from the origin to a node may cost less than its estimate.
        """
        cdef int node = commodity.destination, index
        cdef double distance, here, spread = 1 / amount
        cdef Label* labels = self.labels
        cdef HeapEntry top
        cdef Step step
        if commodity.bypass >= 0 and self.status[self.gate[commodity.bypass]] != CLOSED:
            index = self.gate[commodity.bypass]
            distance = commodity.weight * commodity.unit_cost[commodity.bypass]
            distance += tolls.rate[index] + spread * tolls.lump[index]
            if distance < limit:
                limit, self.path[0], self.length = distance, commodity.bypass, 1
        self.searches += 1
        self.heap.size, labels[node] = 0, Label(0, self.searches, -1)
        heap_push(&self.heap, estimate[node], node)
        while self.heap.size:
            top = heap_pop(&self.heap)
            if top.key >= limit:
                break
            node = top.item
            if node == commodity.origin:
                self.length = 0
                while node != commodity.destination:
                    self.path[self.length], node = labels[node].arc, self.head[labels[node].arc]
                    self.length += 1
                return labels[commodity.origin].distance
            if labels[node].search < 0:
                continue
            here, labels[node].search = labels[node].distance, -self.searches
            for index in range(self.entering.first[node], self.entering.first[node + 1]):
                step = self.entering.items[index]
                distance = here + commodity.weight * commodity.unit_cost[step.arc]
                distance += tolls.rate[step.gate] + spread * tolls.lump[step.gate]
                if distance + estimate[step.node] < limit and improves(labels[step.node], distance, self.searches):
                    labels[step.node] = Label(distance, self.searches, step.arc)
                    heap_push(&self.heap, distance + estimate[step.node], step.node)
                    self.steps += HEAP_STEPS
            self.steps += HEAP_STEPS + self.entering.first[node + 1] - self.entering.first[node]
        return limit

    cdef double unit_cost_of(self, const Commodity* commodity, const int* arcs, int length) noexcept nogil:
        cdef double cost = 0
        cdef int index
        for index in range(length):
            cost += commodity.unit_cost[arcs[index]]
        return commodity.weight * cost


cdef inline bint improves(Label label, double distance, long long search) noexcept nogil:
    return distance < label.distance if label.search == search else label.search != -search


cdef void list_steps(
    Steps steps, Adjacency arcs, int nodes, const int* far_end, const int* gate, const signed char* status
) noexcept nogil:
    cdef int node, index, arc, count = 0
    for node in range(nodes):
        for index in range(arcs.first[node], arcs.first[node + 1]):
            arc = arcs.items[index]
            steps.items[count] = Step(arc, far_end[arc], gate[arc])
            count += status[gate[arc]] != CLOSED
        steps.first[node + 1] = count
