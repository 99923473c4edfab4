cdef class Arena:
    cdef list blocks

    cdef void* take(self, size_t count, size_t size) except NULL
    cdef void* scratch(self, size_t count, size_t size) except NULL
    cdef void* keep(self, void* block) except NULL
    cdef int* ints(self, size_t count) except NULL
    cdef double* doubles(self, size_t count) except NULL
