"""A tree on the streets with its exact cost, and changes to it that can be taken back."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

import numpy as np

from fcnf_core._memory cimport Arena

cdef int CHANGES_PER_NODE = 64  # no move places a node more often


cdef class Tree:
    """The cost is that of its streets, of the prizes that it leaves out, and of any overload. It begins empty."""

    def __init__(self, streets):
        cdef const int[::1] tail = streets.tail, head = streets.head, twin = streets.twin, first = streets.first
        cdef const int[::1] first_piece = streets.pieces.curves.first[streets.pieces.curve]
        cdef const double[::1] demand = streets.demand, prize = streets.prize, distance = streets.distance
        cdef Arena arena = Arena()
        cdef int index
        self.arena, self.streets_given = arena, streets
        self.node_count, self.street_count = streets.nodes, tail.shape[0]
        self.nodes = <Node*>arena.take(self.node_count, sizeof(Node))
        self.sites = <Place*>arena.take(self.node_count, sizeof(Place))
        self.streets = <Street*>arena.take(self.street_count, sizeof(Street))
        self.scales = <Scale*>arena.take(self.street_count, sizeof(Scale))
        self.changes = <Change*>arena.scratch(CHANGES_PER_NODE * <size_t>self.node_count, sizeof(Change))
        self.first, self.order = arena.ints(self.node_count + 1), arena.ints(self.node_count)
        self.is_weightless, self.settled = streets.pieces.is_constant, streets.settled
        with nogil:
            for index in range(self.node_count):
                self.first[index + 1] = first[index + 1]
                self.nodes[index].above, self.nodes[index].street = -1, OUT if index else LOOSE
                self.sites[index] = Place(-1, -1, -1, prize[index] == INFINITY, self.no_load, 0, distance[index])
                self.sites[index].demand.amount = demand[index]
                self.sites[index].prize = prize[index] if prize[index] < INFINITY else 0
            self.sites[0].required = True
            for index in range(self.street_count):
                self.streets[index].tail, self.streets[index].head = tail[index], head[index]
                self.streets[index].twin, self.streets[index].first_piece = twin[index], first_piece[index]
        self._read_curves(streets.pieces.curves, streets.tolerance)
        if streets.peaks is not None:
            self._read_peaks(streets.peaks)
            self.prices_sums = streets.pieces.curves.unit_cost.any()
        self.reprice(0)

    def _read_curves(self, curves, double tolerance):
        cdef const int[::1] first = curves.first, arcs = curves.arcs
        cdef const double[::1] high = curves.high, fixed = curves.fixed_cost, unit = curves.unit_cost
        cdef int curve, index
        cdef double low
        self.pieces = <Piece*>self.arena.take(high.shape[0], sizeof(Piece))
        self.is_overload = <unsigned char*>self.arena.take(high.shape[0], 1)
        with nogil:
            for curve in range(first.shape[0] - 1):
                low = -INFINITY
                for index in range(first[curve], first[curve + 1]):
                    self.pieces[index] = Piece(low, high[index] + tolerance, fixed[index], unit[index])
                    self.is_overload[index], low = not arcs[index], self.pieces[index].high

    def _read_peaks(self, peaks):
        cdef const int[:, ::1] makeup = peaks.makeup
        cdef const unsigned char[::1] limits_sum = peaks.limits_sum.view(np.uint8)
        cdef const double[::1] factor
        cdef int index
        self.has_peaks, self.quantum = True, peaks.quantum
        if peaks.factor is not None:
            factor, self.factor = peaks.factor, self.arena.doubles(len(peaks.factor))
            memcpy(self.factor, &factor[0], factor.shape[0] * sizeof(double))
        for index in range(self.node_count):
            memcpy(&self.sites[index].demand.makeup, &makeup[index, 0], sizeof(Makeup))
        for index in range(self.street_count):
            self.scales[index].limits_sum = limits_sum[self.streets[index].head]

    def reprice(self, double at_all, for_each_unit=0.0, surcharge=0.0, toll=0.0):
        """Sets what it costs for a street to carry more than its capacity, and what is added to its two costs."""
        given = self.streets_given.pieces
        cdef const double[::1] length = given.length, fixed = given.fixed_cost + surcharge
        cdef const double[::1] unit = given.unit_cost + toll
        cdef const double[::1] overload = np.zeros(self.street_count) + for_each_unit
        cdef int street
        cdef Scale* scale
        self.overload_at_all = at_all
        with nogil:
            for street in range(self.street_count):
                scale = &self.scales[street]
                scale.length, scale.fixed, scale.unit = length[street], fixed[street], unit[street]
                scale.overload = overload[street]
                self.streets[street].piece = self.find_piece(street, self.no_load)
            self.recount()

    def take_steps(self):
        """The work since the last call, in steps of about a nanosecond."""
        steps, self.steps = self.steps, 0
        return steps

    def span(self, chosen):
        """Becomes a tree of as much as the root reaches by the streets of this mask."""
        cdef int node, street
        cdef const int[::1] leaving = np.flatnonzero(chosen).astype(np.int32)
        cdef int[::1] next_leaving = np.empty(self.street_count, np.int32)
        cdef int[::1] first_leaving = np.full(self.node_count, -1, np.int32)
        cdef int position, count = 1
        with nogil:
            for node in range(self.node_count):
                self.nodes[node].above, self.nodes[node].street, self.sites[node].child = -1, OUT if node else LOOSE, -1
            for position in range(leaving.shape[0]):
                street, node = leaving[position], self.streets[leaving[position]].tail
                next_leaving[street], first_leaving[node] = first_leaving[node], street
            self.order[0], position = 0, 0
            while position < count:
                street = first_leaving[self.order[position]]
                while street >= 0:
                    node = self.streets[street].head
                    if self.nodes[node].street == OUT:
                        self.link(node, street)
                        self.order[count], count = node, count + 1
                    street = next_leaving[street]
                position += 1
            self.recount()

    def streets_above(self):
        """For each node, the street above it or a negative number."""
        cdef int[::1] street = np.empty(self.node_count, np.int32)
        cdef int node
        for node in range(self.node_count):
            street[node] = self.nodes[node].street
        self.steps += 3 * self.node_count
        return np.asarray(street)

    def state(self):
        """For each node: the street above it or a negative number, that street's piece, and its load."""
        cdef int[::1] street = np.empty(self.node_count, np.int32), piece = np.zeros(self.node_count, np.int32)
        cdef double[::1] load = np.empty(self.node_count)
        cdef int node
        with nogil:
            self.recount()
            for node in range(self.node_count):
                street[node], load[node] = self.nodes[node].street, self.nodes[node].load.amount
                if street[node] >= 0:
                    piece[node] = self.streets[street[node]].first_piece
                    while self.pieces[piece[node]].high < self.nodes[node].piece.high:
                        piece[node] += 1
        return np.asarray(street), np.asarray(piece), np.asarray(load)

    def prune(self):
        """Leaves out each subtree that costs more than it earns, by dynamic programming from the leaves."""
        cdef double[::1] depth = np.zeros(self.node_count), worth = np.zeros(self.node_count)
        cdef int count = self.list_subtree(0), position, node
        cdef int[::1] order = np.array(<int[:count]>self.order)
        cdef Place* site
        with nogil:
            for position in range(1, count):
                node = order[position]
                depth[node] = depth[self.nodes[node].above] + self.nodes[node].piece.unit
            for position in range(count - 1, 0, -1):
                node = order[position]
                site = &self.sites[node]
                worth[node] += INFINITY if site.required else site.prize - site.demand.amount * depth[node]
                worth[node] -= max(self.nodes[node].piece.fixed, self.streets[self.nodes[node].street].piece.fixed)
                worth[self.nodes[node].above] += max(worth[node], 0)
            for position in range(1, count):
                node = order[position]
                if worth[node] <= 0 and self.nodes[node].street >= 0:
                    self.begin()
                    self.remove_subtree(node)
                    if self.cost > self.cost_before:  # only where a cost rises in steps
                        self.undo()
            self.recount()

    cdef void recount(self) noexcept nogil:
        """Finds the loads and the cost afresh, free of the rounding errors of many changes."""
        cdef int count = self.list_subtree(0), position, index
        cdef Node* node
        self.cost = self.settled
        for index in range(self.node_count):
            self.nodes[index].load = self.sites[index].demand
            self.cost += self.sites[index].prize if self.nodes[index].street == OUT else 0
        for position in range(count - 1, 0, -1):
            node = &self.nodes[self.order[position]]
            node.piece = self.piece_at(node.street, node.load)
            self.nodes[node.above].load = self.joined(self.nodes[node.above].load, node.load)
            self.cost += self.cost_above(self.order[position])
        self.steps += 5 * self.node_count + 25 * count

    cdef int list_subtree(self, int top) noexcept nogil:
        """Writes its nodes to `order`, each after the one above it, and counts them."""
        cdef int position = 0, count = 1, child
        self.order[0] = top
        while position < count:
            child = self.sites[self.order[position]].child
            while child >= 0:
                self.order[count], count = child, count + 1
                child = self.sites[child].next
            position += 1
        return count

    cdef void place(self, int node, int street) noexcept nogil:
        """Hangs a node and its subtree by a street from a node outside it, or lets it LOOSE, or takes a leaf OUT."""
        self.changes[self.change_count] = Change(node, self.nodes[node].street)
        self.change_count += 1
        self.move(node, street)

    cdef void undo(self) noexcept nogil:
        while self.change_count:
            self.change_count -= 1
            self.move(self.changes[self.change_count].node, self.changes[self.change_count].street)
        self.cost = self.cost_before

    cdef void trim(self, int node) noexcept nogil:
        """Takes out leaves, from this node upwards, that do not pay for the street above them."""
        cdef int above
        while node > 0 and self.sites[node].child < 0 and self.nodes[node].street != OUT:
            above = self.nodes[node].above
            if self.gain(node) > (self.nodes[node].piece.fixed if above >= 0 and self.sites[node].prize else 0):
                return
            self.place(node, OUT)
            node = above

    cdef void remove_subtree(self, int top) noexcept nogil:
        cdef int count = self.list_subtree(top), position
        for position in range(count):
            self.place(self.order[position], LOOSE)
        for position in range(count):
            self.place(self.order[position], OUT)

    cdef void move(self, int index, int street) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        cdef int above = node.above
        if node.street >= 0:
            self.cost -= self.cost_above(index)
            self.unlink(index)
            if self.has_peaks:
                self.carry_peaks(above, node.load, -1)
            else:
                self.carry(above, -node.load.amount)
        elif node.street == OUT:
            self.cost -= self.sites[index].prize
            node.load = self.sites[index].demand
        node.street = street
        if street >= 0:
            self.link(index, street)
            node.piece = self.piece_at(street, node.load)
            self.cost += self.cost_above(index)
            if self.has_peaks:
                self.carry_peaks(node.above, node.load, 1)
            else:
                self.carry(node.above, node.load.amount)
        elif street == OUT:
            self.cost += self.sites[index].prize
        self.steps += 15

    cdef void link(self, int node, int street) noexcept nogil:
        cdef int above = self.streets[street].tail, sibling = self.sites[above].child
        self.nodes[node].above, self.nodes[node].street = above, street
        self.sites[node].next, self.sites[node].previous, self.sites[above].child = sibling, -1, node
        if sibling >= 0:
            self.sites[sibling].previous = node

    cdef void unlink(self, int node) noexcept nogil:
        cdef int after = self.sites[node].next, before = self.sites[node].previous
        if after >= 0:
            self.sites[after].previous = before
        if before >= 0:
            self.sites[before].next = after
        else:
            self.sites[self.nodes[node].above].child = after
        self.nodes[node].above = -1

    cdef void carry(self, int index, double amount) noexcept nogil:
        """Adds to the load of a node and of all those above it."""
        cdef Node* node = &self.nodes[index]
        cdef double unit = 0
        cdef int count = 0
        if amount == 0 or self.is_weightless:
            return
        while node.above >= 0:
            node.load.amount += amount
            if node.piece.low < node.load.amount <= node.piece.high:
                unit += node.piece.unit
            else:
                self.cost -= node.piece.fixed + node.piece.unit * (node.load.amount - amount)
                node.piece = self.piece_at(node.street, node.load)
                self.cost += node.piece.fixed + node.piece.unit * node.load.amount
                count += 4
            node = &self.nodes[node.above]
            count += 1
        node.load.amount += amount
        self.cost += unit * amount
        self.steps += 3 * count

    cdef void carry_peaks(self, int index, Load load, int sign) noexcept nogil:
        """Does what `carry` does, with peaks. A sign of -1 takes away a subtree that is no longer linked."""
        cdef Node* node
        cdef double amount = sign * load.amount, unit = 0
        cdef int count = 0
        while index >= 0 and amount and not self.is_weightless:
            node = &self.nodes[index]
            node.load = self.joined(node.load, load) if sign > 0 else self.without(node.load, load)
            if self.factor != NULL and not node.load.makeup.crowd.largest:
                node.load.makeup.crowd.largest = self.largest_below(index)
            if node.above >= 0:
                if node.piece.low < self.design_flow(node.load) <= node.piece.high:
                    unit += node.piece.unit
                else:
                    self.cost -= node.piece.fixed + node.piece.unit * (node.load.amount - amount)
                    node.piece = self.piece_at(node.street, node.load)
                    self.cost += self.cost_above(index)
                    count += 4
            index, count = node.above, count + 1
        self.cost += unit * amount
        self.steps += 4 * count

    cdef double largest_below(self, int node) noexcept nogil:
        cdef double largest = self.sites[node].demand.makeup.crowd.largest
        cdef int child = self.sites[node].child
        while child >= 0:
            largest, child = max(largest, self.nodes[child].load.makeup.crowd.largest), self.sites[child].next
        self.steps += 5
        return largest

    cdef Piece find_piece(self, int street, Load load) noexcept nogil:
        """Where the design flow alone does not decide the piece, its `low` is infinite, so that it is found afresh."""
        cdef const Scale* scale = &self.scales[street]
        cdef double flow = load.amount if scale.limits_sum else self.design_flow(load)
        cdef int index = self.streets[street].first_piece
        while flow > self.pieces[index].high:
            index += 1
        if self.prices_sums:
            index = self.cheapest_from(index, load.amount)
        cdef Piece piece = self.pieces[index]
        piece.fixed, piece.unit = scale.fixed + scale.length * piece.fixed, scale.unit + scale.length * piece.unit
        if self.is_overload[index]:
            piece.fixed += self.overload_at_all - scale.overload * piece.low * load.amount / flow
            piece.unit += scale.overload
        if scale.limits_sum or self.prices_sums or (self.is_overload[index] and self.has_peaks):
            piece.low = INFINITY
        return piece

    cdef int cheapest_from(self, int index, double amount) noexcept nogil:
        """Among this piece and the wider ones of its curve, the one that carries the amount at the least cost."""
        cdef int best = index
        cdef const Piece* pieces = self.pieces
        while amount > pieces[index].high and not self.is_overload[index + 1]:
            index += 1
            if pieces[index].fixed - pieces[best].fixed < (pieces[best].unit - pieces[index].unit) * amount:
                best = index
        return best
