cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from cpmonitor._engines cimport sizes
from cpmonitor._online.history cimport blocks
from cpmonitor._online.horizon cimport fitted
from cpmonitor._online.history.blocks cimport History

@cython.final
cdef class Ordinary:
    cdef History past
    cdef public double noise
    cdef public int64_t since, noise_due, drift_start, drift_end
    cdef public double[2 * sizes.SCALES] usuals
    cdef public int64_t[2 * sizes.SCALES] dues
    cdef public int64_t[sizes.BREAKS] breaks

    @cython.locals(i=int64_t)
    cpdef void note_break(self, int64_t start, bint forget) noexcept nogil
    cdef int64_t _next_due(self, int64_t length) noexcept nogil
    @cython.locals(n=int64_t)
    cdef void learn_noise(self) noexcept nogil
    @cython.locals(at=int64_t, recent=int64_t, usual=double)
    cdef double usual(self, long column, long scale) noexcept nogil
    @cython.locals(length=int64_t, tier=int64_t, step=int64_t, independent=double, expected=double, finer=double,
                   n=int64_t, centre=double, i=int64_t, weight=double, found=double)
    cdef double _learn(self, long column, long scale) noexcept nogil
    @cython.locals(count=int64_t, first=int64_t, next_break=int64_t, end=int64_t, before=int64_t, late=double,
                   early=double, i=int64_t, drift=double)
    cdef long _contrasts(self, long n, long length, int64_t size, double slope) noexcept nogil
    cdef double least(self, long column) noexcept nogil
    @cython.locals(events=double)
    cdef double flicker(self, int64_t start) noexcept nogil
    @cython.locals(length=double, scale=int64_t, start=int64_t, usual=double, share=double, dependence=double,
                   young=double, bound=double)
    cpdef double bound(self, long column, int64_t after, int64_t before) noexcept nogil
    @cython.locals(finest=double, most=double, scale=int64_t)
    cpdef double wander(self, long column, int64_t length, double persistence) noexcept nogil
