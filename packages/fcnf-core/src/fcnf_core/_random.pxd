# SplitMix64 (Steele, Lea and Flood 2014). The state is one integer, and any seed is a good one.

from libc.stdint cimport uint64_t


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t z = state[0]
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ULL
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBULL
    return z ^ (z >> 31)


cdef inline int random_below(uint64_t* state, int count) noexcept nogil:
    return <int>(((random_bits(state) >> 32) * <uint64_t>count) >> 32)


cdef inline double random_unit(uint64_t* state) noexcept nogil:
    """Uniform on (0, 1]."""
    return <double><long long>((random_bits(state) >> 11) + 1) * (1.0 / 9007199254740992.0)
