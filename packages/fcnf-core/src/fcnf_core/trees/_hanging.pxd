from libc.stdint cimport uint64_t

from fcnf_core._heap cimport Heap
from fcnf_core.trees._tree cimport Load, Tree


cdef struct Label:
    double cost  # of the way from this node into the loose subtree; or, in another subtree, of one more load to it
    int stamp
    int way  # the first street of that way, or one of the kinds of node below


cdef enum:
    INSIDE = -1  # a node of the loose subtree that may become its top
    BARRED = -2  # one that may be neither entered nor left
    ANCHOR = -3  # one that the subtree may hang from


cdef class Hanging(Tree):
    cdef Label* labels
    cdef Heap heap
    cdef int* trail
    cdef double* weights
    cdef int stamp, loose, anchor, anchor_street, barred, connected
    cdef Load load  # of the loose subtree
    cdef double best, noise, inflation
    cdef uint64_t salt
    cdef bint may_join, is_weighted, is_blind

    cdef bint hang(self, int top, int reach, int through, double limit) noexcept nogil
    cdef int list_entries(self, int reach, int through) noexcept nogil
    cdef bint enter(self, int node) noexcept nogil
    cdef void expand(self, int node) noexcept nogil
    cdef void climb(self, int node) noexcept nogil
    cdef void attach(self) noexcept nogil
    cdef double cost_of_leaving(self, int count) noexcept nogil
