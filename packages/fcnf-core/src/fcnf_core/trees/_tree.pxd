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


cdef struct Load:
    double amount
    double largest  # this and the count are of its customers, and are kept only under diversity
    int count


cdef struct Street:
    int tail
    int head
    int twin
    int first_piece
    Piece piece  # the first


cdef struct Scale:  # how a street's cost follows from its curve
    double length
    double fixed
    double unit
    double overload  # the price of each unit above its capacity
    bint limits_sum  # whether its capacity limits the plain sum even under diversity


cdef struct Node:  # what a walk to the root reads
    int above
    int street
    Load load
    Piece piece  # the one that the load is in


cdef struct Place:
    int child
    int next
    int previous
    bint required
    Load demand
    double prize
    double distance


cdef struct Change:
    int node
    int street


cdef class Tree:
    cdef Arena arena
    cdef readonly object streets_given
    cdef Node* nodes
    cdef Place* sites
    cdef Street* streets
    cdef Scale* scales
    cdef Piece* pieces  # of the curves
    cdef double* factor  # of diversity, for each count of customers; NULL if there is none
    cdef unsigned char* is_overload
    cdef int* first
    cdef int* order
    cdef Change* changes
    cdef int node_count, street_count
    cdef size_t change_count
    cdef bint prices_sums  # whether, under diversity, the sum of the demands can decide which size is cheapest
    cdef bint is_weightless  # whether no cost depends on a load
    cdef readonly double cost
    cdef double settled, cost_before, overload_at_all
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
    cdef void carry_customers(self, int node, Load load, int sign) noexcept nogil
    cdef double largest_below(self, int node) noexcept nogil
    cdef Piece find_piece(self, int street, Load load) noexcept nogil
    cdef int cheapest_from(self, int index, double amount) noexcept nogil
    cdef void move(self, int node, int street) noexcept nogil

    cdef inline void begin(self) noexcept nogil:
        """Starts a change that `undo` can take back."""
        self.change_count, self.cost_before = 0, self.cost

    cdef inline double design_flow(self, Load load) noexcept nogil:
        return load.amount if self.factor == NULL else max(self.factor[load.count] * load.amount, load.largest)

    cdef inline Piece piece_at(self, int street, Load load) noexcept nogil:
        if load.amount <= self.streets[street].piece.high:
            return self.streets[street].piece
        return self.find_piece(street, load)

    cdef inline double cost_at(self, int street, Load load) noexcept nogil:
        cdef Piece piece = self.piece_at(street, load)
        return piece.fixed + piece.unit * load.amount

    cdef inline double cost_above(self, int node) noexcept nogil:
        return self.nodes[node].piece.fixed + self.nodes[node].piece.unit * self.nodes[node].load.amount

    cdef inline double gain(self, int node) noexcept nogil:
        """What a node's customers earn at best, before any fixed cost."""
        cdef const Place* site = &self.sites[node]
        return INFINITY if site.required else site.prize - site.demand.amount * site.distance


cdef inline Load joined(Load one, Load other) noexcept nogil:
    return Load(one.amount + other.amount, max(one.largest, other.largest), one.count + other.count)
