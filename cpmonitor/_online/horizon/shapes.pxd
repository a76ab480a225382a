cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from cpmonitor._engines cimport sizes
from cpmonitor._online.horizon cimport fitted
from cpmonitor._online.history.blocks cimport History

cdef double PLAUSIBLE

@cython.final
cdef class Shape:
    cdef readonly int64_t start, earliest, latest
    cdef readonly double size, left, unit, places

    @cython.locals(n=int64_t, size=int64_t, values=cython.p_double, room=double, low=double, high=double, unit=double,
                   mean=double, total=double, moves=double, i=int64_t, once=double, twice=double, plain=double,
                   squares=double, best=double, place=int64_t, height=double, product=double, norm=double,
                   shortfall=double)
    cpdef void fit(self, History past, long tier, long column, int64_t first, double slope, double base, double shift, bint bend) noexcept nogil

@cython.locals(tier=int64_t, n=int64_t, third=int64_t)
cpdef double slope_since(History past, int64_t start) noexcept nogil
@cython.locals(n=int64_t)
cpdef double level_since(History past, int64_t start, double slope) noexcept nogil
