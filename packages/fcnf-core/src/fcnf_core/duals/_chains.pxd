# Each node's patterns as a chain: it takes its links in turn, and the state between two is the net outflow so far.

from libc.math cimport INFINITY

cdef enum:
    BLOCK = 32
    STEPS_PER_BLOCK = 7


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


cdef inline int width(const Stage* stage) noexcept nogil:
    return max(stage.high - stage.low + 1, 0)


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

    #if defined(__GNUC__) && !defined(__clang__)
    #define FCNF_KEEP_LOOP _Pragma("GCC unroll 8")
    #else
    #define FCNF_KEEP_LOOP
    #endif

    FCNF_WIDE static long long least_sums(
        double* __restrict least, int size, const double* added, int stride, int count,
        const double* table, int offset, int length, double* __restrict padded
    ) {
        long long rows = 0;
        for (int j = 0; j < 32; j++) padded[j] = padded[32 + length + j] = INFINITY;
        for (int j = 0; j < length; j++) padded[32 + j] = table[j];
        for (int start = 0; start < size; start += 32) {
            double lanes[32];
            int first = -31 - offset - start, stop = length - offset - start;
            for (int j = 0; j < 32; j++) lanes[j] = INFINITY;
            for (int k = first > 0 ? first : 0; k < count && k < stop; k++) {
                const double* row = padded + 32 + offset + start + k;
                double add = added[k * stride];
                if (add == INFINITY) continue;
                FCNF_KEEP_LOOP
                for (int j = 0; j < 32; j++) lanes[j] = lanes[j] < row[j] + add ? lanes[j] : row[j] + add;
                rows++;
            }
            for (int j = 0; j < 32 && start + j < size; j++) least[start + j] = lanes[j];
        }
        return rows;
    }
    """
    void lower_to(double* target, const double* source, double add, int count) noexcept nogil
    # least[i] = min(added[k * stride] + table[offset + i + k]) over k < count and within the table's length.
    # It works on BLOCK sums at a time, and returns how many times. `padded` has room for the table and two BLOCKs.
    long long least_sums(
        double* least, int size, const double* added, int stride, int count,
        const double* table, int offset, int length, double* padded,
    ) noexcept nogil


cdef inline long long extend(
    const Stage* source, Stage* target, const Link* link, const double* share, int direction, double* padded
) noexcept nogil:
    """Fills in the stage on the other side of a link, and returns the steps taken."""
    cdef int state, amount, shift, low, count
    cdef long long steps = 0
    if min(width(source), width(target)) >= BLOCK // 2:
        amount = link.high if direction > 0 else link.low
        return 6 * width(source) + STEPS_PER_BLOCK * least_sums(
            target.cost + target.low, width(target), share + amount, -direction, link.high - link.low + 1,
            source.cost + source.low, target.low - direction * amount - source.low, width(source), padded,
        )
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


cdef inline void cheapest_across(
    const Stage* before, const Link* link, int end, double* cheapest, double* padded
) noexcept nogil:
    """Writes the least cost of the rest of the chain with each amount on the link after this stage, lowest first."""
    cdef const Stage* summed = before + end
    cdef const Stage* shifted = before + 1 - end
    least_sums(
        cheapest, link.high - link.low + 1, summed.cost + summed.low, 1, width(summed),
        shifted.cost + shifted.low, summed.low + link.low - shifted.low, width(shifted), padded,
    )
