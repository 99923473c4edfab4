# The cheapest set of items whose sizes cover a need, by depth-first branch and bound (Horowitz and Sahni 1974).

from libc.math cimport INFINITY


cdef struct Item:
    double cost
    double size
    double ratio  # of cost to size; items stand in rising order of it
    int name
    bint taken
    bint best  # whether it is in the best set found


cdef struct Cover:
    Item* items
    int count
    double cost  # of the best set found
    long long steps
    long long most_steps


cdef inline double fractional_cost(Cover* cover, int first, double need) noexcept nogil:
    """Returns a bound on covering the need with the items from `first` on, of which the last may be cut."""
    cdef double cost = 0
    cdef int index
    for index in range(first, cover.count):
        cover.steps += 1
        if cover.items[index].size >= need:
            return cost + need * cover.items[index].ratio
        cost, need = cost + cover.items[index].cost, need - cover.items[index].size
    return INFINITY


cdef inline void branch(Cover* cover, int first, double need, double cost) noexcept nogil:
    cdef int index
    if need <= 0:
        if cost < cover.cost:
            cover.cost = cost
            cover.steps += cover.count // 2
            for index in range(cover.count):
                cover.items[index].best = cover.items[index].taken
        return
    for index in range(first, cover.count):
        cover.steps += 4
        if cost + cover.items[index].cost >= cover.cost:
            continue
        if cover.steps > cover.most_steps and cover.cost < INFINITY:
            return
        if cost + fractional_cost(cover, index, need) >= cover.cost * (1 - 1e-15):
            return
        cover.items[index].taken = True
        branch(cover, index + 1, need - cover.items[index].size, cost + cover.items[index].cost)
        cover.items[index].taken = False


cdef inline double solve_cover(Cover* cover, double need) noexcept nogil:
    """Returns the least cost, or the fractional bound on it if the steps run out.

    Costs and the need must be positive.
    """
    cover.cost, cover.steps = INFINITY, 0
    branch(cover, 0, need, 0)
    return cover.cost if cover.steps <= cover.most_steps else fractional_cost(cover, 0, need)
