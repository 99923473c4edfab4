from fcnf_core._memory cimport Arena

cdef enum:
    LANES = 32
    OUTSIDE = 32  # the first slots stand for every node outside a window; one would make each sum wait for the last


cdef struct Lanes:
    float lanes[LANES]


cdef struct Row:  # a pair for each arc of a block
    int tail[LANES]
    int head[LANES]
    float cost[LANES]
    float flow[LANES]


cdef struct Block:
    int first_row
    int rows
    float step[LANES]
    float room[LANES]  # the fixed cost times the step
    float opening[LANES]


cdef class Flows:
    cdef Arena arena
    cdef Block* blocks
    cdef Row* rows
    cdef int* seat  # of each arc: its block times LANES, plus its lane
    cdef int* filled  # how many pairs each arc has so far
    cdef float* potential
    cdef float* demand
    cdef float* surplus
    cdef float* slot_step
    cdef Lanes* wanted
    cdef float* price
    cdef int arc_count, block_count, slot_count
    cdef readonly int row_count

    cdef int add_pair(self, int arc, int tail, int head, double cost, float flow) noexcept nogil
    cdef void move_flows(self, Block* block, bint keeps_prices) noexcept nogil
    cdef void move_potentials(self) noexcept nogil

    cdef inline float flow_at(self, int place) noexcept nogil:
        return self.rows[place // LANES].flow[place % LANES]
