"""The primal network simplex on doubles, with a strongly feasible tree and block pricing.

Pivots see only a working set of arcs, held in consecutive slots. When none of those can improve the flow, one
pass over all arcs admits the most promising at each node. The first slots are artificial arcs to an extra root.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from fcnf_core._memory cimport Arena
from fcnf_core.mincost._spanning_tree cimport TreeNode, join_of, rehang, thread

cdef double NOISE = 1e-13  # of the largest potential: a smaller reduced cost is rounding error

cdef enum:
    FULL = -1
    BASIC = 0
    EMPTY = 1
    SPARSE_DEGREE = 5  # with no more arcs per node than this, all are in the working set
    FIRST_CHOICES = 2  # otherwise it starts with this many of the cheapest arcs into and out of each node


@cython.final
cdef class Basis:
    def __init__(
        self,
        const double[::1] supply,
        const int[::1] tail,
        const int[::1] head,
        const double[::1] capacity,
        double tolerance,
    ):
        cdef size_t nodes = supply.shape[0] + 1, slots = nodes + tail.shape[0]
        cdef Arena arena = Arena()
        self.arena, self.supply, self.tail, self.head, self.capacity = arena, supply, tail, head, capacity
        self.root = self.count = self.cursor = supply.shape[0]
        self.tolerance = tolerance
        self.tree.nodes = <TreeNode*>arena.take(nodes, sizeof(TreeNode))
        self.tree.following = arena.ints(nodes)
        self.tree.preceding = arena.ints(nodes)
        self.tree.last = arena.ints(nodes)
        self.potential = arena.doubles(nodes)
        self.excess = arena.doubles(nodes)
        self.choices = <Choice*>arena.take(2 * nodes, sizeof(Choice))
        self.slots = <Slot*>arena.take(slots, sizeof(Slot))
        self.loads = <Load*>arena.take(slots, sizeof(Load))
        self.state = <signed char*>arena.take(slots, 1)
        self.arc_of = arena.ints(slots)
        self.admitted = <char*>arena.take(tail.shape[0], 1)
        self.plant_star()

    def set_costs(self, const double[::1] cost, double prohibitive):
        """Sets the costs per unit. `prohibitive` must exceed the cost of every path."""
        if cost.shape[0] != self.tail.shape[0]:
            raise ValueError("there must be one cost for each arc")
        self.cost, self.prohibitive = cost, prohibitive
        with nogil:
            self.reprice()

    def load(self, const double[::1] flow):
        """Makes the first basis from this flow. Call it once, after `set_costs` and before `advance`."""
        cdef int arc, slot
        if flow.shape[0] != self.tail.shape[0]:
            raise ValueError("there must be one flow for each arc")
        with nogil:
            for arc in range(flow.shape[0]):
                if flow[arc] > self.tolerance:
                    self.admit(arc)
                    self.loads[self.count - 1].flow = min(flow[arc], self.capacity[arc])
                    self.state[self.count - 1] = FULL
            self.plant_star()
            self.price_artificial_arcs()
            self.compute_potentials()
            for slot in range(self.root, self.count):
                if self.loads[slot].flow < self.loads[slot].capacity:
                    self.pivot(slot, self.reduced_cost(slot) < 0)

    def advance(self, long long steps):
        """Pivots for about this many steps. Returns whether the basis is optimal, and the steps taken."""
        cdef bint optimal
        with nogil:
            optimal = self.optimise(steps)
        steps, self.steps = self.steps, 0
        return optimal, steps

    def write_flow(self, double[::1] flow):
        """Fills in a zeroed array, and returns whether the flow meets every supply and demand."""
        cdef bint feasible
        with nogil:
            feasible = self.collect(&flow[0] if flow.shape[0] else NULL)
        return feasible

    def write_potential(self, double[::1] potential):
        cdef int node
        for node in range(self.root):
            potential[node] = self.potential[node]

    def mark_short(self, unsigned char[::1] short_nodes):
        """Marks the nodes that hang from the root by an arc that stands in for missing supply."""
        cdef int node = self.tree.following[self.root]
        cdef TreeNode link
        while node != self.root:
            link = self.tree.nodes[node]
            short_nodes[node] = not link.upward if link.parent == self.root else short_nodes[link.parent]
            node = self.tree.following[node]

    cdef void reprice(self) noexcept nogil:
        """Reads the array of costs again."""
        cdef int slot
        self.price_artificial_arcs()
        for slot in range(self.root, self.count):
            self.slots[slot].cost = self.cost[self.arc_of[slot]]
        self.steps += self.count + self.cost.shape[0] // 2

    cdef bint optimise(self, long long steps) noexcept nogil:
        cdef int slot
        if not self.seeded:
            self.seed_working_set()
        self.compute_potentials()
        steps += self.steps + 20 * <long long>self.root
        while self.steps < steps:
            slot = self.find_entering()
            if slot >= 0:
                self.pivot(slot, self.state[slot] == EMPTY)
                continue
            self.compute_potentials()
            if self.admit_best(-self.noise) == 0 and self.find_entering() < 0:
                return True
        return False

    cdef bint collect(self, double* flow) noexcept nogil:
        cdef bint feasible = self.recompute_tree_flows()
        cdef int slot
        for slot in range(self.root, self.count):
            if self.loads[slot].flow > 0:
                flow[self.arc_of[slot]] = self.loads[slot].flow
        return feasible

    cdef void plant_star(self) noexcept nogil:
        """Hangs every node from the root by an artificial arc that carries the node's excess."""
        cdef int node, root = self.root
        cdef bint upward
        self.compute_excess()
        for node in range(root):
            upward = self.excess[node] >= -self.tolerance
            self.slots[node] = Slot(node, root, 0) if upward else Slot(root, node, 0)
            self.loads[node].capacity = INFINITY
            self.set_flow(node, fabs(self.excess[node]))
            self.tree.nodes[node] = TreeNode(root, node, 1, upward)
            self.tree.last[node] = node
            thread(&self.tree, node, node + 1)
        self.tree.nodes[root] = TreeNode(-1, -1, root + 1, False)
        self.tree.last[root] = max(root - 1, 0)
        thread(&self.tree, root, 0)

    cdef void price_artificial_arcs(self) noexcept nogil:
        cdef int slot
        for slot in range(self.root):
            self.slots[slot].cost = self.prohibitive if self.slots[slot].tail == self.root else 0

    cdef void compute_excess(self) noexcept nogil:
        """Finds the excess that the supplies and the arcs outside the tree leave at each node."""
        cdef int node, slot
        for node in range(self.root):
            self.excess[node] = self.supply[node]
        for slot in range(self.root, self.count):
            if self.state[slot] == FULL:
                self.excess[self.slots[slot].tail] -= self.loads[slot].flow
                self.excess[self.slots[slot].head] += self.loads[slot].flow

    cdef bint recompute_tree_flows(self) noexcept nogil:
        """Rids the flow of the rounding error of past pivots. Returns whether the artificial arcs are empty."""
        cdef int node = self.tree.preceding[self.root]
        cdef bint feasible = True
        cdef TreeNode link
        self.compute_excess()
        while node != self.root:
            link = self.tree.nodes[node]
            self.set_flow(link.slot, self.excess[node] if link.upward else -self.excess[node])
            self.excess[link.parent] += self.excess[node]
            if link.parent == self.root and fabs(self.excess[node]) > 8 * self.tolerance:
                feasible = False
            node = self.tree.preceding[node]
        return feasible

    cdef void compute_potentials(self) noexcept nogil:
        cdef int node = self.tree.following[self.root]
        cdef double largest = 0, cost
        cdef TreeNode link
        self.potential[self.root] = 0
        while node != self.root:
            link = self.tree.nodes[node]
            cost = self.slots[link.slot].cost
            self.potential[node] = self.potential[link.parent] + (-cost if link.upward else cost)
            largest = max(largest, fabs(self.potential[node]))
            node = self.tree.following[node]
        self.noise = NOISE * largest
        self.steps += 3 * self.root

    cdef void seed_working_set(self) noexcept nogil:
        cdef int arc, node, _
        self.seeded = True
        if self.tail.shape[0] <= SPARSE_DEGREE * <long long>self.root:
            for arc in range(self.tail.shape[0]):
                self.admit(arc)
            return
        for node in range(self.root):
            self.potential[node] = 0
        for _ in range(FIRST_CHOICES):
            self.admit_best(INFINITY)

    cdef inline void admit(self, int arc) noexcept nogil:
        if self.admitted[arc]:
            return
        self.admitted[arc] = True
        self.slots[self.count] = Slot(self.tail[arc], self.head[arc], self.cost[arc])
        self.loads[self.count] = Load(0, self.capacity[arc])
        self.state[self.count] = EMPTY
        self.arc_of[self.count] = arc
        self.count += 1

    cdef int admit_best(self, double below) noexcept nogil:
        """Admits each node's best outside arc in and out, if its reduced cost is below this. Returns how many."""
        cdef int arc, choice, before = self.count, arcs = self.tail.shape[0]
        if self.count - self.root == arcs:
            return 0
        cdef const int* tail = &self.tail[0]
        cdef const int* head = &self.head[0]
        cdef const double* cost = &self.cost[0]
        cdef const double* potential = self.potential
        cdef Choice* leaving = self.choices
        cdef Choice* entering = self.choices + self.root
        cdef double reduced
        for choice in range(2 * self.root):
            self.choices[choice] = Choice(below, -1)
        for arc in range(arcs):
            reduced = cost[arc] + potential[tail[arc]] - potential[head[arc]]
            if reduced < below and not self.admitted[arc]:
                if reduced < leaving[tail[arc]].reduced_cost:
                    leaving[tail[arc]] = Choice(reduced, arc)
                if reduced < entering[head[arc]].reduced_cost:
                    entering[head[arc]] = Choice(reduced, arc)
        for choice in range(2 * self.root):
            if self.choices[choice].arc >= 0:
                self.admit(self.choices[choice].arc)
        self.steps += arcs + 2 * self.root
        return self.count - before

    cdef inline double reduced_cost(self, int slot) noexcept nogil:
        return self.slots[slot].cost + self.potential[self.slots[slot].tail] - self.potential[self.slots[slot].head]

    cdef int find_entering(self) noexcept nogil:
        """Returns the most violating slot of the first block that has one, or -1."""
        cdef int unseen = self.count - self.root, block = max(<int>sqrt(unseen), 16), best = -1, slot, end
        cdef double least = -self.noise, violation
        while unseen > 0 and best < 0:
            if self.cursor == self.count:
                self.cursor = self.root
            end = min(self.cursor + block, self.count)
            for slot in range(self.cursor, end):
                violation = self.state[slot] * self.reduced_cost(slot)
                if violation < least:
                    least, best = violation, slot
            unseen -= end - self.cursor
            self.steps += end - self.cursor
            self.cursor = end
        return best

    cdef inline double room(self, int slot, bint forward) noexcept nogil:
        return self.loads[slot].capacity - self.loads[slot].flow if forward else self.loads[slot].flow

    cdef inline void set_flow(self, int slot, double flow) noexcept nogil:
        if flow <= self.tolerance:
            flow = 0
        elif flow >= self.loads[slot].capacity - self.tolerance:
            flow = self.loads[slot].capacity
        self.loads[slot].flow = flow

    cdef void pivot(self, int entering, bint forward) noexcept nogil:
        """Pushes flow round the slot's cycle. The last arc to block it, going round from the join, leaves."""
        cdef int source = self.slots[entering].tail if forward else self.slots[entering].head
        cdef int target = self.slots[entering].head if forward else self.slots[entering].tail
        cdef int join = join_of(&self.tree, source, target), top = -1, node = source
        cdef TreeNode* nodes = self.tree.nodes
        cdef double amount = self.room(entering, forward), room
        cdef bint above_source = False
        while node != join:
            room = self.room(nodes[node].slot, not nodes[node].upward)
            if room < amount - self.tolerance:
                amount, top, above_source = room, node, True
            node = nodes[node].parent
            self.steps += 8
        node = target
        while node != join:
            room = self.room(nodes[node].slot, nodes[node].upward)
            if room <= amount + self.tolerance:
                amount, top, above_source = room, node, False
            node = nodes[node].parent
            self.steps += 8
        if amount > 0:
            self.set_flow(entering, self.loads[entering].flow + (amount if forward else -amount))
            self.push_up(source, join, -amount)
            self.push_up(target, join, amount)
        if top < 0:
            self.state[entering] = FULL if forward else EMPTY
        elif above_source:
            self.exchange(entering, top, source, target, join)
        else:
            self.exchange(entering, top, target, source, join)

    cdef inline void push_up(self, int node, int join, double amount) noexcept nogil:
        cdef TreeNode link
        while node != join:
            link = self.tree.nodes[node]
            self.set_flow(link.slot, self.loads[link.slot].flow + (amount if link.upward else -amount))
            node = link.parent

    cdef void exchange(self, int entering, int top, int inside, int outside, int join) noexcept nogil:
        """Swaps the arc above `top` for the entering one, and shifts the potentials on the smaller side."""
        cdef int leaving = self.tree.nodes[top].slot, size = self.tree.nodes[top].size, node = inside, _
        cdef bint upward = self.slots[entering].tail == inside
        cdef double shift = -self.reduced_cost(entering) if upward else self.reduced_cost(entering)
        cdef double* potential = self.potential
        cdef const int* following = self.tree.following
        self.state[leaving] = FULL if self.loads[leaving].flow > 0 else EMPTY
        self.state[entering] = BASIC
        rehang(&self.tree, top, inside, outside, entering, upward, join)
        if 2 * size > self.root:
            node, size, shift = following[self.tree.last[inside]], self.root + 1 - size, -shift
        for _ in range(size):
            potential[node] += shift
            node = following[node]
        self.noise = max(self.noise, NOISE * fabs(shift))
        self.steps += 30 + size
