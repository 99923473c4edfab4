"""Groups customers into nested clusters along a tree, and finds the roads on which each cluster has its own price."""

cimport cython

import numpy as np

from fcnf_core._adjacency cimport Adjacency, adjacency
from fcnf_core._heap cimport Heap, HeapEntry, heap_pop, heap_push
from fcnf_core._memory cimport Arena
from fcnf_core.mincost._shortest import preorder


def nested_clusters(const int[::1] above, const unsigned char[::1] is_customer, double branching):
    """Returns a row for each level, from one cluster for all to one for each customer, with each node's cluster.

    A cluster is a connected part of the tree, and has about `branching` times the customers of one on the next level.
    """
    cdef const int[::1] order = preorder(above)
    cdef int nodes = above.shape[0], position, node, count = np.count_nonzero(is_customer)
    cdef unsigned char[::1] is_top = np.ones(nodes, np.uint8)
    cdef int[::1] held, label
    cdef double size = branching
    levels = [np.arange(nodes, dtype=np.int32)]
    while 2 * size < count:
        held, label = np.array(is_customer, np.int32), np.zeros(nodes, np.int32)
        with nogil:
            for position in range(nodes - 1, -1, -1):
                node = order[position]
                is_top[node] = above[node] <= 0 or is_top[node] and held[node] >= 0.7 * size
                if not is_top[node]:
                    held[above[node]] += held[node]
            for position in range(nodes):
                node = order[position]
                label[node] = node if is_top[node] else label[above[node]]
        levels.append(np.asarray(label))
        size *= branching
    return np.array([np.zeros(nodes, np.int32), *reversed(levels)])


cdef struct Item:
    int road
    int start
    int end
    int customers
    double demand


cdef struct Saved:
    int* place
    int value


def items_on_roads(ends, length, levels, demand, double reach, int room):
    """Gives each cluster a price of its own at the nodes of its window. Elsewhere it shares the outer cluster's price.

    `ends` holds the start and the end of each road in turn. The window of `n` customers grows along the shortest roads
    until it holds `reach * (n + 1)` customers. An item is the customers who share their prices at both ends of
    a road. Price 0 is the root's.

    Returns each item's road, prices at the start and the end, and demand; each price's node; and the price that each
    node's own customers pay there. Returns None if that takes more than `room` items or prices.
    """
    return Windows(ends, length, levels, demand, reach, room).result()


@cython.final
cdef class Windows:
    """Visits the clusters depth first. `price` and `item` hold those of the innermost window at each node and road."""

    cdef Arena arena
    cdef const int[::1] ends, members
    cdef const int[:, ::1] levels
    cdef const double[::1] length, demand
    cdef int[::1] own_price
    cdef Adjacency at_node
    cdef Heap heap
    cdef Saved* saved
    cdef Item* items
    cdef int* price
    cdef int* depth
    cdef int* item
    cdef int* window
    cdef int* node_of
    cdef int saved_count, price_count, item_count, room
    cdef double reach

    def __init__(self, ends, length, levels, demand, double reach, int room):
        cdef Arena arena = Arena()
        cdef int nodes = len(demand), roads = len(length)
        asking = np.flatnonzero(demand)
        self.arena, self.ends, self.length, self.levels, self.demand = arena, ends, length, levels, demand
        self.members = asking[np.lexsort(levels[::-1, asking])].astype(np.int32)
        self.own_price = np.zeros(nodes, np.int32)
        self.reach, self.room, self.price_count = reach, room, 1
        self.at_node = adjacency(arena, nodes, 2 * roads, &self.ends[0])
        self.heap.entries = <HeapEntry*>arena.scratch(2 * roads + nodes, sizeof(HeapEntry))
        self.saved = <Saved*>arena.scratch(len(levels) * <size_t>(2 * nodes + roads), sizeof(Saved))
        self.items, self.node_of = <Item*>arena.scratch(room, sizeof(Item)), <int*>arena.scratch(room + 1, sizeof(int))
        self.price, self.depth, self.window = arena.ints(nodes), arena.ints(nodes), arena.ints(nodes)
        self.item, self.node_of[0] = arena.ints(roads), 0

    def result(self):
        cdef bint fits
        with nogil:
            fits = self.visit(0, 0, self.members.shape[0])
        if not fits:
            return None
        cdef int[:, ::1] columns = np.empty((3, self.item_count), np.int32)
        cdef double[::1] demand = np.empty(self.item_count)
        cdef int index, count = 0
        for index in range(self.item_count):
            if self.items[index].customers:
                columns[0, count], columns[1, count] = self.items[index].road, self.items[index].start
                columns[2, count], demand[count] = self.items[index].end, self.items[index].demand
                count += 1
        node_of = np.array(<int[:self.price_count]>self.node_of)
        return *np.asarray(columns)[:, :count], np.asarray(demand)[:count], node_of, np.asarray(self.own_price)

    cdef bint visit(self, int level, int begin, int end) noexcept nogil:
        """Makes the window and items of the cluster of these members, and then of those within it."""
        cdef int saved = self.saved_count, position, first = begin
        cdef int size = self.grow(level, begin, end)
        if size < 0 or not self.make_items(level, size, begin, end):
            return False
        for position in range(begin, end):
            if level + 1 == self.levels.shape[0]:
                self.own_price[self.members[position]] = self.price[self.members[position]]
            elif position + 1 == end or self.cluster_of(position + 1, level + 1) != self.cluster_of(first, level + 1):
                if not self.visit(level + 1, first, position + 1):
                    return False
                first = position + 1
        while self.saved_count > saved:
            self.saved_count -= 1
            self.saved[self.saved_count].place[0] = self.saved[self.saved_count].value
        return True

    cdef int grow(self, int level, int begin, int end) noexcept nogil:
        """Gives new prices to the outer window's nodes nearest the members. Counts them, or gives -1."""
        cdef int size = 0, position, node, other
        cdef double left = self.reach * (end - begin + 1)
        cdef HeapEntry entry
        self.heap.size = 0
        for position in range(begin, end if level else begin):
            heap_push(&self.heap, -1, self.members[position])
        for node in range(1, 1 if level else self.demand.shape[0]):
            heap_push(&self.heap, 0, node)
        while self.heap.size and (left > 0 or not level):
            entry = heap_pop(&self.heap)
            node = entry.item
            if self.depth[node] != level:
                continue
            if self.price_count > self.room:
                return -1
            self.replace(&self.depth[node], level + 1)
            self.replace(&self.price[node], self.price_count)
            self.node_of[self.price_count], self.window[size] = node, node
            self.price_count, size, left = self.price_count + 1, size + 1, left - (self.demand[node] > 0)
            for position in range(self.at_node.first[node], self.at_node.first[node + 1] if level else 0):
                other = self.ends[self.at_node.items[position] ^ 1]
                if self.depth[other] == level and other:
                    heap_push(&self.heap, max(entry.key, 0) + self.length[self.at_node.items[position] >> 1], other)
        return size

    cdef bint make_items(self, int level, int size, int begin, int end) noexcept nogil:
        """Takes the members out of the outer cluster's item, on each road that touches the window."""
        cdef int index, position, road, node, other
        cdef double demand = 0
        for position in range(begin, end):
            demand += self.demand[self.members[position]]
        for index in range(size):
            node = self.window[index]
            for position in range(self.at_node.first[node], self.at_node.first[node + 1]):
                road, other = self.at_node.items[position] >> 1, self.ends[self.at_node.items[position] ^ 1]
                if self.depth[other] > level and other < node:
                    continue
                if self.item_count == self.room:
                    return False
                if level:
                    self.items[self.item[road]].customers -= end - begin
                    self.items[self.item[road]].demand -= demand
                self.items[self.item_count] = Item(
                    road, self.price[self.ends[2 * road]], self.price[self.ends[2 * road + 1]], end - begin, demand
                )
                self.replace(&self.item[road], self.item_count)
                self.item_count += 1
        return True

    cdef inline int cluster_of(self, int member, int level) noexcept nogil:
        return self.levels[level, self.members[member]]

    cdef inline void replace(self, int* place, int value) noexcept nogil:
        self.saved[self.saved_count] = Saved(place, place[0])
        self.saved_count += 1
        place[0] = value
