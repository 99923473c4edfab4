"""Unit flows that share fixed costs, by the primal-dual method of Chambolle and Pock (2011).

Sinks come in groups, and the sinks of a group are worked on at once. A slot is a group's copy of a node, and a row is
its copy of an arc. An arc costs its fixed cost times its opening, which is the largest flow in its rows. The
multipliers of that maximum are the sinks' prices.

A plain step would carry a change of potential along one arc, and the ways to a sink have hundreds. So the potentials
move by the Laplacian of a tree, which is solved exactly. The arcs off that tree only ground their ends, and the caller
gives them short steps.
"""

cimport cython
from libc.string cimport memset

import numpy as np

from fcnf_core._memory cimport Arena
from fcnf_core.trees._vectors cimport WIDTH, Vector, any_positive, if_positive, larger, positive_part, spread, total

cdef float RELAXATION = 1.9  # each step goes this many times as far, which converges below 2
cdef int NEWTON_STEPS = 3
cdef float STILL = 1e-8  # a row that wants no flow rests once the square of its change is below this


@cython.final
cdef class Flows:
    """The slots of each arc's head are the `rows` from `first_slot`. A slot comes after its parent on the tree.

    Behind all `slots` come the `outer_slots`, whose potentials stand still. `step` is each arc's primal step. The
    caller fills in the rows and the slots, and then calls `begin`.
    """

    def __init__(
        self, graph, const int[::1] first_slot, const int[::1] rows, const double[::1] step, int slots, int outer_slots
    ):
        cdef Arena arena = Arena()
        cdef const double[::1] unit = graph.reduced_cost
        cdef int index, arc, most = np.max(rows)
        self.arena, self.arc_count, self.slot_count, self.sink_count = arena, rows.shape[0], slots, len(graph.sinks)
        used = np.flatnonzero(rows)
        self.used_arcs = used[np.argsort(np.take(first_slot, used), kind="stable")].astype(np.int32)
        self.arcs = <Arc*>arena.take(self.arc_count, sizeof(Arc))
        for index in range(self.used_arcs.shape[0]):
            arc = self.used_arcs[index]
            self.arcs[arc] = Arc(self.row_count, first_slot[arc], rows[arc], unit[arc], step[arc], 0, 0)
            self.row_count += rows[arc]
        self.slots = <Slot*>arena.take(slots + outer_slots, sizeof(Slot))
        self.potential = <Lanes*>arena.take(slots + outer_slots, sizeof(Lanes))
        self.surplus = <Lanes*>arena.take(slots + outer_slots, sizeof(Lanes))
        self.demand = <Lanes*>arena.take(self.sink_count // LANES + 1, sizeof(Lanes))
        self.sink_places = <size_t*>arena.take(self.sink_count, sizeof(size_t))
        self.tail_slot, self.is_moving = arena.ints(self.row_count), <unsigned char*>arena.take(self.row_count, 1)
        self.flow = <Lanes*>arena.take(self.row_count, sizeof(Lanes))
        self.price = <Lanes*>arena.take(self.row_count, sizeof(Lanes))
        self.moving, self.wanted = arena.ints(most), <Lanes*>arena.take(most, sizeof(Lanes))

    def begin(self, const double[::1] fixed_cost):
        """Takes what is left to pay of each arc's fixed cost, and prepares the first iteration."""
        cdef Arena passing = Arena()
        cdef int index, lane
        cdef size_t row
        cdef Arc* arc
        for index in range(self.arc_count):
            arc = &self.arcs[index]
            arc.room = max(fixed_cost[index], 0) * arc.step
            for row in range(arc.first_row, arc.first_row + arc.rows):
                for lane in range(LANES if self.is_moving[row] else 0):
                    arc.opening = max(arc.opening, self.flow[row].of[lane])
        self.factorise(passing.doubles(self.slot_count), passing.doubles(self.slot_count))

    cdef void factorise(self, double* grounding, double* tie) noexcept nogil:
        """Eliminates the slots from the leaves upwards. A row between a slot and its parent ties them by its step.

        Any other row grounds its ends by twice its step. The matrix is then no smaller than the Laplacian of all the
        rows, which is what the method needs to converge.
        """
        cdef int index, slot, tail
        cdef const Arc* arc
        for index in range(self.used_arcs.shape[0]):
            arc = &self.arcs[self.used_arcs[index]]
            for slot in range(arc.first_slot, arc.first_slot + arc.rows):
                tail = self.tail_slot[arc.first_row + slot - arc.first_slot]
                if tail >= self.slot_count:
                    grounding[slot] += arc.step
                elif self.slots[slot].parent == tail or self.slots[tail].parent == slot:
                    tie[max(slot, tail)] += arc.step
                else:
                    grounding[slot] += 2 * arc.step
                    grounding[tail] += 2 * arc.step
        for slot in range(self.slot_count - 1, -1, -1):
            self.slots[slot].step = 1 / (grounding[slot] + tie[slot])
            self.slots[slot].follows = tie[slot] / (grounding[slot] + tie[slot])
            if tie[slot]:
                grounding[self.slots[slot].parent] += grounding[slot] * self.slots[slot].follows

    def iterate(self, const float[::1] price_weights):
        """Makes an iteration for each weight, and adds that share of its prices to the kept ones. Returns its steps."""
        cdef int iteration, index
        self.steps = 0
        with nogil:
            for iteration in range(price_weights.shape[0]):
                for index in range(self.used_arcs.shape[0]):
                    self.move_flows(&self.arcs[self.used_arcs[index]], price_weights[iteration])
                self.move_potentials()
        return self.steps

    def openings(self):
        """For each arc, the largest flow on it."""
        cdef double[::1] opening = np.zeros(self.arc_count)
        cdef int arc
        for arc in range(opening.shape[0]):
            opening[arc] = self.arcs[arc].opening
        return np.asarray(opening)

    cdef inline void move_flows(self, Arc* arc, float price_weight) noexcept nogil:
        """Each flow follows its difference of potentials, and the largest are then cut down by the fixed cost."""
        cdef float most
        cdef int count = self.find_wanted(arc, &most), index, part
        cdef const Lanes* wanted = self.wanted
        cdef Lanes* flow
        cdef Lanes* at_head
        cdef Lanes* at_tail
        cdef Vector opening, relaxation = spread(RELAXATION), cut, change, squares
        cdef size_t row
        arc.opening = find_opening(wanted, count, arc.room, arc.opening, most) if count else 0
        opening = spread(arc.opening)
        for index in range(count):
            row, squares = arc.first_row + self.moving[index], spread(0)
            flow, at_tail = &self.flow[row], &self.surplus[self.tail_slot[row]]
            at_head = &self.surplus[arc.first_slot + self.moving[index]]
            for part in range(PARTS):
                cut = wanted[index].parts[part] - positive_part(wanted[index].parts[part] - opening)
                change = cut - flow.parts[part]
                flow.parts[part] += relaxation * change
                at_head.parts[part] += cut + change
                at_tail.parts[part] -= cut + change
                squares += wanted[index].parts[part] + change * change
            self.is_moving[row] = any_positive(squares - spread(STILL))
            if not self.is_moving[row]:
                memset(flow, 0, sizeof(Lanes))
        if price_weight and count:
            add_prices(arc, wanted, self.moving, count, price_weight, self.price + arc.first_row)

    cdef inline int find_wanted(self, const Arc* arc, float* most) noexcept nogil:
        """Lists the rows of an arc that move, with the flows that they would have at no fixed cost, and counts them.

        It also finds the `most` of those flows.
        """
        cdef int first = arc.first_slot, rows = arc.rows, index, part, count = 0
        cdef const Lanes* potential = self.potential
        cdef const Lanes* demand
        cdef const Lanes* at_tail
        cdef const Lanes* flow
        cdef Lanes* wanted = self.wanted
        cdef Vector step = spread(arc.step), unit = spread(arc.unit), pull, all_parts, all_rows = spread(0)
        cdef Lanes highest
        cdef Lanes no_flow
        cdef bint is_moving
        memset(&no_flow, 0, sizeof(Lanes))
        for index in range(rows):
            is_moving, all_parts = self.is_moving[arc.first_row + index], spread(0)
            flow = &self.flow[arc.first_row + index] if is_moving else &no_flow
            demand = &self.demand[self.slots[first + index].group]
            at_tail = &potential[self.tail_slot[arc.first_row + index]]
            for part in range(PARTS):
                pull = potential[first + index].parts[part] - at_tail.parts[part] - unit * demand.parts[part]
                pull = positive_part(flow.parts[part] + step * pull)
                wanted[count].parts[part] = pull
                all_parts = larger(all_parts, pull)
            if is_moving or any_positive(all_parts):
                self.moving[count], count, all_rows = index, count + 1, larger(all_rows, all_parts)
        highest.parts[0], most[0] = all_rows, 0
        for part in range(WIDTH):
            most[0] = max(most[0], highest.of[part])
        self.steps += 4 + 3 * rows + (15 + 6 * count if count else 0)
        return count

    cdef void move_potentials(self) noexcept nogil:
        """Solves the tree's Laplacian for the surpluses, in their place: one pass up the tree, and one down."""
        cdef Lanes* potential = self.potential
        cdef Lanes* surplus = self.surplus
        cdef const Slot* slots = self.slots
        cdef Lanes* above
        cdef Vector relaxation = spread(RELAXATION), step, follows, move
        cdef int slot, part, sink
        for sink in range(self.sink_count):
            (<float*>surplus)[self.sink_places[sink]] -= 1
        for slot in range(self.slot_count - 1, -1, -1):
            follows, above = spread(slots[slot].follows), &surplus[slots[slot].parent]
            for part in range(PARTS):
                above.parts[part] += follows * surplus[slot].parts[part]
        for slot in range(self.slot_count):
            step, follows, above = spread(slots[slot].step), spread(slots[slot].follows), &surplus[slots[slot].parent]
            for part in range(PARTS):
                move = step * surplus[slot].parts[part] + follows * above.parts[part]
                surplus[slot].parts[part] = move
                potential[slot].parts[part] -= relaxation * move
        memset(surplus, 0, (self.slot_count + 1) * sizeof(Lanes))
        self.steps += 5 * self.slot_count


cdef inline float find_opening(const Lanes* wanted, int count, float room, float level, float most) noexcept nogil:
    """The level above which the wanted flows add up to the room, by Newton's method from the last level.

    That sum is convex in the level, so every step lands at or below the answer, as the `most` less the room does.
    """
    cdef float excess, above, before, least = max(most - room, 0)
    cdef int _
    level = level if least < level < most else least
    for _ in range(NEWTON_STEPS):
        excess = excess_above(wanted, count, level, &above) - room
        before, level = level, max(level + excess / max(above, 1), least)
        if level == before or 0 <= excess <= 0.05 * room:
            break
    return level


cdef inline float excess_above(const Lanes* wanted, int count, float level, float* above) noexcept nogil:
    """The sum of what the wanted flows have above a level. It also counts those that are `above` it."""
    cdef Vector excess = spread(0), counted = spread(0), over
    cdef int index, part
    for index in range(count):
        for part in range(PARTS):
            over = wanted[index].parts[part] - spread(level)
            excess += positive_part(over)
            counted += if_positive(over, spread(1))
    above[0] = total(counted)
    return total(excess)


cdef void add_prices(
    const Arc* arc, const Lanes* wanted, const int* rows, int count, float weight, Lanes* price
) noexcept nogil:
    """The prices are scaled down to fit the fixed cost, where the opening was not yet exact."""
    cdef float above, excess = excess_above(wanted, count, arc.opening, &above)
    cdef Vector scale = spread(weight * min(arc.room / excess, 1) * (1 - 1e-6) / arc.step if excess > 0 else 0)
    cdef int index, part
    for index in range(count):
        for part in range(PARTS):
            price[rows[index]].parts[part] += scale * positive_part(wanted[index].parts[part] - spread(arc.opening))
