# The cheapest set of items whose sizes cover a need, by dynamic programming on an expanding core (Pisinger 1997).
# It stays fast where all items have nearly one ratio of cost to size, on which a depth-first search stalls.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t

from fcnf_core.duals._cover cimport Item

cdef enum:
    MOST_STATES = 1024
    MOST_FLIPS = 64


cdef struct State:
    double lack  # of size
    double cost
    uint64_t flips  # the items of the core in which it differs from the greedy set


cdef struct Core:
    Item* items  # in rising order of ratio
    int count
    State* states  # in rising order of lack and falling order of cost; there is room for 2 * MOST_STATES
    State* spare
    int live
    State best
    double fractional  # the cost if an item may be cut
    double ratio  # of the item that is cut
    long long steps


cdef inline double state_bound(const State* state, double adding, double dropping) noexcept nogil:
    """The items outside the core can add size at the ratio `adding` at best, and shed it at `dropping`."""
    return state.cost + state.lack * (adding if state.lack > 0 else dropping)


cdef inline void widen(Core* core, State flip, double adding, double dropping) noexcept nogil:
    """Merges the states with their flipped copies, and keeps those that are not dominated and may beat the best."""
    cdef int plain = 0, flipped = 0, kept = 0
    cdef double least = INFINITY
    cdef State state
    core.steps += 10 + 12 * core.live
    while plain < core.live or flipped < core.live:
        if flipped == core.live or (
            plain < core.live and core.states[plain].lack <= core.states[flipped].lack + flip.lack
        ):
            state = core.states[plain]
            plain += 1
        else:
            state = core.states[flipped]
            state = State(state.lack + flip.lack, state.cost + flip.cost, state.flips | flip.flips)
            flipped += 1
        if state.cost >= least:
            continue
        least = state.cost
        if state.lack <= 0 and state.cost < core.best.cost:
            core.best = state
        if state_bound(&state, adding, dropping) < core.best.cost:
            kept -= kept > 0 and core.spare[kept - 1].lack == state.lack
            core.spare[kept] = state
            kept += 1
    core.states, core.spare, core.live = core.spare, core.states, kept


cdef inline double solve_core(Core* core, double need) noexcept nogil:
    """Returns the least cost, or a bound on it if the core outgrows its room. It marks the best set that it found.

    Costs, sizes and the need must be positive.
    """
    cdef Item* items = core.items
    cdef int[MOST_FLIPS] flipped
    cdef int cut = 0, flips = 0, below, above, index, sign
    cdef double cost = 0, adding, dropping
    while cut < core.count and items[cut].size < need:
        cost, need, cut = cost + items[cut].cost, need - items[cut].size, cut + 1
    for index in range(core.count):
        items[index].best = index < cut
    if cut == core.count:
        return INFINITY
    core.ratio = adding = dropping = items[cut].ratio
    core.fractional, core.steps = cost + need * core.ratio, core.steps + 6 * core.count
    core.states[0], core.live, core.best = State(need, cost, 0), 1, State(0, INFINITY, 0)
    below, above = cut - 1, cut
    while 0 < core.live <= MOST_STATES and flips < MOST_FLIPS and (below >= 0 or above < core.count):
        if above < core.count and (below < 0 or above - cut < cut - below):
            index, sign, above = above, 1, above + 1
        else:
            index, sign, below = below, -1, below - 1
        adding = items[above].ratio if above < core.count else INFINITY
        dropping = items[below].ratio if below >= 0 else 0
        if core.fractional + fabs(items[index].cost - core.ratio * items[index].size) < core.best.cost:
            widen(core, State(-sign * items[index].size, sign * items[index].cost, 1ULL << flips), adding, dropping)
            flipped[flips], flips = index, flips + 1
    for index in range(flips):
        items[flipped[index]].best ^= core.best.flips >> index & 1
    cost = core.best.cost
    for index in range(core.live):
        cost = min(cost, state_bound(&core.states[index], adding, dropping))
    return cost
