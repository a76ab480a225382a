cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from cpmonitor._engines cimport sizes

@cython.locals(low=int64_t, high=int64_t, pivot=double, below=int64_t, i=int64_t, value=double)
cdef double select(double *values, long n, long k) noexcept nogil
@cython.locals(room=double, total=double, i=int64_t)
cdef double fenced_mean(double *values, long n, double low, double high) noexcept nogil

@cython.final
cdef class History:
    cdef double[:, ::1] rings
    cdef public object array
    cdef public int64_t count, reach, lag, loaded_from, gauge_at
    cdef public long tiers
    cdef public bint cut_off
    cdef public double slope, gauge, lowest, highest
    cdef public double[4] latest
    cdef double[sizes.BLOCKS] values, work

    cpdef int64_t size(self, long tier) noexcept nogil
    cpdef long row(self, long tier, long column) noexcept nogil
    cdef double get(self, long tier, long column, int64_t block) noexcept nogil
    @cython.locals(slot=int64_t, last=double, step=double, older=double, tier=int64_t)
    cdef void add(self, double x, int64_t position) noexcept nogil
    @cython.locals(a=double, b=double, c=double)
    cdef double excursion(self) noexcept nogil
    cdef bint is_graded(self) noexcept nogil
    @cython.locals(block=int64_t, below=int64_t, row=int64_t, work=cython.p_double, part=int64_t, slot=int64_t,
                   centre=double, unit=double, squares=double, i=int64_t)
    cdef void _close(self, long tier) noexcept nogil
    @cython.locals(work=cython.p_double, i=int64_t, value=double, j=int64_t)
    cdef double _sorted_block(self, long row, long slot) noexcept nogil
    @cython.locals(within=int64_t)
    cpdef int64_t first(self, long tier) noexcept nogil
    @cython.locals(tier=int64_t)
    cpdef long finest(self, int64_t start) noexcept nogil
    @cython.locals(size=int64_t, row=int64_t, first=int64_t, n=int64_t, slot=int64_t, i=int64_t)
    cdef long load(self, long tier, long column, int64_t start, int64_t end, double slope) noexcept nogil
    @cython.locals(row=int64_t, slot=int64_t, total=double, i=int64_t)
    cdef double average(self, long tier, long column, int64_t start, int64_t end) noexcept nogil
    @cython.locals(n=int64_t, i=int64_t, low=double)
    cdef double centre(self, long first, long end) noexcept nogil
    @cython.locals(n=int64_t, i=int64_t)
    cdef double noise(self, long first, long end, long percent) noexcept nogil
