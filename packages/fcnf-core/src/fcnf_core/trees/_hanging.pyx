"""The cheapest way to hang a loose subtree back: by a path into any of its nodes, with its streets turned to suit."""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t

from fcnf_core._heap cimport HeapEntry, heap_pop, heap_push
from fcnf_core._random cimport random_unit
from fcnf_core.trees._tree cimport LOOSE, OUT, Load, Node, Street, Tree


cdef class Hanging(Tree):
    def __init__(self, streets):
        super().__init__(streets)
        self.labels = <Label*>self.arena.take(self.node_count, sizeof(Label))
        self.heap.entries = <HeapEntry*>self.arena.scratch(self.street_count + 1, sizeof(HeapEntry))
        self.trail, self.weights = self.arena.ints(self.node_count), self.arena.doubles(self.street_count)
        self.inflation = 1

    def connect(self, const int[::1] nodes, const double[::1] fixed_cost, const double[::1] inflation, long long steps):
        """Hangs each of these nodes that is left out, as if the streets had these fixed costs.

        A node's demand counts `inflation` times. With an inflation of 0 it is hung blindly, whatever its load will cost
        on the way to the root, which is much faster in a deep tree. Such nodes must come last, and the tree's loads and
        cost are wrong until the last of them has been dealt with.

        Stops after about this many steps, and returns the number of nodes that it has dealt with.
        """
        cdef int street, count = 0
        cdef bint was_weightless = self.is_weightless
        with nogil:
            for street in range(self.street_count):
                self.weights[street] = fixed_cost[street] - self.streets[street].piece.fixed
            self.is_weighted, self.may_join, self.barred, self.noise = True, False, -1, 0
            steps += self.steps + self.street_count
            while count < nodes.shape[0] and self.steps < steps:
                if self.nodes[nodes[count]].street == OUT:
                    self.inflation, self.is_blind = max(inflation[count], 1), inflation[count] == 0
                    self.is_weightless |= self.is_blind
                    self.begin()
                    self.place(nodes[count], LOOSE)
                    if not self.hang(nodes[count], 0, -1, INFINITY):
                        self.undo()
                count += 1
            if count == nodes.shape[0] and count and inflation[count - 1] == 0:
                self.recount()
            self.is_weighted, self.is_blind, self.is_weightless, self.inflation = False, False, was_weightless, 1
        return count

    cdef bint hang(self, int top, int reach, int through, double limit) noexcept nogil:
        """Tries the top's `reach` nearest nodes as the new top, and those on the way down to `through`.

        Gives up if that would cost more than the limit. With a reach, optional customers may be left out instead.
        """
        cdef HeapEntry entry
        cdef int position, count
        self.stamp += 1
        self.loose, self.anchor, self.heap.size = top, -1, 0
        self.load = self.inflated(self.nodes[top].load, self.inflation)
        count = self.list_entries(reach, through)
        cdef double leaving = self.cost_of_leaving(count) if count <= reach else INFINITY
        self.best = min(limit, leaving)
        for position in range(count):
            self.expand(self.order[position])
        while self.heap.size and self.heap.entries[0].key < self.best:
            entry = heap_pop(&self.heap)
            if entry.key == self.labels[entry.item].cost + self.load.amount * self.sites[entry.item].distance:
                self.expand(entry.item)
            self.steps += 30
        if self.anchor >= 0:
            self.attach()
        elif leaving < limit:
            self.remove_subtree(top)
        return self.anchor >= 0 or leaving < limit

    cdef int list_entries(self, int reach, int through) noexcept nogil:
        """Labels nodes with the cost of turning the subtree round to them, and lists them in `order`."""
        cdef int count = 1, position = 0, child, length = 0
        self.order[0] = self.loose
        self.labels[self.loose] = Label(0, self.stamp, INSIDE)
        while through >= 0 and self.nodes[through].above >= 0:
            self.trail[length], length, through = through, length + 1, self.nodes[through].above
        while through == self.loose and length and self.enter(self.trail[length - 1]):
            length -= 1
            self.order[count], count = self.trail[length], count + 1
        reach += count - 1
        while position < count:
            child = self.sites[self.order[position]].child
            while child >= 0:
                if count > reach:
                    return count
                if self.labels[child].stamp != self.stamp and self.enter(child):
                    self.order[count], count = child, count + 1
                child = self.sites[child].next
            position += 1
        return count

    cdef bint enter(self, int index) noexcept nogil:
        cdef Node* node = &self.nodes[index]
        cdef int twin = self.streets[node.street].twin
        self.steps += 10
        if twin < 0:
            return False
        cdef double turning = self.cost_at(twin, self.without(self.load, node.load)) - self.cost_above(index)
        self.labels[index] = Label(self.labels[node.above].cost + turning, self.stamp, INSIDE)
        return True

    cdef double cost_of_leaving(self, int count) noexcept nogil:
        """Of leaving out the loose subtree, if the listed nodes are all of it and none is required."""
        cdef double cost = 0
        cdef int position, node, children = 0, child
        for position in range(count):
            node = self.order[position]
            if self.sites[node].required:
                return INFINITY
            cost += self.sites[node].prize - (self.cost_above(node) if position else 0)
            child = self.sites[node].child
            while child >= 0:
                children, child = children + 1, self.sites[child].next
        return cost if children == count - 1 else INFINITY

    cdef void expand(self, int node) noexcept nogil:
        cdef int index, tail
        cdef double cost, here = self.labels[node].cost
        cdef Street* street
        cdef Label* label
        cdef uint64_t state
        for index in range(self.first[node], self.first[node + 1]):
            street = &self.streets[index]
            tail, label = street.tail, &self.labels[street.tail]
            self.steps += 6
            if label.stamp == self.stamp and BARRED <= label.way < 0 or index == self.barred:
                continue
            cost = self.cost_at(index, self.load) + (self.weights[index] if self.is_weighted else 0)
            if self.noise:
                state = self.salt + tail + node
                cost += self.noise * street.piece.fixed * (random_unit(&state) - 0.5)
            if self.nodes[tail].street == OUT:
                if self.sites[tail].prize and not self.is_weighted:
                    cost -= min(max(self.gain(tail), 0), 0.95 * min(cost, street.piece.fixed))
                cost += here
                if cost + self.load.amount * self.sites[tail].distance < self.best:
                    if label.stamp != self.stamp or cost < label.cost - 1e-12 * abs(cost):
                        if self.heap.size < self.street_count:
                            label[0] = Label(cost, self.stamp, index)
                            heap_push(&self.heap, cost + self.load.amount * self.sites[tail].distance, tail)
            elif here + cost + self.load.amount * self.sites[tail].distance < self.best:
                self.climb(tail)
                if label.way == ANCHOR and here + cost + label.cost < self.best:
                    self.best, self.anchor, self.anchor_street = here + cost + label.cost, tail, index

    cdef void climb(self, int index) noexcept nogil:
        """Labels a node of any subtree, and those above it, with what it would cost to bring the load there."""
        cdef int length = 0
        cdef Node* node
        cdef Load load
        while self.labels[index].stamp != self.stamp and self.nodes[index].above >= 0 and not self.is_blind:
            self.trail[length], length, index = index, length + 1, self.nodes[index].above
        if self.labels[index].stamp != self.stamp:
            self.labels[index] = Label(self.load.amount * self.sites[index].distance, self.stamp, BARRED)
            if index == 0 or self.may_join or self.is_blind:
                self.labels[index].way = ANCHOR
        cdef Label label = self.labels[index]
        label.way = ANCHOR if label.way == ANCHOR else BARRED
        self.steps += 5 * length
        while length:
            length -= 1
            node = &self.nodes[self.trail[length]]
            load = self.joined(node.load, self.load)
            if node.piece.low < self.design_flow(load) <= node.piece.high:
                label.cost += node.piece.unit * self.load.amount
            else:
                label.cost += self.cost_at(node.street, load) - self.cost_above(self.trail[length])
            self.labels[self.trail[length]] = label

    cdef void attach(self) noexcept nogil:
        """Lays the path that was found, from the bottom up, so that only its last street carries a load far."""
        cdef int length = 1, turned, node = self.streets[self.anchor_street].head, position
        self.trail[0] = self.anchor_street
        while self.labels[node].way >= 0:
            self.trail[length], length = self.labels[node].way, length + 1
            node = self.streets[self.labels[node].way].head
        turned = length
        while node != self.loose:
            self.trail[length], length = self.streets[self.nodes[node].street].twin, length + 1
            node = self.nodes[node].above
        for position in range(length - 1, turned - 1, -1):
            self.place(self.streets[self.trail[position]].tail, LOOSE)
        for position in range(1, turned):
            self.place(self.streets[self.trail[position]].tail, LOOSE)
        for position in range(length - 1, -1, -1):
            self.place(self.streets[self.trail[position]].head, self.trail[position])
        if turned < length:
            self.trim(self.loose)
