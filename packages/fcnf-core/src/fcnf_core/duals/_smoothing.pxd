# Coordinate ascent on the smoothed bound, in which a pattern of cost c has weight exp(-c / temperature).
# It sees only the moves of nearly cheapest patterns. Nothing here affects whether a bound is valid.

from libc.math cimport sqrt


cdef struct Move:
    int source  # states
    int target
    int amount
    float weight


cdef struct Amount:
    double factor[2]  # by which the ascent has multiplied its weight at each end; their product is 1
    double mass[2]
    int place  # in the tables


cdef struct Span:
    int start
    int stop


cdef struct End:
    Span moves  # empty if only one amount is in play at this end
    Span sources
    Span targets
    int only  # that amount


cdef struct Joint:
    End ends[2]
    Span amounts
    double fraction  # of a rounding link, and 0 for any other


cdef struct Smoothing:
    Move* moves
    Amount* amounts
    Joint* joints
    double* forward
    double* backward
    double floor  # stands for the weight of the patterns that were left out, and so limits each change


cdef inline void weigh(Smoothing* s, const Joint* joint, int end) noexcept nogil:
    """Sets each amount's mass to its probability at this end."""
    cdef const End* side = &joint.ends[end]
    cdef const Move* move
    cdef Amount* amounts = s.amounts
    cdef double total = 1e-300
    cdef int i
    for i in range(joint.amounts.start, joint.amounts.stop):
        amounts[i].mass[end] = 0
    if side.moves.start == side.moves.stop:
        amounts[side.only].mass[end] = 1
    for i in range(side.moves.start, side.moves.stop):
        move = s.moves + i
        amounts[move.amount].mass[end] += s.forward[move.source] * move.weight * s.backward[move.target]
    for i in range(joint.amounts.start, joint.amounts.stop):
        total += amounts[i].mass[end] * amounts[i].factor[end]
    total = 1 / total
    for i in range(joint.amounts.start, joint.amounts.stop):
        amounts[i].mass[end] = (amounts[i].mass[end] * total + s.floor) * amounts[i].factor[end]


cdef inline void agree(Smoothing* s, const Joint* joint) noexcept nogil:
    """Changes the factors so that both ends give each amount the same probability, and overshoots a little."""
    cdef Amount* amount
    cdef double ratio
    cdef int i
    weigh(s, joint, 0)
    if not joint.fraction:
        weigh(s, joint, 1)
    for i in range(joint.amounts.start, joint.amounts.stop):
        amount = s.amounts + i
        if joint.fraction:
            ratio = (joint.fraction if i > joint.amounts.start else 1 - joint.fraction) / amount.mass[0]
        else:
            ratio = sqrt(amount.mass[1] / amount.mass[0])
        ratio *= (7 * ratio + 1) / (ratio + 7)  # about the power 3/4 near 1, and bounded far from it
        if 1e-12 < amount.factor[0] * ratio < 1e12:
            amount.factor[0] *= ratio
            amount.factor[1] = 1 / amount.factor[0]


cdef inline void carry_forward(Smoothing* s, const End* side, int end) noexcept nogil:
    cdef const Move* move
    cdef int i
    for i in range(side.targets.start, side.targets.stop):
        s.forward[i] = 0
    for i in range(side.moves.start, side.moves.stop):
        move = s.moves + i
        s.forward[move.target] += s.forward[move.source] * move.weight * s.amounts[move.amount].factor[end]


cdef inline void carry_backward(Smoothing* s, const End* side, int end) noexcept nogil:
    cdef const Move* move
    cdef int i
    for i in range(side.sources.start, side.sources.stop):
        s.backward[i] = 0
    for i in range(side.moves.start, side.moves.stop):
        move = s.moves + i
        s.backward[move.source] += s.backward[move.target] * move.weight * s.amounts[move.amount].factor[end]


cdef inline void sweep(Smoothing* s, int joints, int times) noexcept nogil:
    """Goes through the links and back. Every chain takes its links in this order, so its weights stay current."""
    cdef int i, end, _
    for i in range(joints - 1, -1, -1):
        for end in range(2):
            carry_backward(s, &s.joints[i].ends[end], end)
    for _ in range(times):
        for i in range(joints):
            agree(s, s.joints + i)
            for end in range(2):
                carry_forward(s, &s.joints[i].ends[end], end)
        for i in range(joints - 1, -1, -1):
            agree(s, s.joints + i)
            for end in range(2):
                carry_backward(s, &s.joints[i].ends[end], end)
