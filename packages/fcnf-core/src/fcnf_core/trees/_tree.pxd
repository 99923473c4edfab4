from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena

# In place of a street, for a node that has none above it.
cdef enum:
    LOOSE = -1  # the top of a subtree that hangs from nothing, as the root does
    OUT = -2


cdef struct Piece:
    double low
    double high
    double fixed
    double unit


cdef struct Street:
    int tail
    int head
    int twin
    int first_piece
    Piece piece  # the first


cdef struct Node:  # what a walk to the root reads
    int above
    int street
    double load
    Piece piece  # the one that the load is in


cdef struct Site:
    int child
    int next
    int previous
    bint required
    double demand
    double prize
    double distance


cdef struct Change:
    int node
    int street


cdef class Tree:
    cdef Arena arena
    cdef readonly object streets_given
    cdef Node* nodes
    cdef Site* sites
    cdef Street* streets
    cdef Piece* pieces
    cdef int* first
    cdef int* order
    cdef Change* changes
    cdef int node_count, street_count
    cdef size_t change_count
    cdef bint is_weightless  # whether no cost depends on a load
    cdef readonly double cost
    cdef double cost_before
    cdef long long steps

    cdef void place(self, int node, int street) noexcept nogil
    cdef void trim(self, int node) noexcept nogil
    cdef void undo(self) noexcept nogil
    cdef void remove_subtree(self, int top) noexcept nogil
    cdef int list_subtree(self, int top) noexcept nogil
    cdef void recount(self) noexcept nogil
    cdef void link(self, int node, int street) noexcept nogil
    cdef void unlink(self, int node) noexcept nogil
    cdef void carry(self, int node, double amount) noexcept nogil
    cdef void move(self, int node, int street) noexcept nogil

    cdef inline void begin(self) noexcept nogil:
        """Starts a change that `undo` can take back."""
        self.change_count, self.cost_before = 0, self.cost

    cdef inline const Piece* piece_at(self, int street, double load) noexcept nogil:
        cdef const Piece* piece = &self.streets[street].piece
        if load > piece.high:
            piece = &self.pieces[self.streets[street].first_piece + 1]
            while load > piece.high:
                piece += 1
        return piece

    cdef inline double cost_at(self, int street, double load) noexcept nogil:
        cdef const Piece* piece = self.piece_at(street, load)
        return piece.fixed + piece.unit * load

    cdef inline double cost_above(self, int node) noexcept nogil:
        return self.nodes[node].piece.fixed + self.nodes[node].piece.unit * self.nodes[node].load

    cdef inline double gain(self, int node) noexcept nogil:
        """What a node's customers earn at best, before any fixed cost."""
        cdef const Site* site = &self.sites[node]
        return INFINITY if site.required else site.prize - site.demand * site.distance
