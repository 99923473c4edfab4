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


cdef extern from *:
    # Nearly all the time goes into these two loops, so they get wider vectors where the processor has them.
    # They only add and compare, and so give the same bits either way.
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define FCNF_WIDE __attribute__((target_clones("avx2", "default")))
    #else
    #define FCNF_WIDE
    #endif

    FCNF_WIDE static void lower_to(double* __restrict target, const double* __restrict source, double add, int count) {
        for (int i = 0; i < count; i++) target[i] = source[i] + add < target[i] ? source[i] + add : target[i];
    }

    FCNF_WIDE static double least_sum(const double* left, const double* right, int count) {
        double lanes[16], least = INFINITY;
        int i = 0;
        if (count >= 32) {
            for (int j = 0; j < 16; j++) lanes[j] = INFINITY;
            for (; i + 16 <= count; i += 16) {
                #pragma GCC unroll 4
                for (int j = 0; j < 16; j++) {
                    double sum = left[i + j] + right[i + j];
                    lanes[j] = sum < lanes[j] ? sum : lanes[j];
                }
            }
            for (int j = 0; j < 16; j++) least = lanes[j] < least ? lanes[j] : least;
        }
        for (; i < count; i++) least = left[i] + right[i] < least ? left[i] + right[i] : least;
        return least;
    }
    """
    void lower_to(double* target, const double* source, double add, int count) noexcept nogil
    double least_sum(const double* left, const double* right, int count) noexcept nogil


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
    cdef int low = max(before.low, after.low - shift), count = min(before.high, after.high - shift) - low + 1
    return least_sum(before.cost + low, after.cost + low + shift, count)
