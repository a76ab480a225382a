cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from cpmonitor._engines cimport sizes
from cpmonitor._online.horizon cimport fitted

@cython.final
cdef class Spikes:
    cdef public double arl0, size, lowest
    cdef public double[sizes.PEAKS] peaks
    cdef public int64_t[sizes.PEAKS] peaked_at
    cdef public int64_t since, began, last_far, far, far_in_spike

    @cython.locals(kept=int64_t, i=int64_t, peak=double)
    cpdef void forget(self, int64_t start, int64_t end) noexcept nogil
    cdef void expire(self, int64_t since) noexcept nogil
    @cython.locals(seen=int64_t, k=int64_t, logs=double, i=int64_t, power=double)
    cdef double _bound(self, int64_t now) noexcept nogil
    @cython.locals(distance=double, bound=double, slot=int64_t)
    cdef void take(self, double excursion, int64_t now, double least) noexcept nogil
