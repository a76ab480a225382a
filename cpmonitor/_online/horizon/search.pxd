cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from cpmonitor._engines cimport sizes
from cpmonitor._online.horizon cimport fitted
from cpmonitor._online.history.blocks cimport History
from cpmonitor._online.horizon.ordinary cimport Ordinary
from cpmonitor._online.horizon.shapes cimport Shape
from cpmonitor._online.horizon.spikes cimport Spikes

cdef double WINDOW_SHARE

@cython.final
cdef class Search:
    cdef readonly History past
    cdef readonly Ordinary ordinary
    cdef readonly Spikes spikes
    cdef readonly Shape shape
    cdef public bint learns, visible_only, reports_spikes, explains, lasting
    cdef public int64_t window, start, due, run
    cdef public double arl0, level, habit, warning, persistence, stride
    cdef readonly int64_t column, first, cut
    cdef readonly double shift, size, rarity, needed, base
    cdef readonly double[6] dropped

    @cython.locals(now=int64_t, found=int64_t, excursion=double, least=double, side=int64_t)
    cpdef long take(self, double x, int64_t position, long alarm, int64_t readings) noexcept nogil
    @cython.locals(usual=double)
    cdef bint _is_far(self, double x) noexcept nogil
    @cython.locals(own=double)
    cdef bint _has_stayed(self) noexcept nogil
    @cython.locals(now=int64_t, latest=cython.p_double, i=int64_t, start=int64_t, moved=double, scale=int64_t,
                   column=int64_t, tier=int64_t)
    cdef long _close_block(self) noexcept nogil
    @cython.locals(tier=int64_t, end=int64_t, length=int64_t, first=int64_t, after=double, before=double,
                   contrast=double, ratio=double, most=double)
    cdef bint _may_stand_out(self, long column, long scale) noexcept nogil
    @cython.locals(now=int64_t, first=int64_t, bound=double, tier=int64_t, n=int64_t, size=int64_t, split=int64_t,
                   early=int64_t, late=int64_t, i=int64_t, passed=int64_t, span=double, chance=double, third=int64_t,
                   fading=double, flicker=double)
    cpdef double measure(self, long column, int64_t cut, int64_t before) noexcept nogil
    cdef bint _stands_out(self, long column, int64_t after) noexcept nogil
    @cython.locals(expected=double, wander=double)
    cpdef double size_needed(self, long column, int64_t length) noexcept nogil
    cdef double _drifting(self, int64_t length) noexcept nogil
    @cython.locals(reason=int64_t)
    cdef bint _passes(self) noexcept nogil
    cdef void _drop(self, long reason) noexcept nogil
    @cython.locals(best=double, column=int64_t, cut=int64_t, first=int64_t, each=int64_t, tier=int64_t, behind=int64_t)
    cdef long _judge_window(self, long alarm, int64_t readings) noexcept nogil
    @cython.locals(values=cython.p_double, n=int64_t, low=double, high=double, total=double, moves=double, ties=int64_t,
                   i=int64_t, unit=double, last=double, move=double, threshold=double, mean=double, late=double,
                   best=double, sign=double, variance=double, after=int64_t, excess=double, evidence=double,
                   share=double)
    cdef bint _is_beyond_chance(self, long tier, long column) noexcept nogil

@cython.locals(share=double)
cdef double _deviance(double total, long n, double mean) noexcept nogil
