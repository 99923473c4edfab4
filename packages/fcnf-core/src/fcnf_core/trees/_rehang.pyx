"""Simulated annealing on a tree. Each move cuts some subtrees loose, and hangs them back one by one."""

cimport cython
from libc.math cimport INFINITY, log, sqrt
from libc.stdint cimport uint64_t

from fcnf_core._random cimport random_below, random_bits, random_unit
from fcnf_core.trees._hanging cimport Hanging
from fcnf_core.trees._tree cimport LOOSE, OUT, Node

cdef enum:
    MOST_LOOSE = 10
    MOST_WALK = 12
    SCATTER = 256  # moves sweep over the nodes, this far ahead of a cursor, so that what they read is in the cache


@cython.final
cdef class Rehangs(Hanging):
    """`settings` is a `RehangSettings`."""

    cdef uint64_t random
    cdef int tops[MOST_LOOSE]
    cdef int top_count, inserted, cursor
    cdef double temperature, exchanges, shortcuts, spread, insertion, path_noise, least_reach, scale, locality

    def __init__(self, streets, settings, uint64_t seed):
        super().__init__(streets)
        self.random, self.exchanges, self.shortcuts = seed, settings.exchanges, settings.shortcuts
        self.spread, self.insertion, self.path_noise = settings.spread, settings.insertion, settings.noise
        self.least_reach, self.locality = settings.reach, settings.locality

    def advance(self, long long steps, double temperature, double scale):
        """Tries moves for about this many steps. The temperature is a share of `scale`, a typical cost."""
        self.temperature, self.scale = temperature, scale
        steps += self.steps
        with nogil:
            while self.steps < steps and self.node_count > 1:
                self.try_move()

    cdef void try_move(self) noexcept nogil:
        self.cursor = (self.cursor + random_below(&self.random, 4)) % (self.node_count - 1)
        cdef int node = 1 + (self.cursor + random_below(&self.random, SCATTER)) % (self.node_count - 1)
        cdef double kind = random_unit(&self.random)
        self.steps += 12
        if self.nodes[node].street == OUT and self.gain(node) <= 0:
            return
        self.begin()
        self.top_count, self.barred, self.noise, self.may_join, self.inserted = 0, -1, 0, False, -1
        if self.nodes[node].street == OUT:
            self.add_customer(node, kind)
        elif kind < self.shortcuts:
            self.shortcut(node)
        elif not self.is_key(node):
            return
        elif kind < self.shortcuts + self.exchanges:
            self.exchange(node)
        else:
            self.dissolve(node)
        self.steps += 60

    cdef void exchange(self, int node) noexcept nogil:
        """Replaces the path above a node."""
        self.barred = self.nodes[node].street
        self.cut(node)
        self.repair(-1)

    cdef void shortcut(self, int node) noexcept nogil:
        """Finds another part of the tree next to a node, and cuts the cycle through both where that looks best."""
        cdef int other = self.neighbour_in_tree(node), top
        if other < 0 or other == self.nodes[node].above or self.nodes[other].above == node:
            return
        top = self.best_cut(node, other, self.common_ancestor(node, other))
        if top >= 0:
            self.barred = self.nodes[top].street
            self.cut(top)
            self.repair(node)

    cdef void dissolve(self, int node) noexcept nogil:
        """Cuts every path at a node, and perhaps more nearby."""
        cdef int other = node
        self.cut_around(node)
        while self.chance(self.spread) and self.top_count < MOST_LOOSE - 4:
            other = self.neighbour_in_tree(other)
            if other <= 0:
                break
            if self.chance(0.5):
                self.cut_around(self.key_below(other))
            else:
                self.cut(other)
        if self.chance(self.insertion):
            self.insert_near(node)
        self.noise, self.salt = self.path_noise * random_unit(&self.random), random_bits(&self.random)
        self.may_join = self.chance(0.7)
        self.repair(-1)

    cdef void add_customer(self, int node, double kind) noexcept nogil:
        cdef int other = self.neighbour_in_tree(node) if kind < 0.5 else -1
        if other > 0:
            self.cut(other)
        self.place(node, LOOSE)
        self.tops[self.top_count], self.top_count = node, self.top_count + 1
        self.may_join = True
        self.repair(-1)

    cdef void cut(self, int node) noexcept nogil:
        """Lets a subtree loose, and takes out the path that served it alone."""
        cdef int above = self.nodes[node].above
        if above >= 0 and self.top_count < MOST_LOOSE - 1:
            self.place(node, LOOSE)
            self.trim(above)
            self.tops[self.top_count], self.top_count = node, self.top_count + 1

    cdef void cut_around(self, int node) noexcept nogil:
        cdef int _
        self.cut(node)
        for _ in range(4):
            if self.sites[node].child >= 0:
                self.cut(self.sites[node].child)

    cdef void insert_near(self, int node) noexcept nogil:
        cdef int _
        for _ in range(1 + random_below(&self.random, MOST_WALK)):
            node = self.any_neighbour(node)
        if self.nodes[node].street == OUT:
            self.inserted = node

    cdef void repair(self, int through) noexcept nogil:
        """Hangs the loose subtrees in random order, and keeps the result by the Metropolis rule."""
        cdef int position, other, top
        cdef double limit
        for position in range(self.top_count):
            other = random_below(&self.random, position + 1)
            top, self.tops[position] = self.shed(self.tops[position]), self.tops[other]
            self.tops[other] = top
        limit = self.cost_before + self.allowance()
        if self.inserted >= 0 and self.nodes[self.inserted].street == OUT:
            self.place(self.inserted, LOOSE)
            self.tops[self.top_count], self.top_count = self.inserted, self.top_count + 1
            self.may_join = True
        for position in range(self.top_count):
            top = self.tops[position]
            if self.nodes[top].street == LOOSE:
                top = self.tops[position] = self.shed(top)
            if self.nodes[top].street == LOOSE:
                if not self.hang(top, self.any_reach(), through, limit - self.cost - self.owed(position + 1)):
                    self.undo()
                    return
        if self.inserted >= 0:
            self.trim(self.inserted)
        if self.cost > limit:
            self.undo()

    cdef double allowance(self) noexcept nogil:
        """Follows the fixed costs that the move has freed, as well as the typical ones."""
        cdef double freed = 0
        cdef size_t position
        for position in range(self.change_count):
            if self.changes[position].street >= 0:
                freed += self.streets[self.changes[position].street].piece.fixed
        freed /= max(self.top_count, 1)
        cdef double scale = self.scale * (freed / self.scale) ** self.locality
        return -self.temperature * scale * log(random_unit(&self.random)) + 1e-13 * self.cost_before

    cdef double owed(self, int first) noexcept nogil:
        """The least unit costs of the subtrees that are still loose."""
        cdef double cost = 0
        cdef int position
        for position in range(first, self.top_count):
            if self.nodes[self.tops[position]].street == LOOSE and self.sites[self.tops[position]].required:
                cost += self.nodes[self.tops[position]].load.amount * self.sites[self.tops[position]].distance
        return 0.9 * cost

    cdef int shed(self, int top) noexcept nogil:
        """Takes out the top of a loose subtree for as long as it is only a path, and returns the new top."""
        cdef int child
        while self.nodes[top].street == LOOSE and not self.sites[top].required:
            child = self.sites[top].child
            if child < 0:
                self.trim(top)
                break
            if self.sites[child].next >= 0 or self.gain(top) > self.nodes[child].piece.fixed:
                break
            self.place(child, LOOSE)
            self.place(top, OUT)
            top = child
        return top

    cdef int common_ancestor(self, int one, int other) noexcept nogil:
        self.stamp += 1
        while True:
            if one >= 0:
                if self.labels[one].stamp == self.stamp:
                    return one
                self.labels[one].stamp, one = self.stamp, self.nodes[one].above
            one, other = other, one
            self.steps += 4

    cdef int best_cut(self, int node, int other, int ancestor) noexcept nogil:
        """The node between this one and the ancestor that it would pay best to feed from `other`, by a noisy guess."""
        cdef double longer = 0, turned = 0, freed = 0, best_saving = -INFINITY, saving
        cdef int walker = node, best = -1, key = node
        cdef Node* here
        while other != ancestor:
            longer, other = longer + self.nodes[other].piece.unit, self.nodes[other].above
        while walker != ancestor:
            longer, walker = longer - self.nodes[walker].piece.unit, self.nodes[walker].above
        while node != ancestor:
            here = &self.nodes[node]
            freed += here.piece.fixed
            if here.above == ancestor or self.is_key(here.above):
                saving = freed * (0.3 + random_unit(&self.random)) - self.nodes[key].load.amount * longer + 2 * turned
                if saving > best_saving:
                    best_saving, best = saving, key
                while key != here.above:
                    longer += 2 * self.nodes[key].piece.unit
                    turned += self.nodes[key].piece.unit * self.nodes[key].load.amount
                    key = self.nodes[key].above
                freed = 0
            if self.streets[here.street].twin < 0 and freed == 0:
                break
            node = here.above
            self.steps += 15
        return best

    cdef inline bint is_key(self, int node) noexcept nogil:
        """Whether a node of the tree is more than a point on a path."""
        cdef int child = self.sites[node].child
        return self.sites[node].required or self.sites[node].prize > 0 or child < 0 or self.sites[child].next >= 0

    cdef int key_below(self, int node) noexcept nogil:
        while not self.is_key(node):
            node = self.sites[node].child
        return node

    cdef int neighbour_in_tree(self, int node) noexcept nogil:
        """The first other node of any subtree on a random walk, or -1."""
        cdef int walker = node, _
        for _ in range(MOST_WALK):
            walker = self.any_neighbour(walker)
            if self.nodes[walker].street != OUT and walker != node:
                return walker
        return -1

    cdef inline int any_neighbour(self, int node) noexcept nogil:
        cdef int count = self.first[node + 1] - self.first[node]
        self.steps += 10
        return self.streets[self.first[node] + random_below(&self.random, count)].tail if count else node

    cdef inline int any_reach(self) noexcept nogil:
        """Mostly short, and now and then long."""
        return <int>(self.least_reach / sqrt(random_unit(&self.random) + 1e-6))

    cdef inline bint chance(self, double probability) noexcept nogil:
        return random_unit(&self.random) <= probability
