"""Which of a tree's optional customers to serve, where sizes and plants make that a knapsack problem.

Each subtree has a list of the loads that it might take, each with its best profit. The lists are merged from the leaves
upwards, as Nemhauser and Ullmann (1969) merge them for items. Long lists are thinned, so the choice is near the best.
Under a limit the lists are of what the subtree adds to the limit's total. Either amount is called a state's weight.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memcpy

import numpy as np

from fcnf_core._memory cimport Arena
from fcnf_core.mincost._shortest import preorder
from fcnf_core.trees._tree cimport Load, Tree

cdef enum:
    NOTHING = -1  # the choice of no node. Node v alone is -2 - v, and any other choice is a place in `unions`.

cdef double LAST_SHARE = 0.04


cdef struct State:
    Load load
    double weight
    double profit  # less the least unit cost of bringing the load to the subtree's top
    int choice
    int second  # a further choice that is part of this state, until the two are written to `unions`


cdef struct Union:
    int one
    int other


def most_profitable(Tree tree, int room, likely, double overload):
    """Returns the mask of the nodes to keep, and for each street from the root what the last units of its load earn.

    A list holds `room` states, which lie most densely near the load of the `likely` nodes. No state is more
    than this share of `overload` above a capacity, unless customers who must be served put it there.
    """
    return Knapsack(tree, room, likely.view(np.uint8), overload).solve()


def most_profitable_within(Tree tree, int room, likely, weights, const double[::1] margin):
    """Returns the mask of the nodes to keep within a limit, and the weights and further profits of all choices.

    If no choice is within the limit, it keeps the lightest. Profits are without the price that the tree's costs have in
    them. Among states of the same weight, a unit of load counts against one by the `margin` of its plant's street.
    """
    cdef Knapsack knapsack = Knapsack(tree, room, likely.view(np.uint8), 0)
    knapsack.weigh(weights, margin)
    return knapsack.solve_within(weights.most)


@cython.final
cdef class Knapsack:
    """The lists of the subtrees that are under way lie on a stack. Each list rises in both weight and profit."""

    cdef Arena arena
    cdef Tree tree
    cdef const int[::1] order
    cdef const unsigned char[::1] is_likely
    cdef double[::1] most, distance
    cdef bint has_limit
    cdef const double[::1] of_node, of_street, of_unit, of_piece
    cdef double price
    cdef double* focus
    cdef State* stack
    cdef State* merged
    cdef State* spare
    cdef Union* unions
    cdef int* begins
    cdef int* owner
    cdef int* is_required
    cdef int* hull
    cdef int room, height, union_count

    def __init__(self, Tree tree, int room, const unsigned char[::1] is_likely, double overload):
        cdef Arena arena = Arena()
        cdef int[::1] above = np.empty(tree.node_count, np.int32), depth = np.zeros(tree.node_count, np.int32)
        cdef int node, position, count = tree.list_subtree(0)
        for node in range(tree.node_count):
            above[node] = tree.nodes[node].above
        self.arena, self.tree, self.room, self.order = arena, tree, room, preorder(above)[:count]
        pieces = tree.streets_given.pieces
        cdef const double[::1] most_load = pieces.curves.most_load[pieces.curve] * (1 + overload + 1e-9)
        self.most = np.full(tree.node_count, INFINITY)  # the design flow that the way from the root can bring
        for position in range(1, count):
            node = self.order[position]
            depth[node] = depth[above[node]] + 1
            self.most[node] = min(self.most[above[node]], most_load[tree.nodes[node].street])
        cdef size_t most_lists = np.max(depth) + 3
        self.stack = <State*>arena.scratch(most_lists * (room + 2), sizeof(State))
        self.merged = <State*>arena.scratch(5 * (room + 2), sizeof(State))
        self.spare = <State*>arena.scratch(5 * (room + 2), sizeof(State))
        self.unions = <Union*>arena.scratch(count * <size_t>(room + 2), sizeof(Union))
        self.begins, self.hull = arena.ints(most_lists + 1), arena.ints(5 * (room + 2))
        self.owner, self.is_required = arena.ints(most_lists), arena.ints(most_lists)
        self.is_likely, self.focus = is_likely, arena.doubles(most_lists)
        self.distance = np.array(tree.streets_given.distance)

    def weigh(self, weights, const double[::1] margin):
        """Lists by a limit's weights. Loads then differ at one weight, so each pays for its way along the tree."""
        cdef const double[::1] unit_cost = self.tree.streets_given.pieces.least_unit_cost
        cdef int position, node, street
        self.has_limit, self.of_piece, self.price = True, weights.of_piece, weights.price
        self.of_node, self.of_street, self.of_unit = weights.of_node, weights.of_street, weights.of_unit
        for position in range(1, self.order.shape[0]):
            node = self.order[position]
            street = self.tree.nodes[node].street
            self.distance[node] = self.distance[self.tree.nodes[node].above] + unit_cost[street] + margin[street]

    def solve(self):
        cdef double[::1] margin = np.zeros(self.tree.street_count)
        cdef int* pending = self.arena.ints(self.tree.node_count + 1)
        cdef int position, node, count = 0
        with nogil:
            for position in range(self.order.shape[0] - 1, 0, -1):
                node = self.order[position]
                self.pay_street(node)
                if self.tree.nodes[node].above == 0:  # plants are independent of each other
                    margin[self.tree.nodes[node].street] = self.last_slope()
                    pending[count], count = self.stack[self.begins[1] - 1].choice, count + 1
                    self.height = 0
                else:
                    self.merge(self.tree.nodes[node].above)
        return self.nodes_of(pending, count), np.asarray(margin)

    def solve_within(self, double most):
        cdef int* pending = self.arena.ints(self.tree.node_count + 1)
        cdef int position, index
        with nogil:
            self.push(0)
            for position in range(self.order.shape[0] - 1, 0, -1):
                self.pay_street(self.order[position])
                self.merge(self.tree.nodes[self.order[position]].above)
        weights = np.array([self.stack[index].weight for index in range(self.begins[1])])
        profits = np.array([self.stack[index].profit for index in range(self.begins[1])])
        index = max(np.searchsorted(weights, most, "right") - 1, 0)
        pending[0] = self.stack[index].choice
        return self.nodes_of(pending, 1), weights, profits - profits[index]

    cdef nodes_of(self, int* pending, int count):
        """The mask of the root and the nodes of these choices. `pending` has room for a choice for each node."""
        cdef unsigned char[::1] is_kept = np.zeros(self.tree.node_count, np.uint8)
        cdef int choice
        is_kept[0] = True
        with nogil:
            while count:
                count -= 1
                choice = pending[count]
                if choice >= 0:
                    pending[count], pending[count + 1] = self.unions[choice].one, self.unions[choice].other
                    count += 2
                elif choice != NOTHING:
                    is_kept[-2 - choice] = True
        return np.asarray(is_kept).view(np.bool_)

    cdef double last_slope(self) noexcept nogil:
        """The least profit for each unit that the only list gives up if its load must fall by a small share."""
        cdef const State* best = &self.stack[self.begins[1] - 1]
        cdef double slope = INFINITY, less
        cdef int index
        for index in range(self.begins[1] - 1):
            less = best.load.amount - self.stack[index].load.amount
            if less > LAST_SHARE * best.load.amount:
                slope = min(slope, (best.profit - self.stack[index].profit) / less)
        return slope if slope < INFINITY else 0

    cdef void push(self, int node) noexcept nogil:
        """Begins a node's list with the node alone."""
        cdef Load load = self.tree.sites[node].demand
        cdef double weight = self.of_node[node] if self.has_limit else load.amount
        cdef double profit = self.tree.sites[node].prize - load.amount * self.distance[node] + self.price * weight
        self.stack[self.begins[self.height]] = State(load, weight, profit, -2 - node, NOTHING)
        self.owner[self.height], self.begins[self.height + 1] = node, self.begins[self.height] + 1
        self.is_required[self.height] = self.tree.sites[node].required
        self.focus[self.height] = weight * self.is_likely[node]
        self.height += 1

    cdef void pay_street(self, int node) noexcept nogil:
        """Charges a node's list for the street above it, and adds the choice to leave the subtree out."""
        if not self.height or self.owner[self.height - 1] != node:
            self.push(node)
        cdef State* states = self.stack + self.begins[self.height - 1]
        cdef int count = 0, index, place, street = self.tree.nodes[node].street
        cdef double paid = self.distance[node] - self.distance[self.tree.nodes[node].above], weight
        cdef double focus = self.focus[self.height - 1], nearest = INFINITY
        cdef State state
        if not self.is_required[self.height - 1]:
            self.merged[0], count = State(self.tree.no_load, 0, 0, NOTHING, NOTHING), 1
        for index in range(self.begins[self.height] - self.begins[self.height - 1]):
            state = states[index]
            state.profit += paid * state.load.amount - self.tree.cost_at(street, state.load)
            if self.has_limit:
                weight = self.weight_at(street, state.load)
                if self.is_likely[node] and fabs(state.weight - focus) < nearest:
                    nearest, self.focus[self.height - 1] = fabs(state.weight - focus), focus + weight
                state.weight, state.profit = state.weight + weight, state.profit + self.price * weight
            place, count = count, count + 1
            while place and self.merged[place - 1].weight > state.weight:
                self.merged[place], place = self.merged[place - 1], place - 1
            self.merged[place] = state
        self.tree.steps += 8 * (self.begins[self.height] - self.begins[self.height - 1]) + 20
        place = 0
        for index in range(count):
            if not place or self.merged[index].profit > states[place - 1].profit:
                states[place], place = self.merged[index], place + 1
        self.begins[self.height] = self.begins[self.height - 1] + place

    cdef double weight_at(self, int street, Load load) noexcept nogil:
        cdef double high = self.tree.piece_at(street, load).high
        cdef int piece = self.tree.streets[street].first_piece
        while self.tree.pieces[piece].high < high:
            piece += 1
        cdef double of_size = self.tree.scales[street].length * self.of_piece[piece]
        return self.of_street[street] + self.of_unit[street] * load.amount + of_size

    cdef void merge(self, int node) noexcept nogil:
        """Merges the top list into that of this node, which takes a state from each."""
        if self.height == 1 or self.owner[self.height - 2] != node:
            self.push(node)
        cdef State* longer = self.stack + self.begins[self.height - 2]
        cdef State* shorter = self.stack + self.begins[self.height - 1]
        cdef int most = shorter - longer, fewest = self.begins[self.height] - self.begins[self.height - 1]
        cdef int count = 0, index
        cdef State* state
        self.focus[self.height - 2] += self.focus[self.height - 1]
        if most < fewest:
            longer, shorter, most, fewest = shorter, longer, fewest, most
        for index in range(fewest):
            count = self.add_shifted(count, longer, most, &shorter[index], node)
            while count > 1 and self.tree.design_flow(self.merged[count - 1].load) > self.most[node]:
                count -= 1
            if count > 4 * self.room:
                count = self.thin(count, 2 * self.room)
        count = self.thin(count, self.room) if count > self.room else count
        for index in range(count):
            state = &self.merged[index]
            if state.choice == NOTHING or state.second == NOTHING:
                state.choice += state.second - NOTHING
            else:
                self.unions[self.union_count] = Union(state.choice, state.second)
                state.choice, self.union_count = self.union_count, self.union_count + 1
        self.height -= 1
        memcpy(self.stack + self.begins[self.height - 1], self.merged, count * sizeof(State))
        self.owner[self.height - 1], self.begins[self.height] = node, self.begins[self.height - 1] + count
        self.is_required[self.height - 1] |= self.is_required[self.height]

    cdef int add_shifted(self, int count, const State* states, int more, const State* shift, int node) noexcept nogil:
        """Adds to `merged` each of these states joined with `shift`, and keeps those that no lighter state beats.

        Under a limit an overloaded state may be light, so it is dropped before it can beat others.
        """
        cdef int old = 0, new = 0, made = 0, second = shift.choice
        cdef double best = -INFINITY, weight, profit
        cdef Load load
        while old < count or new < more:
            weight = states[new].weight + shift.weight if new < more else INFINITY
            if old < count and self.merged[old].weight <= weight:
                if self.merged[old].profit > best:
                    self.spare[made], made, best = self.merged[old], made + 1, self.merged[old].profit
                old += 1
            else:
                profit = states[new].profit + shift.profit
                if profit > best:
                    load = self.tree.joined(states[new].load, shift.load)
                    if not (self.has_limit and (count or new) and self.tree.design_flow(load) > self.most[node]):
                        self.spare[made] = State(load, weight, profit, states[new].choice, second)
                        made, best = made + 1, profit
                new += 1
        self.merged, self.spare = self.spare, self.merged
        self.tree.steps += 4 * (count + more)
        return made

    cdef int thin(self, int count, int room) noexcept nogil:
        """Keeps both ends of `merged`, and in each span of weights the state that is nearest to its concave hull."""
        cdef State* states = self.merged
        cdef int* hull = self.hull
        cdef int corners = 0, corner = 0, made = 1, index, span, last_span = -1
        cdef double least = 0, below, focus = min(self.focus[self.height - 2], states[count - 1].weight)
        cdef double lowest = spread(&states[0], focus)
        cdef double spans = (room - 2) / max(spread(&states[count - 1], focus) - lowest, 1e-300)
        for index in range(count):
            while corners > 1 and sag(&states[hull[corners - 2]], &states[hull[corners - 1]], &states[index]) >= 0:
                corners -= 1
            hull[corners], corners = index, corners + 1
        self.spare[0] = states[0]
        for index in range(1, count - 1):
            corner += hull[corner + 1] <= index
            below = sag(&states[hull[corner]], &states[index], &states[hull[corner + 1]])
            span = min(<int>((spread(&states[index], focus) - lowest) * spans), room - 3)
            if span != last_span or below < least:
                made += span != last_span
                self.spare[made - 1], least, last_span = states[index], below, span
        self.spare[made] = states[count - 1]
        self.merged, self.spare = self.spare, self.merged
        self.tree.steps += 12 * count
        return made + 1


cdef inline double spread(const State* state, double focus) noexcept nogil:
    """A state's place on a scale that is finest near the focus."""
    return copysign(sqrt(fabs(state.weight - focus)), state.weight - focus)


cdef inline double sag(const State* before, const State* state, const State* after) noexcept nogil:
    """How far a state's profit is below the line between two others."""
    cdef double share = (state.weight - before.weight) / max(after.weight - before.weight, 1e-300)
    return before.profit + share * (after.profit - before.profit) - state.profit
