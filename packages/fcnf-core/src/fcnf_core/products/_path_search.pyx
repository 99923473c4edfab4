"""A local search on paths that always keep the capacities.

A move lifts one commodity, or all those that pass one gate, and lays them again on the cheapest paths that have room.
"""

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_below, random_unit
from fcnf_core.products._router cimport Commodity, PathList, Router, Tolls, reserve

import numpy as np

cdef int SLICE = 10_000_000  # steps
cdef long long MOST_ESTIMATES = 8_000_000
cdef double ROUNDING = 1e-14  # the share of an amount or a capacity that counts as nothing


cdef struct Piece:  # of a commodity, on one path
    Piece* next
    double amount
    double unit_cost
    int length
    int* arcs


cdef void discard(Piece* piece) noexcept nogil:
    cdef Piece* following
    while piece != NULL:
        following = piece.next
        free(piece)
        piece = following


@cython.final
@cython.no_gc_clear
cdef class PathSearch:
    cdef Arena arena
    cdef Router router
    cdef const double[::1] fixed_cost
    cdef const signed char[::1] status
    cdef uint64_t seed
    cdef double cost  # it drifts by rounding errors, so it serves only to compare
    cdef readonly int laid, passes

    cdef Piece** pieces  # for each commodity, as are the next three
    cdef Piece** lifted
    cdef double* unlaid
    cdef int* order
    cdef double* room  # for each period and gate, as is the next
    cdef double* rate  # infinite where there is no room
    cdef double* toll  # for each gate, as are the next four: what a path weighs for opening it
    cdef double* lump  # the same, or 0 while it is used
    cdef int* users
    cdef int* first_user  # in `by_gate`, which lists the commodities as they were when the pass began
    cdef int* end_user
    cdef int* by_gate
    cdef int by_gate_room
    cdef int turn  # within a pass: first each commodity, and then each gate
    cdef double* estimates  # for each node, and for each of the first `surveyed` groups; then a row of zeros
    cdef int surveyed

    def __init__(self, freight, uint64_t seed):
        cdef Router router = Router(freight)
        cdef Arena arena = Arena()
        cdef int count = router.count, gates = router.gates, index, group
        self.router, self.arena, self.seed = router, arena, seed
        self.fixed_cost, self.status = freight.gates.fixed_cost, freight.free_status
        self.pieces = <Piece**>arena.take(count, sizeof(Piece*))
        self.lifted = <Piece**>arena.take(count, sizeof(Piece*))
        self.unlaid, self.order = arena.doubles(count), arena.ints(count)
        self.room, self.rate = arena.doubles(router.periods * gates), arena.doubles(router.periods * gates)
        self.toll, self.lump = arena.doubles(gates), arena.doubles(gates)
        self.users, self.first_user, self.end_user = arena.ints(gates), arena.ints(gates), arena.ints(gates)
        self.surveyed = min(router.commodities[count - 1].group + 1, MOST_ESTIMATES // router.nodes)
        self.estimates = arena.doubles((self.surveyed + 1) * router.nodes)
        with nogil:
            router.restrict(&self.status[0])
            for index in range(count):
                self.order[index], group = index, router.commodities[index].group
                if group < self.surveyed and (index == 0 or group != router.commodities[index - 1].group):
                    router.survey(&router.commodities[index], self.rate, self.estimates + group * router.nodes)
            self.shuffle(self.order, count)

    def __dealloc__(self):
        if self.pieces != NULL:
            for index in range(self.router.count):
                discard(self.pieces[index])
        free(self.by_gate)

    def begin(self, paths, const double[::1] toll):
        cdef const int[::1] commodity = paths.commodity, first = paths.first
        cdef const int[::1] arcs = np.append(paths.arcs, np.int32(0))  # so that an empty path has an address
        cdef const double[::1] amount = paths.amount
        cdef const Py_ssize_t[::1] largest_first = np.argsort(-paths.amount, kind="stable")
        cdef int index, path
        with nogil:
            self.cost, self.laid, self.passes, self.turn = 0, 0, 0, 0
            for index in range(self.router.count):
                discard(self.pieces[index])
                self.pieces[index], self.unlaid[index] = NULL, self.router.commodities[index].amount
            for index in range(self.router.periods * self.router.gates):
                self.room[index], self.rate[index] = self.router.capacity[index], 0
            for index in range(self.router.periods):
                self.room[index * self.router.gates] = INFINITY
            for index in range(self.router.gates):
                self.users[index], self.toll[index], self.lump[index] = 0, toll[index], toll[index]
            for index in range(largest_first.shape[0]):
                path = largest_first[index]
                self.put(commodity[path], amount[path], &arcs[first[path]], first[path + 1] - first[path])

    def complete(self):
        cdef bint has_room = True
        with nogil:
            while has_room and self.laid < self.router.count and self.router.steps < SLICE:
                has_room = self.lay(self.order[self.laid], 1, INFINITY)
                self.laid += has_room
        return has_room

    def improve(self):
        cdef int count = self.router.count, gate
        with nogil:
            while self.router.steps < SLICE:
                if self.turn < count:
                    self.relay(&self.order[self.turn], 1)
                elif self.turn == count:
                    self.list_users()
                else:
                    gate = self.turn - count
                    if self.users[gate] and self.fixed_cost[gate] > 0:
                        self.close(gate)
                self.turn = (self.turn + 1) % (count + self.router.gates)
                if self.turn == 0:
                    self.passes += 1
                    break

    def take_steps(self):
        steps, self.router.steps = self.router.steps, 0
        return steps

    def paths(self):
        cdef PathList listed = PathList()
        cdef Piece* piece
        cdef int index
        for index in range(self.router.count):
            piece = self.pieces[index]
            while piece != NULL:
                listed.add(index, piece.amount, piece.arcs, piece.length)
                piece = piece.next
        return listed.paths()

    cdef int close(self, int gate) except -1 nogil:
        """Half the time the gate is barred, and otherwise only paid for afresh."""
        cdef int* members = self.by_gate + self.first_user[gate]
        cdef int count = self.end_user[gate] - self.first_user[gate]
        cdef double toll = self.toll[gate]
        self.shuffle(members, count)
        self.toll[gate] = INFINITY if random_below(&self.seed, 2) else self.fixed_cost[gate]
        self.relay(members, count)
        self.toll[gate] = toll
        self.lump[gate] = 0 if self.users[gate] else toll
        return 0

    cdef int relay(self, const int* members, int count) except -1 nogil:
        """Lays these commodities again, and keeps the result if it is no dearer."""
        cdef double before = self.cost, power = random_unit(&self.seed)
        cdef int index, member, laid = 0
        for index in range(count):
            member = members[index]
            self.lifted[member] = self.lift(member)
        while laid < count and self.lay(members[laid], pow(count - laid, power), before):
            laid += 1
        for index in range(count):
            member = members[index]
            if laid < count:
                discard(self.lift(member))
                self.pieces[member] = self.lifted[member]
                self.unlaid[member] = 0
            else:
                discard(self.lifted[member])
        if laid < count:
            for index in range(count):
                self.carry_all(members[index], 1)
            self.cost = before
        return 0

    cdef Piece* lift(self, int index) noexcept nogil:
        cdef Piece* pieces = self.pieces[index]
        self.carry_all(index, -1)
        self.pieces[index], self.unlaid[index] = NULL, self.router.commodities[index].amount
        return pieces

    cdef bint lay(self, int index, double sharers, double limit) except -1 nogil:
        """Lays what is left of a commodity, unless there is no room, or the cost would pass the limit.

        It expects to share the tolls among so many like itself.
        """
        cdef const Commodity* commodity = &self.router.commodities[index]
        cdef Tolls tolls = Tolls(self.rate + commodity.period * self.router.gates, self.lump)
        cdef const double* estimate = self.estimates + min(commodity.group, self.surveyed) * self.router.nodes
        while self.unlaid[index] > ROUNDING * commodity.amount:
            if self.router.search(commodity, tolls, sharers * self.unlaid[index], estimate, INFINITY) == INFINITY:
                return False
            self.put(index, INFINITY, self.router.path, self.router.length)
            if self.cost > limit:
                return False
        return True

    cdef int put(self, int index, double amount, const int* arcs, int length) except -1 nogil:
        """Sends as much of the amount along a path as is still to lay and has room."""
        cdef const Commodity* commodity = &self.router.commodities[index]
        cdef int step, row
        cdef Piece* piece
        amount = min(amount, self.unlaid[index])
        for step in range(length):
            row = commodity.period * self.router.gates + self.router.gate[arcs[step]]
            amount = min(amount, self.room[row]) if self.rate[row] == 0 else 0
        if amount <= 0:
            return 0
        piece = <Piece*>malloc(sizeof(Piece) + length * sizeof(int))
        if piece == NULL:
            with gil:
                raise MemoryError
        piece[0] = Piece(self.pieces[index], amount, 0, length, <int*>(piece + 1))
        piece.unit_cost = self.router.unit_cost_of(commodity, arcs, length)
        memcpy(piece.arcs, arcs, length * sizeof(int))
        self.pieces[index] = piece
        self.unlaid[index] -= amount
        self.carry(piece, commodity.period, 1)
        return 0

    cdef void carry_all(self, int index, int sign) noexcept nogil:
        cdef Piece* piece = self.pieces[index]
        while piece != NULL:
            self.carry(piece, self.router.commodities[index].period, sign)
            piece = piece.next

    cdef inline void carry(self, const Piece* piece, int period, int sign) noexcept nogil:
        cdef int step, gate, row
        self.cost += sign * piece.amount * piece.unit_cost
        for step in range(piece.length):
            gate = self.router.gate[piece.arcs[step]]
            row = period * self.router.gates + gate
            self.room[row] -= sign * piece.amount
            self.rate[row] = 0 if self.room[row] > ROUNDING * self.router.capacity[row] else INFINITY
            self.cost += self.fixed_cost[gate] * ((self.users[gate] + sign > 0) - (self.users[gate] > 0))
            self.users[gate] += sign
            self.lump[gate] = 0 if self.users[gate] else self.toll[gate]
        self.router.steps += 10 + 3 * piece.length

    cdef int list_users(self) except -1 nogil:
        cdef int gate, index, step, count = 0
        cdef Piece* piece
        for gate in range(self.router.gates):
            self.first_user[gate], self.end_user[gate] = count, count
            count += self.users[gate]
        reserve(&self.by_gate, &self.by_gate_room, count + 1, sizeof(int))
        for index in range(self.router.count):
            piece = self.pieces[index]
            while piece != NULL:
                for step in range(piece.length):
                    gate = self.router.gate[piece.arcs[step]]
                    if self.end_user[gate] == self.first_user[gate] or self.by_gate[self.end_user[gate] - 1] != index:
                        self.by_gate[self.end_user[gate]] = index
                        self.end_user[gate] += 1
                piece = piece.next
        self.router.steps += 4 * count + self.router.gates
        return 0

    cdef void shuffle(self, int* items, int count) noexcept nogil:
        cdef int index, other
        for index in range(1, count):
            other = random_below(&self.seed, index + 1)
            items[index], items[other] = items[other], items[index]
