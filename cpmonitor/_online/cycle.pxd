cimport cython
from libc cimport math
from libc.stdint cimport int64_t

cdef double _NAN

@cython.final
cdef class Cycle:
    cdef const double[::1] profile, scale, idle
    cdef double level, rounding_error
    cdef readonly double plain
    cdef public int64_t due
    cdef public list recorded

    @cython.locals(phase=int64_t, residual=double)
    cpdef double take(self, double x, int64_t position)
