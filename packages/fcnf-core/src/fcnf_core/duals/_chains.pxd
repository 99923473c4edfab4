# Each node's patterns as a chain: it takes its links in turn, and the state between two is the net outflow so far.

from libc.math cimport INFINITY


cdef struct Stage:
    double* cost  # the least cost of each state, from one end of the chain; indexed by the state itself
    int low
    int high


cdef struct Link:
    int first  # the place of amount 0 in the tables, which may lie outside this link's own part
    int low  # the amounts that are not yet ruled out lie between these two
    int high
    int stage[2]  # the stage before it, at its tail and at its head; -1 for the head of a rounding link
    double fraction  # of a rounding link: the mean that its amount, 0 or 1, must have


cdef inline int outward(int end) noexcept nogil:
    return 1 - 2 * end


cdef inline int ends_of(const Link* link) noexcept nogil:
    return 1 if link.stage[1] < 0 else 2


cdef inline void lower_to(double* target, const double* source, double added, int count) noexcept nogil:
    cdef int i
    cdef double cost
    for i in range(count):
        cost = source[i] + added
        target[i] = cost if cost < target[i] else target[i]


cdef inline long long extend(
    const Stage* source, Stage* target, const Link* link, const double* share, int direction
) noexcept nogil:
    """Fills in the stage on the other side of a link, and returns the steps taken."""
    cdef int state, amount, shift, low, count
    cdef long long steps = 0
    for state in range(target.low, target.high + 1):
        target.cost[state] = INFINITY
    for amount in range(link.low, link.high + 1):
        if share[amount] < INFINITY:
            shift = direction * amount
            low = max(source.low, target.low - shift)
            count = max(min(source.high, target.high - shift) - low + 1, 0)
            lower_to(target.cost + low + shift, source.cost + low, share[amount], count)
            steps += count + 16
    return steps


cdef inline double cheapest_across(const Stage* before, int shift) noexcept nogil:
    """The least cost of the rest of the chain, if the link after this stage moves the state by `shift`."""
    cdef const Stage* after = before + 1
    cdef int low = max(before.low, after.low - shift), count = min(before.high, after.high - shift) - low + 1, i = 0
    cdef const double* left = before.cost + low
    cdef const double* right = after.cost + low + shift
    cdef double a = INFINITY, b = INFINITY, c = INFINITY, d = INFINITY  # four minima keep the processor busy
    while i + 4 <= count:
        a, b = min(left[i] + right[i], a), min(left[i + 1] + right[i + 1], b)
        c, d = min(left[i + 2] + right[i + 2], c), min(left[i + 3] + right[i + 3], d)
        i += 4
    while i < count:
        a = min(left[i] + right[i], a)
        i += 1
    return min(a, b, c, d)
