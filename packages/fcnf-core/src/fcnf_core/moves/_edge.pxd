# The residual network of the reroute move. Two opposite arcs make one edge, whose flow has a sign, so that one
# path can turn a flow round. Each end has its own copy, so that scanning a node reads consecutive memory.

from libc.math cimport INFINITY, fabs

cdef enum:
    OUT = 0
    IN = 1


cdef struct Lane:
    double capacity
    double unit  # reduced by the potentials
    double fixed


cdef struct Edge:
    int far
    int mate  # the other end's copy
    double flow  # outward
    Lane lanes[2]


cdef inline double cost_of(const Edge* edge, double flow) noexcept nogil:
    if flow == 0:
        return 0
    return edge.lanes[flow < 0].unit * fabs(flow) + edge.lanes[flow < 0].fixed


cdef inline double room_of(const Edge* edge, int way) noexcept nogil:
    return edge.lanes[way].capacity + (edge.flow if way == IN else -edge.flow)


cdef inline double price_of(const Edge* edge, int way, double wanted, double least, double tolerance) noexcept nogil:
    """Returns what sending `wanted` this way costs. If less fits, but at least `least`, its cost is scaled up."""
    cdef const Lane* along = &edge.lanes[way]
    if edge.flow == 0:
        if along.capacity < least:
            return INFINITY
        return wanted * along.unit + along.fixed * max(wanted / along.capacity, 1)
    cdef const Lane* against = &edge.lanes[1 - way]
    cdef double flow = edge.flow if way == OUT else -edge.flow, amount = min(along.capacity - flow, wanted), cost
    if amount < least:
        return INFINITY
    if flow > 0:
        return wanted * along.unit
    if flow + amount < -tolerance:
        return -wanted * against.unit
    cost = against.unit * flow
    if flow + amount > tolerance:
        cost += along.unit * (flow + amount) + along.fixed
    return cost - against.fixed if amount == wanted else cost * wanted / amount
