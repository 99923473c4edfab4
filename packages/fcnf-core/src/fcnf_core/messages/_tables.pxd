# Tables of the least cost of each total, from 0 to `top`, and what one more arc does to them.
#
# In a table that `saturates`, the last entry stands for every total from `top` up. Otherwise those are ruled out.
# A table has room for an arc's amounts and one BLOCK on either side.

cdef enum:
    BLOCK = 16
    NEVER = 1 << 29


cdef extern from *:
    # Nearly all the time goes into this loop, so it gets wider vectors where the processor has them.
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define FCNF_WIDE_INTEGERS __attribute__((target_clones("avx2", "default")))
    #else
    #define FCNF_WIDE_INTEGERS
    #endif

    #if defined(__GNUC__) && !defined(__clang__)
    #define FCNF_KEEP_LOOP _Pragma("GCC unroll 2")
    #else
    #define FCNF_KEEP_LOOP
    #endif

    FCNF_WIDE_INTEGERS static void least_sums(
        int* __restrict least, int size, const int* added, int count, const int* table, int stride
    ) {
        for (int start = 0; start < size; start += 16) {
            int lanes[16];
            for (int j = 0; j < 16; j++) lanes[j] = 1 << 29;
            for (int k = 0; k < count; k++) {
                const int* row = table + start + k * stride;
                FCNF_KEEP_LOOP
                for (int j = 0; j < 16; j++) lanes[j] = row[j] + added[k] < lanes[j] ? row[j] + added[k] : lanes[j];
            }
            for (int j = 0; j < 16; j++) least[start + j] = lanes[j];
        }
    }
    """
    # least[i] = min(NEVER, added[k] + table[i + k * stride] for k < count), for i < size and on to a whole BLOCK
    void least_sums(int* least, int size, const int* added, int count, const int* table, int stride) noexcept nogil


cdef struct Side:  # the arcs into a node, or those out of it
    int top
    bint saturates


cdef inline void fill(int* table, int count, int value) noexcept nogil:
    cdef int index
    for index in range(count):
        table[index] = value


cdef inline void gather(int* after, int* before, Side side, const int* cost, int most) noexcept nogil:
    """`before` has the cost of some arcs by their total. `after` gets the same with this arc among them."""
    cdef int amount, cheapest = NEVER, least = NEVER
    fill(before - most, most, NEVER)
    least_sums(after, side.top + 1, cost, most + 1, before, -1)
    if side.saturates:
        for amount in range(most, -1, -1):
            cheapest = min(cost[amount], cheapest)
            least = min(before[side.top - amount] + cheapest, least)
        after[side.top] = least


cdef inline void spread(int* after, int* before, Side side, const int* cost, int most) noexcept nogil:
    """`before` has the cost of all else by the total of some arcs. `after` gets the same once this arc leaves them."""
    pad(before, side, most)
    least_sums(after, side.top + 1, cost, most + 1, before, 1)


cdef inline void pad(int* table, Side side, int most) noexcept nogil:
    fill(table + side.top + 1, most, table[side.top] if side.saturates else NEVER)


cdef inline void join(int* margin, const int* gathered, int* rest, Side side, int most) noexcept nogil:
    """Writes the cost of everything but one arc, for each of that arc's amounts."""
    pad(rest, side, most)
    least_sums(margin, most + 1, gathered, side.top + 1, rest, 1)
