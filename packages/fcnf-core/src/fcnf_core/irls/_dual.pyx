"""The passes over the arcs that Newton's method makes on the dual of the weighted QP.

An arc's tension is its entry of Cᵀy, and its flow is tension times conductance (1/w), clipped to its bounds.
Tensions are updated in place, never taken afresh from y: across an arc of tiny weight the two potentials agree in
more digits than a double holds.
"""

cimport cython

from fcnf_core._memory cimport Arena


cdef struct Ray:
    double flow  # before clipping, at the start of the step
    double rate  # its change over a full step
    double capacity
    double rise  # the change of tension over a full step


cdef struct Bracket:
    double low
    double high
    double slope_low  # the dual's derivative at each end, without the rays that bend in between
    double slope_high


cdef inline double clip(double flow, double capacity) noexcept nogil:
    flow = flow if flow > 0 else 0
    return flow if flow < capacity else capacity


cdef inline double drag(const Ray* ray, double step) noexcept nogil:
    """Returns what the arc has taken off the dual's derivative by this step."""
    return ray.rise * (clip(ray.flow + step * ray.rate, ray.capacity) - clip(ray.flow, ray.capacity))


cdef inline double bend(const Ray* ray, const Bracket* bracket) noexcept nogil:
    """Returns a step strictly inside the bracket at which the arc meets a bound, or -1."""
    cdef double step = -ray.flow / ray.rate
    if bracket.low < step < bracket.high:
        return step
    step = (ray.capacity - ray.flow) / ray.rate
    return step if bracket.low < step < bracket.high else -1


cdef int drop_straight(Ray* rays, int count, Bracket* bracket) noexcept nogil:
    """Folds the rays that are linear on the bracket into its slopes. Returns how many are left."""
    cdef int index, kept = 0
    for index in range(count):
        if bend(&rays[index], bracket) >= 0:
            rays[kept] = rays[index]
            kept += 1
        else:
            bracket.slope_low -= drag(&rays[index], bracket.low)
            bracket.slope_high -= drag(&rays[index], bracket.high)
    return kept


cdef double total_drag(const Ray* rays, int count, double step) noexcept nogil:
    cdef int index
    cdef double total = 0
    for index in range(count):
        total += drag(&rays[index], step)
    return total


cdef double find_zero(Ray* rays, int count, Bracket bracket) noexcept nogil:
    """Splits the bracket at bends, as quickselect would, until the derivative is linear on it."""
    cdef double step, slope
    count = drop_straight(rays, count, &bracket)
    while count:
        step = bend(&rays[count // 2], &bracket)
        slope = bracket.slope_low * (bracket.high - step) + bracket.slope_high * (step - bracket.low)
        slope /= bracket.high - bracket.low
        if slope > total_drag(rays, count, step):
            bracket.low, bracket.slope_low = step, slope
        else:
            bracket.high, bracket.slope_high = step, slope
        count = drop_straight(rays, count, &bracket)
    if bracket.slope_low <= 0 or bracket.slope_high >= 0:
        return bracket.low if bracket.slope_low <= 0 else bracket.high
    return bracket.low + (bracket.high - bracket.low) * bracket.slope_low / (bracket.slope_low - bracket.slope_high)


@cython.final
cdef class DualPasses:
    """Works in the caller's arrays. `active` is the conductance of free arcs, and zero at a bound: the paper's D(y)."""

    cdef Arena arena
    cdef const int[::1] tail, head
    cdef const double[::1] supply, capacity, conductance
    cdef double[::1] tension, flow, active, residual
    cdef Ray* rays

    def __init__(self, network, conductance, tension, flow, active, residual):
        self.tail, self.head, self.supply, self.capacity = network.tail, network.head, network.supply, network.capacity
        self.conductance, self.tension = conductance, tension
        self.flow, self.active, self.residual = flow, active, residual
        self.arena = Arena()
        self.rays = <Ray*>self.arena.take(self.tail.shape[0], sizeof(Ray))

    def classify(self):
        """Sets the flow, the free arcs and the residual d − Cf from the tensions."""
        cdef Py_ssize_t arc
        cdef double flow
        with nogil:
            for arc in range(self.tail.shape[0]):
                flow = self.tension[arc] * self.conductance[arc]
                self.active[arc] = self.conductance[arc] * ((flow > 0) & (flow < self.capacity[arc]))
                self.flow[arc] = clip(flow, self.capacity[arc])
            self.balance()

    def presume(self, const double[::1] guide, bint full_is_free):
        """Does what `classify` does, but an arc is free or at a bound as in the flow `guide`, whatever its tension."""
        cdef Py_ssize_t arc
        cdef bint free
        with nogil:
            for arc in range(self.tail.shape[0]):
                free = (guide[arc] > 0) & (full_is_free | (guide[arc] < self.capacity[arc]))
                self.active[arc] = self.conductance[arc] * free
                self.flow[arc] = self.tension[arc] * self.active[arc] + guide[arc] * (not free)
            self.balance()

    def search(self, const double[::1] direction):
        """Returns the step in [0, 1] along this change of potential that maximises the dual. `classify` comes first."""
        cdef Py_ssize_t arc, node
        cdef int count = 0
        cdef double slope = 0, straight = 0, step = 1, end
        cdef bint bends
        cdef Ray ray
        with nogil:
            for node in range(self.supply.shape[0]):
                slope += direction[node] * self.residual[node]
            for arc in range(self.tail.shape[0]):
                ray.rise = direction[self.head[arc]] - direction[self.tail[arc]]
                ray.flow, ray.rate = self.tension[arc] * self.conductance[arc], ray.rise * self.conductance[arc]
                ray.capacity, end = self.capacity[arc], ray.flow + ray.rate
                bends = ((ray.flow > 0) != (end > 0)) | ((ray.flow < ray.capacity) != (end < ray.capacity))
                if bends:
                    self.rays[count] = ray
                    count += 1
                else:
                    straight += ray.rise * ray.rise * self.active[arc]
            if slope - straight < total_drag(self.rays, count, 1):
                step = find_zero(self.rays, count, Bracket(0, 1, slope, slope - straight))
        return step

    def move(self, const double[::1] direction, double step):
        cdef Py_ssize_t arc
        with nogil:
            for arc in range(self.tail.shape[0]):
                self.tension[arc] += step * (direction[self.head[arc]] - direction[self.tail[arc]])

    cdef void balance(self) noexcept nogil:
        cdef Py_ssize_t arc, node
        for node in range(self.supply.shape[0]):
            self.residual[node] = -self.supply[node]
        for arc in range(self.tail.shape[0]):
            self.residual[self.tail[arc]] += self.flow[arc]
            self.residual[self.head[arc]] -= self.flow[arc]
