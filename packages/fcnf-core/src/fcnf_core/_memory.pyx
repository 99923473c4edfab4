"""Working memory for kernels, which address it by plain pointers."""

cimport cython
from libc.stdlib cimport calloc, free, malloc

cdef extern from *:
    """
    #ifdef __SANITIZE_ADDRESS__
    #define SPARE 0
    #else
    #define SPARE 1
    #endif
    """
    # An empty block still needs an address. The sanitizer gives it one, and must see a step just past the end.
    const size_t SPARE


@cython.no_gc_clear
cdef class Arena:
    """Hands out zeroed blocks that live as long as it does."""

    def __cinit__(self):
        self.blocks = []

    def __dealloc__(self):
        for address in self.blocks or ():
            free(<void*><size_t>address)

    cdef void* take(self, size_t count, size_t size) except NULL:
        return self.keep(calloc(count + SPARE, size))

    cdef void* scratch(self, size_t count, size_t size) except NULL:
        """Not zeroed, for a large block of which little may be used: the allocator clears reused memory in full."""
        return self.keep(malloc((count + SPARE) * size))

    cdef void* keep(self, void* block) except NULL:
        if block == NULL:
            raise MemoryError
        self.blocks.append(<size_t>block)
        return block

    cdef int* ints(self, size_t count) except NULL:
        return <int*>self.take(count, sizeof(int))

    cdef double* doubles(self, size_t count) except NULL:
        return <double*>self.take(count, sizeof(double))
