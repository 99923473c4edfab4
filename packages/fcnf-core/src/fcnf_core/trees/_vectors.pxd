"""Four floats that one instruction works on. A compiler without such a type gets one float, and the same code."""

cdef extern from *:
    """
    #if defined(__GNUC__)
    typedef float fcnf_vector __attribute__((vector_size(16), aligned(4)));
    typedef int fcnf_mask __attribute__((vector_size(16)));
    #define FCNF_WIDTH 4
    #define fcnf_spread(x) ((fcnf_vector){x, x, x, x})
    #define fcnf_if_positive(test, x) ((fcnf_vector)(((test) > 0) & (fcnf_mask)(x)))
    static inline float fcnf_total(fcnf_vector x) { return (x[0] + x[1]) + (x[2] + x[3]); }
    #if defined(__SSE__)
    #include <xmmintrin.h>
    #define fcnf_larger _mm_max_ps
    #define fcnf_any_positive(x) (_mm_movemask_ps((fcnf_vector)((x) > 0)) != 0)
    #else
    static inline fcnf_vector fcnf_larger(fcnf_vector x, fcnf_vector y) {
        return (fcnf_vector)(((x > y) & (fcnf_mask)x) | (~(x > y) & (fcnf_mask)y));
    }
    #define fcnf_any_positive(x) (fcnf_total(fcnf_if_positive(x, x)) > 0)
    #endif
    #else
    typedef float fcnf_vector;
    #define FCNF_WIDTH 1
    #define fcnf_spread(x) ((float)(x))
    #define fcnf_if_positive(test, x) ((test) > 0 ? (x) : 0.0f)
    #define fcnf_total(x) (x)
    #define fcnf_larger(x, y) ((x) > (y) ? (x) : (y))
    #define fcnf_any_positive(x) ((x) > 0)
    #endif
    """
    ctypedef float Vector "fcnf_vector"
    enum: WIDTH "FCNF_WIDTH"
    Vector spread "fcnf_spread"(float value) noexcept nogil
    Vector larger "fcnf_larger"(Vector one, Vector other) noexcept nogil
    Vector if_positive "fcnf_if_positive"(Vector test, Vector values) noexcept nogil  # and 0 elsewhere
    bint any_positive "fcnf_any_positive"(Vector values) noexcept nogil
    float total "fcnf_total"(Vector values) noexcept nogil


cdef inline Vector positive_part(Vector values) noexcept nogil:
    return larger(values, spread(0))
