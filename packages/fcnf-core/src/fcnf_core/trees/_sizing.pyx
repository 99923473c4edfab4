cimport cython
from libc.math cimport INFINITY, exp
import numpy as np
from fcnf_core._memory cimport Arena

cdef struct Item:
    double rise
    double demand
    int start
    int end

@cython.final
cdef class Sizing:
    cdef Arena arena
    cdef Item* items
    cdef const int[::1] first, curve, first_piece, arcs, street
    cdef const double[::1] length, fixed, unit, high, piece_fixed, piece_unit, softness
    cdef double* value
    cdef double* taken
    cdef double* share
    cdef public object opening
    cdef public double smooth

    def __init__(self, first, const int[::1] start, const int[::1] end, const double[::1] demand, street, pieces, softness):
        cdef int i
        self.arena = Arena()
        self.items = <Item*>self.arena.take(start.shape[0], sizeof(Item))
        for i in range(start.shape[0]):
            self.items[i] = Item(0, demand[i], start[i], end[i])
        self.first, self.street, self.softness = first, street, softness
        self.curve, self.length, self.fixed, self.unit = pieces.curve, pieces.length, pieces.fixed_cost, pieces.unit_cost
        c = pieces.curves
        self.first_piece, self.arcs, self.high, self.piece_fixed, self.piece_unit = c.first, c.arcs, c.high, c.fixed_cost, c.unit_cost
        self.value, self.taken, self.share = self.arena.doubles(200), self.arena.doubles(200), self.arena.doubles(200)
        self.opening = np.zeros(len(pieces.curve))

    def evaluate(self, const double[::1] price, double[::1] gradient, double tau):
        cdef int road, i, j, n, side, s, p, count, split, step, k
        cdef Item* it
        cdef Item x
        cdef double total = 0, w, v, u, sign, least, z, t, amount, y, left, low, d, K
        cdef double[::1] opening = self.opening
        self.smooth = 0
        with nogil:
            for road in range(self.first.shape[0] - 1):
                it, n = self.items + self.first[road], self.first[road + 1] - self.first[road]
                for i in range(n):
                    x = it[i]
                    x.rise = price[x.end] - price[x.start]
                    j = i
                    while j and it[j - 1].rise < x.rise:
                        it[j] = it[j - 1]
                        j -= 1
                    it[j] = x
                count, least = 0, 0
                for side in range(2):
                    if side:
                        split = count
                    s = self.street[2 * road + side]
                    if s < 0:
                        continue
                    sign, step, i, k, w, v = 1 - 2 * side, 1 - 2 * side, side * (n - 1), 0, 0, 0
                    for p in range(self.first_piece[self.curve[s]], self.first_piece[self.curve[s] + 1]):
                        if not self.arcs[p]:
                            break
                        u = self.unit[s] + self.length[s] * self.piece_unit[p]
                        K = self.high[p]
                        while k < n and sign * it[i].rise > u and w + it[i].demand <= K:
                            w += it[i].demand
                            v += sign * it[i].rise * it[i].demand
                            i += step
                            k += 1
                        self.value[count] = self.fixed[s] + self.length[s] * self.piece_fixed[p] - v + u * w
                        self.taken[count] = w
                        if k < n and sign * it[i].rise > u:
                            self.value[count] -= (sign * it[i].rise - u) * (K - w)
                            self.taken[count] = K
                        least = min(least, self.value[count])
                        count += 1
                        if self.taken[count - 1] < K:
                            break
                total += least
                t = tau * self.softness[road]
                z = exp(least / t)
                for j in range(count):
                    self.share[j] = exp((least - self.value[j]) / t) if self.value[j] - least < 8 * t else 0
                    z += self.share[j]
                for side in range(2):
                    sign, step, i = 1 - 2 * side, 1 - 2 * side, side * (n - 1)
                    y = 0
                    for j in range(split if side else 0, count if side else split):
                        y += self.share[j]
                    if self.street[2 * road + side] >= 0:
                        opening[self.street[2 * road + side]] = y / z
                    j, low, k = split if side else 0, 0, 0
                    while y > 1e-9 and k < n:
                        d, amount = it[i].demand, 0
                        while j < (count if side else split) and self.taken[j] < low + d:
                            amount += self.share[j] * max(self.taken[j] - low, 0)
                            y -= self.share[j]
                            j += 1
                        amount = sign * (amount + y * d) / z
                        gradient[it[i].end] -= amount
                        gradient[it[i].start] += amount
                        low += d
                        i += step
                        k += 1
        return total
