"""Steps of Nesterov's method for prices that lie on a tree, where a price can move alone or with all those below it.

A step for one price alone would take thousands of rounds to pass along a long street.
"""

cimport cython

from fcnf_core._memory cimport Arena

cdef double GROWTH = 1.1, SHRINKING = 0.5, MOST_GAIN = 1000


cdef struct Motion:
    double alone  # the two velocities
    double together
    double scale_alone
    double scale_together
    double gain  # on `scale_together`; it grows while the subtree is pushed the way that it moves
    int above


@cython.final
cdef class Momentum:
    """Each price comes after the one `above` it. Price 0 stays 0, and what is below it moves together too."""

    cdef Arena arena
    cdef Motion* motions
    cdef double* pushed
    cdef int count

    def __init__(self, const int[::1] above, const double[::1] alone, const double[::1] together):
        cdef int index
        self.arena, self.count = Arena(), above.shape[0]
        self.motions, self.pushed = <Motion*>self.arena.take(self.count, sizeof(Motion)), self.arena.doubles(self.count)
        for index in range(self.count):
            self.motions[index] = Motion(0, 0, alone[index], together[index], 1, above[index])

    def step(self, double[::1] price, const double[::1] gradient, double length, double inertia):
        cdef int index
        cdef Motion* motion
        cdef double alone, together
        cdef double* pushed = self.pushed
        with nogil:
            for index in range(self.count):
                pushed[index] = gradient[index] if index else 0
            for index in range(self.count - 1, 0, -1):
                pushed[self.motions[index].above] += pushed[index]
            for index in range(self.count):  # `pushed` becomes how far each subtree has moved
                motion = &self.motions[index]
                motion.gain *= GROWTH if pushed[index] * motion.together > 0 else SHRINKING
                motion.gain = min(max(motion.gain, 1), MOST_GAIN)
                alone = length * motion.scale_alone * gradient[index]
                together = length * motion.scale_together * motion.gain * pushed[index]
                motion.alone, motion.together = inertia * (motion.alone + alone), inertia * (motion.together + together)
                pushed[index] = (pushed[motion.above] if index else 0) + motion.together + together
                price[index] += pushed[index] + motion.alone + alone
            price[0] = 0
