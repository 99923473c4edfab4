from libc.math cimport INFINITY

from fcnf_core._memory cimport Arena

# In place of a street, for a node that has none above it.
cdef enum:
    LOOSE = -1  # the top of a subtree that hangs from nothing, as the root does
    OUT = -2

cdef enum:
    MOST_PERIODS = 4


cdef struct Piece:
    double low
    double high
    double fixed
    double unit


cdef struct Crowd:  # some customers under diversity
    double largest
    int count


cdef union Makeup:  # what decides a load's design flow, where its amount does not
    Crowd crowd
    int quanta[MOST_PERIODS]  # its amount in each period


cdef struct Load:
    double amount  # which unit costs are paid for
    Makeup makeup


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
    cdef double quantum  # of the periods' amounts; 0 if there is one period
    cdef bint has_peaks  # whether there is diversity, or are periods
    cdef Load no_load
    cdef unsigned char* is_overload
    cdef int* first
    cdef int* order
    cdef Change* changes
    cdef int node_count, street_count
    cdef size_t change_count
    cdef bint prices_sums  # whether, with peaks, the amount can decide which size is cheapest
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
    cdef void carry_peaks(self, int node, Load load, int sign) noexcept nogil
    cdef double largest_below(self, int node) noexcept nogil
    cdef Piece find_piece(self, int street, Load load) noexcept nogil
    cdef int cheapest_from(self, int index, double amount) noexcept nogil
    cdef void move(self, int node, int street) noexcept nogil

    cdef inline void begin(self) noexcept nogil:
        """Starts a change that `undo` can take back."""
        self.change_count, self.cost_before = 0, self.cost

    cdef inline double design_flow(self, Load load) noexcept nogil:
        cdef const int* quanta = load.makeup.quanta
        if not self.has_peaks:
            return load.amount
        if self.factor == NULL:
            return self.quantum * max(max(quanta[0], quanta[1]), max(quanta[2], quanta[3]))
        return max(self.factor[load.makeup.crowd.count] * load.amount, load.makeup.crowd.largest)

    cdef inline Load joined(self, Load load, Load other) noexcept nogil:
        cdef int period
        load.amount += other.amount
        if self.factor != NULL:
            load.makeup.crowd.count += other.makeup.crowd.count
            load.makeup.crowd.largest = max(load.makeup.crowd.largest, other.makeup.crowd.largest)
        elif self.has_peaks:
            for period in range(MOST_PERIODS):
                load.makeup.quanta[period] += other.makeup.quanta[period]
        return load

    cdef inline Load without(self, Load load, Load part) noexcept nogil:
        """If the part has the largest customer, the next largest is not at hand, and is given as 0."""
        cdef int period
        load.amount -= part.amount
        if self.factor != NULL:
            load.makeup.crowd.count -= part.makeup.crowd.count
            if part.makeup.crowd.largest >= load.makeup.crowd.largest:
                load.makeup.crowd.largest = 0
        elif self.has_peaks:
            for period in range(MOST_PERIODS):
                load.makeup.quanta[period] -= part.makeup.quanta[period]
        return load

    cdef inline Load inflated(self, Load load, double times) noexcept nogil:
        """A period's quanta stay so few that those of any other load can be added."""
        cdef int period
        load.amount *= times
        for period in range(MOST_PERIODS if self.quantum else 0):
            load.makeup.quanta[period] = <int>min(load.makeup.quanta[period] * times, 1e9)
        return load

    cdef inline Piece piece_at(self, int street, Load load) noexcept nogil:
        if (self.design_flow(load) if self.quantum else load.amount) <= self.streets[street].piece.high:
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
