"""What each road would build if it could buy and sell its items' flow at the prices of its ends.

For each direction and size that is a fractional knapsack: the items that gain most on the way fill the size first.
"""

cimport cython
from libc.math cimport INFINITY, expf

import numpy as np

from fcnf_core._memory cimport Arena

cdef double FRESH = 0.1
cdef double FAR = 6  # a choice this many temperatures worse than the best gets no share


cdef struct Item:
    double rise  # of the price, from the road's start to its end
    double demand
    int start
    int end


cdef struct Size:
    double capacity
    double fixed
    double unit
    double least_later_unit  # among the larger sizes of its curve


cdef struct Street:  # one direction of a road
    double length
    double fixed
    double unit
    int first_size
    int end_size
    int number


cdef struct Choice:
    double cost
    double part  # of the next item's demand
    double share
    int whole  # the number of items that it takes in full


@cython.final
cdef class Sizing:
    """The items of road `r` are `first[r]` to `first[r + 1] - 1`, and its streets are `streets[2 * r]` and the next."""

    cdef Arena arena
    cdef const int[::1] first
    cdef const double[::1] softness
    cdef Item* items
    cdef Size* sizes
    cdef Street* streets
    cdef Choice* choices
    cdef double* shares
    cdef double* parts
    cdef long long steps

    def __init__(
        self, first, const int[::1] start, const int[::1] end, const double[::1] demand, streets, pieces, softness
    ):
        """A road's temperature is a multiple of its `softness`. A street of -1 is a direction that is barred."""
        cdef Arena arena = Arena()
        cdef int index, most_items = np.diff(first).max()
        self.arena, self.first, self.softness = arena, first, softness
        self.items = <Item*>arena.take(start.shape[0], sizeof(Item))
        for index in range(start.shape[0]):
            self.items[index] = Item(0, demand[index], start[index], end[index])
        self.choices = <Choice*>arena.take(2 * np.diff(pieces.curves.first).max(), sizeof(Choice))
        self.shares, self.parts = arena.doubles(most_items + 1), arena.doubles(most_items + 1)
        self._read_streets(streets, pieces)

    def _read_streets(self, const int[::1] streets, pieces):
        cdef const int[::1] first = pieces.curves.first, last = pieces.curves.last, curve = pieces.curve
        cdef const double[::1] high = pieces.curves.high, fixed = pieces.curves.fixed_cost
        cdef const double[::1] unit = pieces.curves.unit_cost
        cdef const double[::1] length = pieces.length, own_fixed = pieces.fixed_cost, own_unit = pieces.unit_cost
        cdef int index, size, street, end
        cdef double least
        self.sizes = <Size*>self.arena.take(high.shape[0], sizeof(Size))
        self.streets = <Street*>self.arena.take(streets.shape[0], sizeof(Street))
        for index in range(first.shape[0] - 1):
            least = INFINITY
            for size in range(first[index + 1] - 1, first[index] - 1, -1):
                self.sizes[size] = Size(high[size] * (1 + 1e-9), fixed[size], unit[size], least)
                least = min(least, unit[size])
        for index in range(streets.shape[0]):
            street = streets[index]
            if street >= 0:
                size, end = first[curve[street]], last[curve[street]] + 1
                self.streets[index] = Street(length[street], own_fixed[street], own_unit[street], size, end, street)

    def evaluate(self, const double[::1] price, double temperature, double[::1] shortage, double[::1] opening):
        """Returns the sum of the roads' least costs, and the steps that this took.

        The roads then mix their choices by a softmax. What they bring to each price is taken from its `shortage`, and
        each street's `opening` moves towards its share, so that it is a mean of the last few calls.
        """
        cdef int road, forwards, count, index
        cdef double total = 0, least, soft, weight
        self.steps = 0
        with nogil:
            for road in range(self.first.shape[0] - 1):
                self.sort(road, &price[0])
                forwards = self.list_choices(road, 0, self.choices)
                count = forwards + self.list_choices(road, 1, self.choices + forwards)
                least, soft = 0, 1 / (temperature * self.softness[road])
                for index in range(count):
                    least = min(least, self.choices[index].cost)
                total, weight = total + least, share_of(-least * soft)
                for index in range(count):
                    self.choices[index].share = share_of((self.choices[index].cost - least) * soft)
                    weight += self.choices[index].share
                self.deliver(road, 0, self.choices, forwards, 1 / weight, &shortage[0], &opening[0])
                self.deliver(road, 1, self.choices + forwards, count - forwards, 1 / weight, &shortage[0], &opening[0])
                self.steps += 60 + 8 * count
        return total, self.steps

    cdef inline void sort(self, int road, const double* price) noexcept nogil:
        """Orders a road's items by falling rise. They are nearly in order from the last time."""
        cdef Item* items = self.items + self.first[road]
        cdef Item item
        cdef int index, place, moves = 0, count = self.first[road + 1] - self.first[road]
        for index in range(count):
            items[index].rise = price[items[index].end] - price[items[index].start]
        for index in range(1, count):
            if items[index - 1].rise < items[index].rise:
                item, place = items[index], index
                while place and items[place - 1].rise < item.rise:
                    items[place], place = items[place - 1], place - 1
                items[place], moves = item, moves + 8 + index - place
        self.steps += 6 * count + moves

    cdef inline int list_choices(self, int road, int side, Choice* choices) noexcept nogil:
        """Prices the sizes of one direction, until no larger one can do better, and counts them."""
        cdef const Street* street = &self.streets[2 * road + side]
        cdef int sign = 1 - 2 * side, count = self.first[road + 1] - self.first[road], whole = 0, made = 0, index
        cdef const Item* item = self.items + self.first[road] + side * (count - 1)
        cdef const Size* size
        cdef double load = 0, value = 0, unit, cost, part, rise
        for index in range(street.first_size, street.end_size):
            size = &self.sizes[index]
            unit = street.unit + street.length * size.unit
            while whole and sign * item[-sign].rise < unit:
                item, whole = item - sign, whole - 1
                load, value = load - item.demand, value - sign * item.rise * item.demand
            while whole < count and sign * item.rise > unit and load + item.demand <= size.capacity:
                load, value = load + item.demand, value + sign * item.rise * item.demand
                item, whole = item + sign, whole + 1
            rise = sign * item.rise if whole < count else -INFINITY
            cost, part = street.fixed + street.length * size.fixed + unit * load - value, 0
            if rise > unit:
                part = size.capacity - load
                cost -= (rise - unit) * part
            choices[made], made = Choice(cost, part, 0, whole), made + 1
            if rise <= unit and not rise > street.unit + street.length * size.least_later_unit:
                break
        return made

    cdef inline void deliver(
        self, int road, int side, const Choice* choices, int count, double scale, double* shortage, double* opening
    ) noexcept nogil:
        cdef int sign = 1 - 2 * side, items = self.first[road + 1] - self.first[road], index, last = -1
        cdef const Item* best = self.items + self.first[road] + side * (items - 1)
        cdef double share = 0, amount
        for index in range(count):
            if choices[index].share:
                self.shares[choices[index].whole] += scale * choices[index].share
                self.parts[choices[index].whole] += scale * choices[index].share * choices[index].part
                last = max(last, choices[index].whole)
        for index in range(last, -1, -1):
            if index < items:
                amount = self.parts[index] + share * best[sign * index].demand
                shortage[best[sign * index].end] -= sign * amount
                shortage[best[sign * index].start] += sign * amount
            share += self.shares[index]
            self.shares[index] = self.parts[index] = 0
        if count:
            index = self.streets[2 * road + side].number
            opening[index] += FRESH * (share - opening[index])
        self.steps += 4 * last


cdef inline double share_of(double excess) noexcept nogil:
    return 1 if excess <= 0 else expf(-excess) if excess < FAR else 0
