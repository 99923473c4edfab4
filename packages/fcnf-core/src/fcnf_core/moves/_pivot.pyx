"""The pivot move: push flow round the cycle that an arc closes in a spanning tree, at the true cost."""

cimport cython
from libc.math cimport INFINITY

from fcnf_core._random cimport random_below
from fcnf_core.moves._chain cimport Arc, Chain

cdef enum:
    DOWN = 0
    UP = 1


cdef struct Passage:  # of flow over the arc between a node and its parent, in one direction
    double room
    double unit
    double opening  # paid if any flow passes
    double closing  # saved if the room is used up


cdef struct Node:
    int parent
    int size


@cython.final
cdef class Pivots(Chain):
    """Arcs outside the tree are empty or full. The forest hangs from an extra root, by no arcs."""

    cdef Node* nodes
    cdef Passage* passages
    cdef int* parent_arc
    cdef int* outside  # the arcs that are not in the tree
    cdef int outside_count, cursor

    def __init__(self, network, flow, seed, rebate=0):
        super().__init__(network, flow, seed, rebate)
        self.nodes = <Node*>self.arena.take(self.node_count + 1, sizeof(Node))
        self.passages = <Passage*>self.arena.take(2 * self.node_count + 2, sizeof(Passage))
        self.parent_arc = self.arena.ints(self.node_count)
        self.outside = self.arena.ints(self.arc_count)
        with nogil:
            self.grow_tree()

    cdef void grow_tree(self) noexcept nogil:
        """Builds the tree from the partly used arcs first.

        Costs are concave, so one way round their cycles never loses.
        """
        cdef int node, index, root = self.node_count
        cdef Arc* arc
        for node in range(root):
            self.nodes[node] = Node(root, 1)
            self.parent_arc[node] = -1
        self.nodes[root] = Node(root, root + 1)
        for index in range(self.arc_count):
            self.outside[index] = index
        self.outside_count = self.arc_count
        for index in range(self.arc_count - 1, -1, -1):
            arc = &self.arcs[self.outside[index]]
            if 0 < arc.flow < arc.capacity and not self.link_trees(index):
                if not self.pivot(index, True, 0):
                    self.pivot(index, False, INFINITY)
        for index in range(self.outside_count - 1, -1, -1):
            self.link_trees(index)

    cdef bint link_trees(self, int position) noexcept nogil:
        """Makes an outside arc a tree arc if its ends lie in different trees."""
        cdef int index = self.outside[position], root = self.node_count
        cdef int small = self.arcs[index].tail, large = self.arcs[index].head
        cdef int small_top = self.top_of(small), large_top = self.top_of(large)
        if small_top == large_top:
            return False
        if self.nodes[small_top].size > self.nodes[large_top].size:
            small, large, small_top = large, small, large_top
        self.rehang(small_top, small, large, index, root)
        self.outside_count -= 1
        self.outside[position] = self.outside[self.outside_count]
        return True

    cdef inline int top_of(self, int node) noexcept nogil:
        while self.nodes[node].parent != self.node_count:
            node = self.nodes[node].parent
            self.steps += 2
        return node

    cdef void move(self) noexcept nogil:
        self.steps += 30
        if self.outside_count == 0:
            return
        self.cursor = self.cursor + 1 if self.cursor + 1 < self.outside_count else 0
        self.pivot(self.cursor, self.arcs[self.outside[self.cursor]].flow == 0, self.allowance())

    cdef inline bint pivot(self, int position, bint forward, double allowed) noexcept nogil:
        """Pivots on an outside arc if that costs no more than `allowed`."""
        cdef Arc* arc = &self.arcs[self.outside[position]]
        cdef Passage total = self.passage_over(arc, forward)
        cdef const Node* nodes = self.nodes
        cdef const Passage* step
        cdef int source = arc.tail if forward else arc.head, target = arc.head if forward else arc.tail
        cdef int blocking = -1, length = 0, index
        cdef double tolerance = self.tolerance, change
        cdef bint up
        while source != target:
            up = nodes[target].size < nodes[source].size
            index = 2 * target + UP if up else 2 * source + DOWN
            step = &self.passages[index]
            target, source = (nodes[target].parent if up else target), (source if up else nodes[source].parent)
            total.unit += step.unit
            total.opening += step.opening
            length += 1
            if step.room <= total.room + tolerance:
                if step.room == 0:
                    self.steps += 6 * length
                    self.trade_idle_arcs(position, forward, index, allowed)
                    return True
                if step.room < total.room - tolerance:
                    total.room, total.closing, blocking = step.room, step.closing, index
                else:
                    total.closing += step.closing
                    blocking = index if random_below(&self.random, 2) else blocking
        self.steps += 6 * length
        change = total.room * total.unit + total.opening - total.closing
        if change > allowed:
            return False
        self.push(position, forward, total.room, source)
        if blocking >= 0:
            self.exchange(position, forward, blocking, source)
        self.steps += 40 + 25 * length
        self.accept()
        return True

    cdef void trade_idle_arcs(self, int position, bint forward, int blocking, double allowed) noexcept nogil:
        """Makes a degenerate pivot, which changes only the tree. It favours empty arcs that are cheap to open."""
        cdef Arc* entering = &self.arcs[self.outside[position]]
        cdef Arc* leaving = &self.arcs[self.parent_arc[blocking >> 1]]
        cdef double change = entering.fixed * (entering.flow == 0) - leaving.fixed * (leaving.flow == 0)
        if change > allowed / 2:
            return
        cdef int first = entering.tail, second = entering.head
        while first != second:
            if self.nodes[first].size < self.nodes[second].size:
                first = self.nodes[first].parent
            else:
                second = self.nodes[second].parent
            self.steps += 12
        self.steps += 40
        self.exchange(position, forward, blocking, first)

    cdef void push(self, int position, bint forward, double amount, int join) noexcept nogil:
        cdef int index = self.outside[position]
        cdef double along = amount if forward else -amount
        self.set_flow(index, self.arcs[index].flow + along)
        self.push_up(self.arcs[index].head, join, along)
        self.push_up(self.arcs[index].tail, join, -along)

    cdef inline void push_up(self, int node, int join, double amount) noexcept nogil:
        cdef int index
        while node != join:
            index = self.parent_arc[node]
            self.set_flow(index, self.arcs[index].flow + (amount if self.arcs[index].tail == node else -amount))
            self.describe(node)
            node = self.nodes[node].parent

    cdef void exchange(self, int position, bint forward, int blocking, int join) noexcept nogil:
        cdef int index = self.outside[position], top = blocking >> 1
        cdef int inside = self.arcs[index].head, onto = self.arcs[index].tail
        if (blocking & 1 == UP) != forward:
            inside, onto = onto, inside
        self.outside[position] = self.parent_arc[top]
        self.rehang(top, inside, onto, index, join)

    cdef void rehang(self, int top, int node, int onto, int index, int join) noexcept nogil:
        """Cuts off the subtree of `top`, and hangs it from `onto` by an arc at `node`."""
        cdef int total = self.nodes[top].size, size = total, old_arc
        cdef Node old
        self.grow(self.nodes[top].parent, join, -total)
        self.grow(onto, join, total)
        while True:
            old, old_arc = self.nodes[node], self.parent_arc[node]
            self.nodes[node], self.parent_arc[node] = Node(onto, size), index
            self.describe(node)
            if node == top:
                return
            onto, index, size, node = node, old_arc, total - old.size, old.parent

    cdef inline void grow(self, int node, int join, int size) noexcept nogil:
        while node != join:
            self.nodes[node].size += size
            node = self.nodes[node].parent

    cdef inline void describe(self, int node) noexcept nogil:
        cdef Arc* arc = &self.arcs[self.parent_arc[node]]
        self.passages[2 * node + (arc.tail == node)] = self.passage_over(arc, True)
        self.passages[2 * node + (arc.tail != node)] = self.passage_over(arc, False)

    cdef inline Passage passage_over(self, const Arc* arc, bint forward) noexcept nogil:
        if forward:
            return Passage(arc.capacity - arc.flow, arc.unit, self.charge(arc) if arc.flow == 0 else 0, 0)
        return Passage(arc.flow, -arc.unit, 0, self.charge(arc))
