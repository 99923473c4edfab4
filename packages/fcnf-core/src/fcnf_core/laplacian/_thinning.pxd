# A random sample of a dense graph's edges whose Laplacian is right on average, and far cheaper to factorise.
#
# In IRLS nearly every free arc has the same small conductance. Such an edge matters in inverse proportion to the
# number like it at its ends, which stands in here for its effective resistance (Spielman and Srivastava 2011).

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from fcnf_core._random cimport random_unit
from fcnf_core.laplacian._system cimport Edge, find


cdef struct Thinning:
    double typical  # conductance
    double* chance  # what each node adds to the chance of a typical edge
    int* parent  # the components of the edges kept so far
    uint64_t* random


cdef inline int exponent(double number) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &number, 8)
    return <int>(bits >> 52)


cdef inline double typical_conductance(const Edge* edges, int count) noexcept nogil:
    """Returns the mean over the octave that holds the median, from a spread of the edges."""
    cdef int members[2048]
    cdef int index = 0, octave = 0, seen = 0, stride = 1 + count // 1000
    cdef double total = 0
    memset(members, 0, sizeof(members))
    for index in range(count // stride):
        members[exponent(edges[index * stride].conductance)] += 1
    while 2 * (seen + members[octave]) < count // stride:
        seen += members[octave]
        octave += 1
    for index in range(count // stride):
        if exponent(edges[index * stride].conductance) == octave:
            total += edges[index * stride].conductance
    return total / members[octave]


cdef inline void plan_thinning(
    Thinning* thinning, const Edge* edges, int count, int nodes, double edges_per_node
) noexcept nogil:
    cdef int node, index
    cdef double part
    thinning.typical = typical_conductance(edges, count)
    for node in range(nodes):
        thinning.chance[node], thinning.parent[node] = 0, node
    for index in range(count):
        part = min(edges[index].conductance, thinning.typical)
        thinning.chance[edges[index].tail] += part
        thinning.chance[edges[index].head] += part
    for node in range(nodes):
        thinning.chance[node] = edges_per_node / thinning.chance[node] if thinning.chance[node] else 0


cdef inline double thinned(Thinning* thinning, Edge edge) noexcept nogil:
    """Returns the edge's conductance in the sample, or zero. Faint edges and a spanning forest stay as they are."""
    cdef double chance = edge.conductance * (thinning.chance[edge.tail] + thinning.chance[edge.head])
    cdef int first, second
    if chance >= 1 or 16 * edge.conductance < thinning.typical:
        return edge.conductance
    if thinning.parent[edge.tail] != thinning.parent[edge.head]:
        first, second = find(thinning.parent, edge.tail), find(thinning.parent, edge.head)
        if first != second:
            thinning.parent[max(first, second)] = min(first, second)
            return edge.conductance
    return edge.conductance / chance if random_unit(thinning.random) <= chance else 0
