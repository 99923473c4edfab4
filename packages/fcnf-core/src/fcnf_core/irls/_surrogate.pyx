"""The Lasry–Lions surrogate with its logarithmic tail, arc by arc, and the widest gap in a sorted flow.

Inside the formulas `r` is the unit cost, `b` the fixed cost, `x` the size of the flow and `t` the paper's T.
"""

cimport cython
from libc.math cimport INFINITY, fabs, log, sqrt


cdef struct Shape:
    double lam
    double mu
    double alpha


cdef inline double threshold(Shape shape, double r, double b) noexcept nogil:
    return shape.lam * r + sqrt(2 * shape.lam * b)


cdef inline double head_end(Shape shape, double t) noexcept nogil:
    return t * (1 - shape.mu / shape.lam)


cdef inline double tail_start(Shape shape, double r, double b) noexcept nogil:
    cdef double s = (shape.lam - shape.mu) * r + sqrt(2 * shape.lam * b)
    return (s + sqrt(max(s * s - 4 * shape.mu * shape.alpha * b, 0.0))) / 2  # rounding can make the radicand negative


cdef inline double value(Shape shape, double r, double b, double x) noexcept nogil:
    cdef double t = threshold(shape, r, b)
    if x <= head_end(shape, t):
        return x * x * (0.5 / (shape.lam - shape.mu))
    cdef double x2 = tail_start(shape, r, b), bend = min(x, x2) - t
    cdef double middle = t * t / (2 * shape.lam) - bend * bend / (2 * shape.mu)
    return middle if x < x2 else middle + r * (x - x2) + shape.alpha * b * log(x / x2)


cdef inline double weight(Shape shape, double r, double b, double x) noexcept nogil:
    cdef double t = threshold(shape, r, b)
    if x <= head_end(shape, t):
        return 1 / (shape.lam - shape.mu)
    if x < tail_start(shape, r, b):
        return (t - x) / (shape.mu * x)
    return (r + shape.alpha * b / x) / x


@cython.final
cdef class SurrogateCurves:
    """Evaluates one curve for each arc. Every array that it is given has one entry for each arc."""

    cdef const double[::1] unit_cost, fixed_cost
    cdef Shape shape

    def __init__(self, const double[::1] unit_cost, const double[::1] fixed_cost, double lam, double mu, double alpha):
        self.unit_cost, self.fixed_cost, self.shape = unit_cost, fixed_cost, Shape(lam, mu, alpha)

    def write_transitions(self, double[::1] first, double[::1] second):
        cdef Py_ssize_t arc
        with nogil:
            for arc in range(first.shape[0]):
                first[arc] = head_end(self.shape, threshold(self.shape, self.unit_cost[arc], self.fixed_cost[arc]))
                second[arc] = tail_start(self.shape, self.unit_cost[arc], self.fixed_cost[arc])

    def write_values(self, const double[::1] flow, double[::1] values):
        cdef Py_ssize_t arc
        cdef Shape shape = self.shape
        with nogil:
            for arc in range(flow.shape[0]):
                values[arc] = value(shape, self.unit_cost[arc], self.fixed_cost[arc], fabs(flow[arc]))

    def write_weights(self, const double[::1] flow, double[::1] weights):
        cdef Py_ssize_t arc
        cdef Shape shape = self.shape
        with nogil:
            for arc in range(flow.shape[0]):
                weights[arc] = weight(shape, self.unit_cost[arc], self.fixed_cost[arc], fabs(flow[arc]))


def largest_mu(const double[::1] unit_cost, const double[::1] fixed_cost, double lam, double alpha):
    """Returns the least of the arcs' caps on μ."""
    cdef Py_ssize_t arc
    cdef double least = INFINITY, t, linear, fixed
    with nogil:
        for arc in range(unit_cost.shape[0]):
            t = threshold(Shape(lam, 0, alpha), unit_cost[arc], fixed_cost[arc])
            linear, fixed = 2 * t * unit_cost[arc], 4 * alpha * fixed_cost[arc]
            # The paper's radicand (linear + fixed)² − linear², in a form that rounding cannot make negative.
            least = min(least, 2 * t * t / (linear + fixed + sqrt(fixed * (fixed + 2 * linear))))
    return least


def widest_gap(const double[::1] ascending):
    """Returns the index of the positive amount that most exceeds the one before it, or the last of several."""
    cdef Py_ssize_t index, widest = 0
    cdef double ratio = 0
    with nogil:
        for index in range(1, ascending.shape[0]):
            if ascending[index] >= ratio * ascending[index - 1]:
                widest, ratio = index, ascending[index] / ascending[index - 1]
    return widest
