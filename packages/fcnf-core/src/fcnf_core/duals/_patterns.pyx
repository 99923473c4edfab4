"""Lagrangian decomposition by node, for flows in whole numbers.

A link's cost for each amount is split into a share for each of its two ends. Every node then picks its own
cheapest pattern: an amount on each of its links, such that it balances. For any shares, the sum of those patterns
is a lower bound. `solve_chains` and `even_out` compute it exactly, and `smooth` finds good shares.
"""

cimport cython
from libc.math cimport INFINITY, exp, expf, log

from fcnf_core._memory cimport Arena
from fcnf_core.duals._chains cimport BLOCK, Link, Stage, cheapest_across, ends_of, extend, outward
from fcnf_core.duals._smoothing cimport Amount, End, Joint, Move, Smoothing, Span, sweep


cdef struct State:
    double cost
    int outflow
    int number


@cython.final
cdef class Patterns:
    cdef Arena arena
    cdef const int[::1] supply
    cdef double[:, ::1] shares
    cdef int nodes, link_count, throughput, most_moves, move_count, state_count, joint_count, amount_count
    cdef readonly double bound
    cdef readonly long long steps
    cdef Link* links
    cdef Stage* stages
    cdef int* first_stage
    cdef int* end_after  # of each stage: twice the link, plus one at its head
    cdef double* costs
    cdef double* margins[2]
    cdef double* padded
    cdef State* states[2]
    cdef int* slot
    cdef int* amount_at
    cdef End* ends
    cdef Smoothing smoothing

    def __init__(
        self,
        const int[::1] supply,
        const int[::1] tail,
        const int[::1] head,
        const int[::1] low,
        const int[::1] high,
        const double[::1] fraction,
        double[:, ::1] shares,
        int throughput,
        int most_moves,
    ):
        cdef Arena arena = Arena()
        self.arena, self.supply, self.shares, self.most_moves = arena, supply, shares, most_moves
        self.nodes, self.link_count, self.throughput = supply.shape[0], tail.shape[0], throughput
        cdef int stages = self.nodes + 2 * self.link_count, i, places = 0, widest = 0
        self.links = <Link*>arena.take(self.link_count, sizeof(Link))
        self.stages = <Stage*>arena.take(stages, sizeof(Stage))
        self.first_stage, self.end_after = arena.ints(self.nodes + 1), arena.ints(stages)
        for i in range(self.link_count):
            self.links[i].first, self.links[i].fraction = places - low[i], fraction[i]
            self.links[i].low, self.links[i].high = low[i], high[i]
            places += high[i] - low[i] + 1
            widest = max(widest, high[i] - low[i] + 1)
        self._chain(tail, head)
        self.costs = arena.doubles(self._lay_out())
        for i in range(stages):
            widest = max(widest, self.stages[i].high - self.stages[i].low + 1)
        for i in range(2):
            self.margins[i], self.states[i] = arena.doubles(widest), <State*>arena.take(widest, sizeof(State))
        self.padded = arena.doubles(widest + 2 * BLOCK)
        self.slot, self.amount_at = arena.ints(widest), arena.ints(places)
        self.ends = <End*>arena.take(2 * self.link_count, sizeof(End))
        self.smoothing.moves = <Move*>arena.scratch(most_moves, sizeof(Move))
        self.smoothing.amounts = <Amount*>arena.take(places, sizeof(Amount))
        self.smoothing.joints = <Joint*>arena.take(self.link_count, sizeof(Joint))
        self.smoothing.forward = <double*>arena.scratch(most_moves + self.nodes, sizeof(double))
        self.smoothing.backward = <double*>arena.scratch(most_moves + self.nodes, sizeof(double))

    cdef void _chain(self, const int[::1] tail, const int[::1] head) noexcept:
        cdef int* first = self.first_stage
        cdef int i, end, node
        for i in range(self.link_count):
            first[tail[i]] += 1
            if head[i] >= 0:
                first[head[i]] += 1
        for node in range(1, self.nodes + 1):
            first[node] += first[node - 1] + 1
        for i in range(self.link_count - 1, -1, -1):
            for end in range(2):
                node = head[i] if end else tail[i]
                self.links[i].stage[end] = -1
                if node >= 0:
                    first[node] -= 1
                    self.links[i].stage[end], self.end_after[first[node]] = first[node], 2 * i + end

    cdef inline Link* _link_after(self, int stage) noexcept nogil:
        return self.links + (self.end_after[stage] >> 1)

    cdef inline double* _share(self, const Link* link, int end) noexcept nogil:
        return &self.shares[end, 0] + link.first

    cdef size_t _lay_out(self) noexcept nogil:
        """Limits each stage to the states that can be reached from both ends of its chain, and counts them."""
        cdef int node, i, last, low, high
        cdef size_t used = 0
        cdef Stage* stages = self.stages
        cdef Link* link
        for node in range(self.nodes):
            last, low, high = self.first_stage[node + 1] - 1, 0, 0
            for i in range(self.first_stage[node], last + 1):
                stages[i].low, stages[i].high = low, high
                if i < last:
                    link = self._link_after(i)
                    low += -link.high if self.end_after[i] & 1 else link.low
                    high += -link.low if self.end_after[i] & 1 else link.high
            for i in range(self.first_stage[node], last + 1):
                stages[i].low, stages[i].high = (
                    max(stages[i].low, self.supply[node] - (high - stages[i].high), -self.throughput),
                    min(stages[i].high, self.supply[node] - (low - stages[i].low), self.throughput),
                )
                stages[i].cost = self.costs + used - stages[i].low
                used += max(stages[i].high - stages[i].low + 1, 0)
        return used

    def solve_chains(self, int start, int stop):
        """Finds these nodes' cheapest patterns. Once it has seen all the nodes, in order, `bound` holds."""
        cdef int node
        with nogil:
            if start == 0:
                self._lay_out()
                self.bound = 0
            for node in range(start, stop):
                self.bound += self._solve_chain(node)

    cdef double _solve_chain(self, int node) noexcept nogil:
        cdef int first = self.first_stage[node], last = self.first_stage[node + 1] - 1, i, end
        cdef double cost = 0
        cdef Link* link
        if self.stages[first].low > self.stages[first].high:
            return INFINITY
        self.stages[first].cost[0] = 0
        for i in range(first, last):
            link, end = self._link_after(i), self.end_after[i] & 1
            self.steps += extend(
                self.stages + i, self.stages + i + 1, link, self._share(link, end), outward(end), self.padded
            )
            if link.fraction:
                cost -= link.fraction * self._share(link, 0)[1] + (1 - link.fraction) * self._share(link, 0)[0]
        cost += self.stages[last].cost[self.supply[node]]
        self.stages[last].cost[self.supply[node]] = 0
        return cost

    def even_out(self, int start, int stop, double cutoff, double[::1] bound_with):
        """After `solve_chains`, raises `bound` link by link, counting from the last. All must be seen, in order.

        Writes the bound with each amount forced, and rules out the amounts for which that exceeds the cutoff.
        """
        cdef int i
        cdef Link* link
        with nogil:
            for i in range(start, stop):
                link = self.links + self.link_count - 1 - i
                if self.bound < INFINITY:
                    self.bound = self._even_out(link, self.bound, cutoff, &bound_with[0] + link.first)

    cdef double _even_out(self, Link* link, double bound, double cutoff, double* bound_with) noexcept nogil:
        cdef int end, amount
        cdef double least
        cdef double* margin
        cdef double* share
        for end in range(ends_of(link)):
            margin, share, least = self.margins[end] - link.low, self._share(link, end), INFINITY
            cheapest_across(self.stages + link.stage[end], link, end, self.margins[end], self.padded)
            for amount in range(link.low, link.high + 1):
                margin[amount] += share[amount]
                least = min(margin[amount], least)
            if least == INFINITY:
                return INFINITY
            for amount in range(link.low, link.high + 1):
                margin[amount] -= least
        margin = self.margins[0]
        if not link.fraction:
            bound = self._average(link, bound, cutoff, bound_with)
        elif margin[0] + margin[1] < INFINITY:
            bound += link.fraction * margin[1] + (1 - link.fraction) * margin[0]
            self._share(link, 0)[1] -= margin[1] - margin[0]
        for end in range(ends_of(link)):
            self.steps += 2 * extend(
                self.stages + link.stage[end] + 1, self.stages + link.stage[end], link, self._share(link, end),
                -outward(end), self.padded,
            )
        return bound

    cdef double _average(self, Link* link, double bound, double cutoff, double* bound_with) noexcept nogil:
        cdef const double* at_tail = self.margins[0] - link.low
        cdef const double* at_head = self.margins[1] - link.low
        cdef double* tail_share = self._share(link, 0)
        cdef double* head_share = self._share(link, 1)
        cdef double least = INFINITY, change
        cdef int amount
        for amount in range(link.low, link.high + 1):
            bound_with[amount] = bound + at_tail[amount] + at_head[amount]
            if bound_with[amount] <= cutoff and bound_with[amount] < INFINITY:
                change = (at_head[amount] - at_tail[amount]) / 2
                tail_share[amount] += change
                head_share[amount] -= change
                least = min(bound_with[amount], least)
            else:
                tail_share[amount] = head_share[amount] = bound_with[amount] = INFINITY
        while link.low < link.high and tail_share[link.low] == INFINITY:
            link.low += 1
        while link.low < link.high and tail_share[link.high] == INFINITY:
            link.high -= 1
        return least

    def list_moves(self, double temperature, double reach):
        """After `even_out`, lists the moves of the patterns that cost at most `reach` more than their node's best.

        Returns their number, or -1 if there are too many.
        """
        cdef int node, i
        cdef Joint* joint
        with nogil:
            self.move_count = self.state_count = self.joint_count = self.amount_count = 0
            self.smoothing.floor = exp(-reach / temperature)
            for node in range(self.nodes):
                if self.move_count >= 0:
                    self._list_moves(node, temperature, reach)
            for i in range(self.link_count if self.move_count >= 0 else 0):
                joint = self.smoothing.joints + self.joint_count
                if self._join(i, joint, self.amount_count):
                    self.joint_count, self.amount_count = self.joint_count + 1, joint.amounts.stop
        return self.move_count

    def write_moves(self, int[:, ::1] moves):
        """Writes a row for each listed move: its two states, its amount's place, and its end of the link."""
        cdef int i, end
        cdef const Move* move
        for end in range(2 * self.link_count):
            for i in range(self.ends[end].moves.start, self.ends[end].moves.stop):
                move = self.smoothing.moves + i
                moves[i, 0], moves[i, 1] = move.source, move.target
                moves[i, 2], moves[i, 3] = self.smoothing.amounts[move.amount].place, end & 1

    def write_forced(self, int[::1] places):
        """Writes the place of the only listed amount at each link's tail and then its head, or -1 if there are more."""
        cdef int end
        for end in range(2 * self.link_count):
            places[end] = self.ends[end].only if self.ends[end].moves.start == self.ends[end].moves.stop else -1

    def smooth(self, int sweeps):
        """After `list_moves`, continues the ascent among those moves."""
        with nogil:
            sweep(&self.smoothing, self.joint_count, sweeps)
        self.steps += sweeps * (20 * <long long>self.move_count + 80 * self.amount_count + 150 * self.joint_count)

    def adopt(self, double temperature):
        """Changes the shares by what `smooth` has found."""
        cdef int i
        cdef const Amount* amount
        for i in range(self.amount_count):
            amount = self.smoothing.amounts + i
            self.shares[0, amount.place] -= temperature * log(amount.factor[0])
            self.shares[1, amount.place] += temperature * log(amount.factor[0])

    cdef void _list_moves(self, int node, double temperature, double reach) noexcept nogil:
        cdef int first = self.first_stage[node], stage, count = 1
        cdef double limit = self.stages[first].cost[0] + reach
        self.states[0][0] = State(0, 0, self.state_count)
        self.smoothing.forward[self.state_count] = 1
        self.state_count += 1
        for stage in range(first, self.first_stage[node + 1] - 1):
            count = self._list_moves_after(stage, count, temperature, limit)
            if count <= 0:
                self.move_count = -1
                return
            self.states[0], self.states[1] = self.states[1], self.states[0]
        self.smoothing.backward[self.states[0][0].number] = 1

    cdef int _list_moves_after(self, int stage, int count, double temperature, double limit) noexcept nogil:
        """Goes from the `count` states in play at a stage to those at the next, and counts them."""
        cdef const Link* link = self._link_after(stage)
        cdef const Stage* before = self.stages + stage
        cdef const Stage* after = before + 1
        cdef End* side = self.ends + self.end_after[stage]
        cdef int end = self.end_after[stage] & 1, amount, i, outflow, reached = 0, moves = self.move_count
        cdef const double* share = self._share(link, end)
        cdef const State* sources = self.states[0]
        cdef State* targets = self.states[1]
        cdef int* slot = self.slot - after.low
        cdef Move* listed = self.smoothing.moves
        cdef double rest
        for amount in range(link.low, link.high + 1):
            if share[amount] == INFINITY:
                continue
            if moves + count > self.most_moves:
                return 0
            self.steps += 4 * count
            for i in range(count):
                outflow = sources[i].outflow + outward(end) * amount
                if not after.low <= outflow <= after.high:
                    continue
                rest = share[amount] + after.cost[outflow]
                if sources[i].cost + rest > limit:
                    continue
                if slot[outflow] >= reached or targets[slot[outflow]].outflow != outflow:
                    slot[outflow], targets[reached] = reached, State(INFINITY, outflow, self.state_count + reached)
                    reached += 1
                targets[slot[outflow]].cost = min(sources[i].cost + share[amount], targets[slot[outflow]].cost)
                listed[moves] = Move(
                    sources[i].number,
                    self.state_count + slot[outflow],
                    link.first + amount,
                    expf(<float>((before.cost[sources[i].outflow] - rest) / temperature)),
                )
                moves += 1
        side.only = listed[self.move_count].amount
        if reached and side.only == listed[moves - 1].amount:  # no choice here, so the states keep their numbers
            side.moves = side.sources = side.targets = Span(0, 0)
            for i in range(reached):
                targets[i].number = listed[self.move_count + i].source
        elif reached:
            side.moves, side.targets = Span(self.move_count, moves), Span(self.state_count, self.state_count + reached)
            side.sources = Span(sources[0].number, sources[count - 1].number + 1)
            self.move_count, self.state_count = moves, self.state_count + reached
        return reached

    cdef bint _join(self, int number, Joint* joint, int start) noexcept nogil:
        """Numbers the amounts in play on a link from `start`, and says whether there is anything to decide."""
        cdef const Link* link = self.links + number
        cdef Move* moves = self.smoothing.moves
        cdef End* side
        cdef int end, i
        joint.amounts, joint.fraction = Span(start, start), link.fraction
        if link.fraction:
            self._number(joint, link.first)
            self._number(joint, link.first + 1)
        for end in range(2):
            joint.ends[end] = self.ends[2 * number + end]
        for end in range(ends_of(link)):
            side = &joint.ends[end]
            side.only = self._number(joint, side.only)
            for i in range(side.moves.start, side.moves.stop):
                moves[i].amount = self._number(joint, moves[i].amount)
        return joint.amounts.stop > start + 1

    cdef inline int _number(self, Joint* joint, int place) noexcept nogil:
        cdef int number = self.amount_at[place]
        cdef Amount* amounts = self.smoothing.amounts
        if not (joint.amounts.start <= number < joint.amounts.stop and amounts[number].place == place):
            number = self.amount_at[place] = joint.amounts.stop
            amounts[number].place, amounts[number].factor[0], amounts[number].factor[1] = place, 1, 1
            joint.amounts.stop += 1
        return number
