from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena

# The two sides of a node, which are also the two ends of an arc: an arc is on the OUT side of its tail.
cdef enum:
    OUT = 0
    IN = 1


cdef struct Arc:
    int ends[2]  # ends[OUT] is -1 once the arc is deleted
    int next[2]
    int previous[2]
    double capacity  # infinite if it cannot bind
    double unit
    double fixed


cdef struct Node:
    int first[2]
    int degree[2]
    double supply
    unsigned int pending  # a bit for each local rule that has not seen the node since it changed


cdef enum UndoKind:
    SHARE  # flow[arc] += factor * flow[source], where the source stands for the arc
    BALANCE  # the same sum, where the source only meets it at a node
    CONSTANT  # flow[arc] += factor
    TURN  # a negative flow[arc] belongs on the source, its opposite
    REST  # nothing to undo: the arc is new, and carries what the source leaves of the factor


cdef struct Undo:
    UndoKind kind
    int arc
    int source
    double factor


cdef class Graph

ctypedef void (*Visit)(Graph graph, int node, void* context) noexcept nogil


cdef class Graph:
    cdef Arena arena
    cdef Arc* arcs
    cdef Node* nodes
    cdef Undo* undo
    cdef int* stack
    cdef int node_count, arc_count, node_room, arc_room, stack_size, original_arcs
    cdef size_t undo_count, undo_room
    cdef unsigned int sweeping
    cdef bint out_of_memory, unfinished
    cdef double tolerance
    cdef readonly bint rooted, infeasible
    cdef readonly int live_arcs
    cdef readonly long long steps, edits
    cdef readonly double offset

    cdef void sweep(self, int rule, Visit visit, void* context) noexcept nogil
    cdef void touch(self, int node) noexcept nogil
    cdef void enlist(self, int arc, int side, int node) noexcept nogil
    cdef void delist(self, int arc, int side) noexcept nogil
    cdef void log(self, UndoKind kind, int arc, int source, double factor) noexcept nogil
    cdef int add_node(self) noexcept nogil
    cdef int add_arc(self, int tail, int head, double capacity, double unit, double fixed) noexcept nogil
    cdef void delete(self, int arc) noexcept nogil
    cdef void clear(self, int node, int side) noexcept nogil
    cdef void move_end(self, int arc, int side, int node) noexcept nogil
    cdef void add_supply(self, int node, double amount) noexcept nogil
    cdef void send(self, int arc, double amount) noexcept nogil
    cdef int join(self, int first, int second) noexcept nogil

    cdef inline int far(self, int arc, int side) noexcept nogil:
        """The other end of an arc on this side of a node."""
        return self.arcs[arc].ends[1 - side]

    cdef inline bint is_unlimited(self, int arc) noexcept nogil:
        return self.arcs[arc].capacity == INFINITY

    cdef inline bint is_root(self, int node) noexcept nogil:
        return self.rooted and self.nodes[node].supply > 0

    cdef inline bint has_room(self, int arcs) noexcept nogil:
        return self.arc_count + arcs <= self.arc_room and self.node_count < self.node_room
