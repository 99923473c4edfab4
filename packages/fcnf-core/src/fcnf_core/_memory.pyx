"""Working memory for kernels, which address it by plain pointers."""

cimport cython
from libc.stdlib cimport calloc, free


@cython.no_gc_clear
cdef class Arena:
    """Hands out zeroed blocks that live as long as it does. Pages that are never touched cost nothing."""

    def __cinit__(self):
        self.blocks = []

    def __dealloc__(self):
        for address in self.blocks or ():
            free(<void*><size_t>address)

    cdef void* take(self, size_t count, size_t size) except NULL:
        cdef void* block = calloc(count + 1, size)
        if block == NULL:
            raise MemoryError
        self.blocks.append(<size_t>block)
        return block

    cdef int* ints(self, size_t count) except NULL:
        return <int*>self.take(count, sizeof(int))

    cdef double* doubles(self, size_t count) except NULL:
        return <double*>self.take(count, sizeof(double))
