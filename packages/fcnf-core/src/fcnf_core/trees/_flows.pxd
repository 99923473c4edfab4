from fcnf_core._memory cimport Arena
from fcnf_core.trees._vectors cimport WIDTH, Vector

cdef enum:
    LANES = 8  # the sinks of a group
    PARTS = LANES // WIDTH


cdef union Lanes:  # a number for each sink of a group
    float of[LANES]
    Vector parts[PARTS]


cdef struct Arc:
    size_t first_row  # it has a row for each slot of its head, in their order
    int first_slot
    int rows
    float unit
    float step
    float room  # the fixed cost times the step
    float opening


cdef struct Slot:
    int group
    int parent  # the slot above it on the tree, or the first outer slot if that node is outside the window
    float step
    float follows  # the share of its parent's move that it makes too


cdef class Flows:
    cdef Arena arena
    cdef const int[::1] used_arcs  # those with rows, in the order of their rows
    cdef Arc* arcs
    cdef Lanes* demand  # of each group
    cdef size_t* sink_places  # of each sink, among the lanes of all slots
    cdef Slot* slots  # these three are for each slot
    cdef Lanes* potential
    cdef Lanes* surplus
    cdef int* tail_slot  # these four are for each row
    cdef unsigned char* is_moving  # if not, its flows are zero
    cdef Lanes* flow
    cdef Lanes* price
    cdef int* moving  # these two are for the rows of one arc that move
    cdef Lanes* wanted
    cdef int arc_count, slot_count, sink_count
    cdef readonly size_t row_count
    cdef long long steps

    cdef void factorise(self, double* grounding, double* tie) noexcept nogil
    cdef void move_flows(self, Arc* arc, float price_weight) noexcept nogil
    cdef int find_wanted(self, const Arc* arc, float* most) noexcept nogil
    cdef void move_potentials(self) noexcept nogil

    cdef inline size_t row(self, int arc, int slot) noexcept nogil:
        """The row of an arc for one of the slots of its head."""
        return self.arcs[arc].first_row + slot - self.arcs[arc].first_slot
