"""Approximate Cholesky factorisation of a Laplacian (Kyng and Sachdeva 2016; Gao, Kyng and Spielman 2023).

Nodes are eliminated in order of least degree. Exact elimination would join all of a node's neighbours to each
other. Here each neighbour is joined to one heavier neighbour, drawn so that the result is right on average.
"""

cimport cython
from libc.float cimport FLT_MIN
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from fcnf_core._memory cimport Arena
from fcnf_core._random cimport random_unit
from fcnf_core.laplacian._degree_queue cimport DegreeQueue, QueuedNode, enqueue, note_degree, take_least
from fcnf_core.laplacian._system cimport Edge, Preconditioner, System
from fcnf_core.laplacian._thinning cimport Thinning, exponent, plan_thinning, thinned

cdef enum:
    LINKS = 7  # so that a chunk fills one cache line
    FEW = 10  # neighbours, which are sorted exactly; more are sorted by their binary exponents
    OCTAVES = 32
    ABSENT = -1
    ELIMINATED = -2


cdef struct Link:
    int node
    float conductance


cdef struct Chunk:
    int count
    int older
    Link links[LINKS]


cdef struct Neighbour:
    int node
    double conductance


cdef struct Column:
    int node
    long long end
    double resistance


cdef void* resized(void* block, size_t size) except NULL nogil:
    block = realloc(block, size)
    if block == NULL:
        with gil:
            raise MemoryError
    return block


cdef void sort_exactly(const Neighbour* source, Neighbour* ordered, int count) noexcept nogil:
    cdef int index, hole
    for index in range(count):
        hole = index
        while hole > 0 and ordered[hole - 1].conductance > source[index].conductance:
            ordered[hole] = ordered[hole - 1]
            hole -= 1
        ordered[hole] = source[index]


cdef void sort_roughly(const Neighbour* source, Neighbour* ordered, int count) noexcept nogil:
    """Sorts lightest first, to within a factor of two. Any order is right on average, but this one varies little."""
    cdef int ends[OCTAVES]
    cdef int index, octave, top = 0, end = count
    memset(ends, 0, sizeof(ends))
    for index in range(count):
        top = max(top, exponent(source[index].conductance))
    for index in range(count):
        ends[min(top - exponent(source[index].conductance), OCTAVES - 1)] += 1
    for octave in range(OCTAVES):
        ends[octave], end = end, end - ends[octave]
    for index in range(count):
        octave = min(top - exponent(source[index].conductance), OCTAVES - 1)
        ends[octave] -= 1
        ordered[ends[octave]] = source[index]


cdef inline int last_at_least(const double* descending, int first, int count, double level) noexcept nogil:
    cdef int half
    while count > 1:
        half = count >> 1
        first += half * (descending[first + half] >= level)
        count -= half
    return first


@cython.final
cdef class Cholesky(Preconditioner):
    """Keeps its memory from one factorisation to the next."""

    cdef Arena arena
    cdef int nodes, eliminated
    cdef uint64_t random
    cdef DegreeQueue queue
    cdef Thinning thinning
    # The graph that is left. A node's newest links are in the chunk of its own number, and chain to older ones.
    cdef Chunk* chunks
    cdef int chunks_used, chunks_room, spare_chunk
    # The node being eliminated
    cdef int* place
    cdef Neighbour* gathered
    cdef Neighbour* ordered
    cdef double* heavier
    # The factor: each eliminated node passes these shares of its demand to these neighbours
    cdef Column* columns
    cdef int* rows
    cdef double* shares
    cdef long long entries, entries_room

    def __init__(self, int nodes, uint64_t seed):
        cdef Arena arena = Arena()
        self.arena, self.nodes, self.random = arena, nodes, seed
        self.queue.nodes = <QueuedNode*>arena.take(nodes, sizeof(QueuedNode))
        self.queue.first, self.queue.highest = arena.ints(nodes + 1), nodes
        self.thinning = Thinning(0, arena.doubles(nodes), arena.ints(nodes), &self.random)
        self.place = arena.ints(nodes)
        self.gathered = <Neighbour*>arena.take(nodes, sizeof(Neighbour))
        self.ordered = <Neighbour*>arena.take(nodes, sizeof(Neighbour))
        self.heavier = arena.doubles(nodes + 1)
        self.columns = <Column*>arena.take(nodes, sizeof(Column))

    def __dealloc__(self):
        free(self.chunks)
        free(self.rows)
        free(self.shares)

    def begin(self, System system, double edges_per_node):
        """Loads the system. One with far more than this many edges for each node is thinned to about that."""
        cdef int node, index
        cdef bint thin = system.count > 2 * edges_per_node * self.nodes
        cdef double conductance
        cdef Edge edge
        with nogil:
            self.eliminated, self.entries, self.chunks_used, self.spare_chunk = 0, 0, self.nodes, ABSENT
            self.reserve_chunks(2 * <long long>system.count // LINKS + 1)
            for node in range(self.nodes):
                self.chunks[node].count, self.chunks[node].older = 0, ABSENT
                self.place[node], self.queue.nodes[node].degree, self.queue.first[node] = ABSENT, 0, -1
            if thin:
                plan_thinning(&self.thinning, system.edges, system.count, self.nodes, edges_per_node)
            for index in range(system.count):
                edge = system.edges[index]
                conductance = thinned(&self.thinning, edge) if thin else edge.conductance
                if conductance > 0:
                    self.join(edge.tail, edge.head, conductance)
            self.queue.first[self.nodes], self.queue.lowest = -1, 0
            for node in range(self.nodes):
                enqueue(&self.queue, node)

    def advance(self, long long entries):
        """Adds about this many entries to the factor. Returns whether it is complete, and how many were added."""
        cdef long long before = self.entries + self.eliminated
        with nogil:
            while self.eliminated < self.nodes and self.entries + self.eliminated - before < entries:
                self.eliminate(take_least(&self.queue))
        self.cost = self.entries + 4 * self.nodes
        return self.eliminated == self.nodes, self.entries + self.eliminated - before

    cdef int apply(self, const double* residual, double* smoothed) except -1 nogil:
        cdef const int* rows = self.rows
        cdef const double* shares = self.shares
        cdef long long entry, start = 0
        cdef int index
        cdef double amount
        cdef Column column
        memcpy(smoothed, residual, self.nodes * sizeof(double))
        for index in range(self.nodes):
            column = self.columns[index]
            amount = smoothed[column.node]
            for entry in range(start, column.end):
                smoothed[rows[entry]] += shares[entry] * amount
            smoothed[column.node], start = amount * column.resistance, column.end
        for index in range(self.nodes - 1, -1, -1):
            column, amount = self.columns[index], 0
            for entry in range(self.columns[index - 1].end if index else 0, column.end):
                amount += shares[entry] * smoothed[rows[entry]]
            smoothed[column.node] += amount
        return 0

    cdef int eliminate(self, int node) except -1 nogil:
        cdef int index, count = self.gather(node)
        if count <= FEW:
            sort_exactly(self.gathered, self.ordered, count)
        else:
            sort_roughly(self.gathered, self.ordered, count)
        self.heavier[count] = 0
        for index in range(count - 1, -1, -1):
            self.heavier[index] = self.heavier[index + 1] + self.ordered[index].conductance
        self.record(node, count)
        self.reserve_chunks(2 * count)
        self.join_neighbours(count)
        for index in range(count):
            self.place[self.ordered[index].node] = ABSENT
            note_degree(&self.queue, self.ordered[index].node)
        return 0

    cdef int gather(self, int node) noexcept nogil:
        """Takes the node out of the graph, and lists its neighbours with parallel links merged."""
        cdef int index, place, older, count = 0, chunk = node
        cdef Link link
        self.place[node] = ELIMINATED
        while chunk != ABSENT:
            for index in range(self.chunks[chunk].count):
                link = self.chunks[chunk].links[index]
                place = self.place[link.node]
                self.queue.nodes[link.node].degree -= 1
                if place == ABSENT:
                    self.gathered[count], self.place[link.node] = Neighbour(link.node, link.conductance), count
                    count += 1
                elif place != ELIMINATED:
                    self.gathered[place].conductance += link.conductance
            older = self.chunks[chunk].older
            self.chunks[chunk].older, self.spare_chunk = self.spare_chunk, chunk
            chunk = older
        return count

    cdef int record(self, int node, int count) except -1 nogil:
        """Adds a node's column to the factor. The last node of a component has no neighbours, and is held at zero."""
        cdef double resistance = 1 / self.heavier[0] if count else 0
        cdef int index
        if self.entries + count > self.entries_room:
            self.entries_room = (self.entries + count) * 3 // 2 + 1024
            self.rows = <int*>resized(self.rows, self.entries_room * sizeof(int))
            self.shares = <double*>resized(self.shares, self.entries_room * sizeof(double))
        for index in range(count):
            self.rows[self.entries + index] = self.ordered[index].node
            self.shares[self.entries + index] = self.ordered[index].conductance * resistance
        self.entries += count
        self.columns[self.eliminated] = Column(node, self.entries, resistance)
        self.eliminated += 1
        return 0

    cdef void join_neighbours(self, int count) noexcept nogil:
        cdef int index, partner
        cdef double rest, conductance, resistance = self.columns[self.eliminated - 1].resistance
        for index in range(count - 1):
            rest = self.heavier[index + 1]
            partner = last_at_least(self.heavier, index + 1, count - index - 1, rest * random_unit(&self.random))
            conductance = self.ordered[index].conductance * rest * resistance
            self.join(self.ordered[index].node, self.ordered[partner].node, conductance)

    cdef inline void join(self, int first, int second, double conductance) noexcept nogil:
        cdef float rounded = max(<float>conductance, FLT_MIN)
        self.attach(first, Link(second, rounded))
        self.attach(second, Link(first, rounded))

    cdef inline void attach(self, int node, Link link) noexcept nogil:
        cdef Chunk* chunk = &self.chunks[node]
        cdef int spare = self.spare_chunk
        if chunk.count == LINKS:
            if spare == ABSENT:
                spare = self.chunks_used
                self.chunks_used += 1
            else:
                self.spare_chunk = self.chunks[spare].older
            self.chunks[spare] = chunk[0]
            chunk.count, chunk.older = 0, spare
        chunk.links[chunk.count] = link
        chunk.count += 1
        self.queue.nodes[node].degree += 1

    cdef int reserve_chunks(self, long long more) except -1 nogil:
        if self.chunks_used + more > self.chunks_room:
            self.chunks_room = (self.chunks_used + more) * 5 // 4 + 64
            self.chunks = <Chunk*>resized(self.chunks, self.chunks_room * sizeof(Chunk))
        return 0
