# cython: language_level=3, boundscheck=False, wraparound=False, auto_pickle=False, binding=False, embedsignature=True
"""The C engine as a Python class. ``cpmonitor._engines.interface.Engine`` describes the interface."""

cimport cython
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from cpython.pythread cimport (
    NOWAIT_LOCK, WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock, PyThread_type_lock,
)
from libc.stdint cimport int16_t, int64_t, uintptr_t

from cpmonitor._online.cycle cimport Cycle
from cpmonitor._online.horizon cimport fitted
from cpmonitor._online.horizon.search cimport Search

import numpy as np


cdef extern from "simd/backends.h":
    pass

cdef extern from "thresholds.h":
    pass

cdef extern from "engine.h" nogil:
    enum: CPM_ALIGN, CPM_MAX_WINDOW, CPM_RUNS, CPM_MAX_HOLD, CPM_MAX_ORDER, CPM_SPAN
    enum: CPM_SKIPPED, CPM_RESTART

    ctypedef struct cpm_backend:
        const char *name
    ctypedef struct cpm_window:
        int n
    ctypedef struct cpm_alternatives:
        pass
    ctypedef struct cpm_rule:
        double base, per_growth, per_carried, per_stride, rare, rare_power
    ctypedef struct cpm_plan:
        int size, min_size, wmax, ratios, learns
        double decay, caution
        cpm_rule rank_rule, ratio_rule
    ctypedef struct cpm_hold:
        double value[32]
        int length[32]
        int current, seen, samples
        double stride
    ctypedef struct cpm_filter:
        int order
        double coefficient[8]
        double level, reach
        double lag[8]
        double suspect
    ctypedef struct cpm_serial:
        double count, within, between
        double pairs[16]
        double gaps[16]
        double noise, mean, weight
    ctypedef struct cpm_state:
        int64_t count
        int carried, fresh, countdown
        double inflation, spread_inflation
        double ratios[32]
        cpm_hold hold
        cpm_filter filter
        cpm_serial readings
        cpm_serial ranks[3]
    ctypedef struct cpm_engine:
        cpm_window window
        cpm_plan plan
        int capacity, start, length
        double *values
        int64_t *positions
        int16_t *scores
        cpm_state state

    void cpm_setup()
    const cpm_backend *cpm_backend_at(int)
    size_t cpm_weights_bytes(const cpm_backend *, int)
    void cpm_weights_fill(const cpm_backend *, int, float *)
    void cpm_window_clear(cpm_window *)
    void cpm_window_push(cpm_window *, double)
    void cpm_window_values(const cpm_window *, double *)
    void cpm_window_ranks(const cpm_window *, int64_t *, int64_t *)
    void cpm_window_statistics(const cpm_window *, double *, double *)
    double cpm_window_variety(const cpm_window *)
    double cpm_engine_width(const cpm_engine *)
    size_t cpm_engine_bytes(const cpm_backend *, int)
    void cpm_engine_init(
        cpm_engine *, const cpm_plan *, const cpm_backend *, const float *, const cpm_alternatives *, char *)
    int cpm_engine_push(cpm_engine *, double)
    double cpm_engine_persistence(const cpm_engine *)
    void cpm_engine_restart(cpm_engine *, int, int)
    void cpm_engine_replay(cpm_engine *)
    int cpm_window_rises(const cpm_window *)
    int cpm_engine_verdict(cpm_engine *, double)
    double cpm_engine_limit(const cpm_engine *)
    void cpm_engine_derive_limits(cpm_engine *)
    int cpm_engine_slot(const cpm_engine *, int)


cpm_setup()


def backends():
    """The names of the back ends that this CPU can run, fastest first."""
    names = []
    while cpm_backend_at(len(names)):
        names.append(cpm_backend_at(len(names)).name.decode())
    return names


cdef char *allocate(size_t size) except NULL:
    cdef char *memory = <char *>PyMem_Malloc(size + CPM_ALIGN)
    if not memory:
        raise MemoryError
    return memory


cdef inline char *aligned(char *memory) noexcept:
    return memory + (-<uintptr_t>memory) % <uintptr_t>CPM_ALIGN


cdef class EngineFactory:
    """What all engines with one plan share."""

    cdef cpm_plan plan
    cdef const cpm_backend *backend
    cdef char *weights
    cdef const double[:, ::1] table
    cdef const cpm_alternatives *alternatives

    def __cinit__(self, dict plan, alternatives, str backend):
        self.plan = plan
        if not 2 <= self.plan.size <= CPM_MAX_WINDOW:
            raise ValueError(f"the window cannot hold {self.plan.size} values")
        if self.plan.ratios:
            self.table = alternatives
            if alternatives.nbytes != sizeof(cpm_alternatives):
                raise ValueError("the table of alternatives does not have the kernel's shape")
            self.alternatives = <const cpm_alternatives *>&self.table[0, 0]
        self.backend = cpm_backend_at(backends().index(backend))
        self.weights = allocate(cpm_weights_bytes(self.backend, self.plan.size))
        cpm_weights_fill(self.backend, self.plan.size, <float *>aligned(self.weights))

    def __dealloc__(self):
        PyMem_Free(self.weights)

    def __sizeof__(self):
        return type(self).__basicsize__ + cpm_weights_bytes(self.backend, self.plan.size) + CPM_ALIGN

    def build(self):
        return Engine(self)


@cython.final
cdef class Engine:
    cdef cpm_engine e
    cdef EngineFactory factory
    cdef Search search
    cdef char *memory
    cdef PyThread_type_lock lock
    cdef int claims  # threads that hold the lock or wait for it; guarded by the GIL
    cdef public int64_t wake_at

    def __cinit__(self, EngineFactory factory not None):
        self.factory = factory
        self.wake_at = -1
        self.memory = allocate(cpm_engine_bytes(factory.backend, factory.plan.size))
        self.lock = PyThread_allocate_lock()
        if not self.lock:
            raise MemoryError
        cpm_engine_init(&self.e, &factory.plan, factory.backend, <float *>aligned(factory.weights),
                        factory.alternatives, aligned(self.memory))

    def __dealloc__(self):
        PyMem_Free(self.memory)
        if self.lock:
            PyThread_free_lock(self.lock)

    def __sizeof__(self):
        """With the window, which ``sys.getsizeof`` and river's ``_memory_usage`` could not otherwise see."""
        return type(self).__basicsize__ + cpm_engine_bytes(self.factory.backend, self.factory.plan.size) + CPM_ALIGN

    def __enter__(self):
        self.claims += 1
        if not PyThread_acquire_lock(self.lock, NOWAIT_LOCK):
            with nogil:
                PyThread_acquire_lock(self.lock, WAIT_LOCK)

    def __exit__(self, kind, error, traceback):
        PyThread_release_lock(self.lock)
        self.claims -= 1

    @property
    def count(self):
        return self.e.state.count

    @property
    def size(self):
        return self.e.window.n

    @property
    def oldest(self):
        return self.e.positions[self.e.start] if self.e.length else self.e.state.count

    cdef inline int step(self, double x, double plain) noexcept nogil:
        cdef int alarm = cpm_engine_push(&self.e, x)
        if alarm == CPM_SKIPPED or self.search is None:
            return max(alarm, 0)
        # The search uses it only at an alarm and at the end of a block.
        if alarm or not (self.search.past.count + 1) & 63:
            self.search.persistence, self.search.stride = cpm_engine_persistence(&self.e), self.e.state.hold.stride
        alarm = self.search.take(plain, self.e.state.count - 1, alarm, self.e.window.n)
        if alarm & CPM_RESTART:
            cpm_engine_restart(&self.e, min(self.search.past.count - self.search.cut, self.e.window.n // 2), True)
        return alarm & ~CPM_RESTART

    cdef size_t steps(self, const double *xs, const double *plain, size_t count, int *alarm) noexcept nogil:
        cdef size_t taken = 0
        alarm[0] = 0
        while taken < count and not alarm[0]:
            alarm[0] = self.step(xs[taken], plain[taken])
            taken += 1
        return taken

    def push(self, double x, double plain):
        return self.step(x, plain)

    def push_many(self, const double[::1] xs, const double[::1] plain):
        cdef int alarm = 0
        cdef size_t taken = 0
        if xs.shape[0] != plain.shape[0]:
            raise ValueError("the two series differ in length")
        if xs.shape[0]:
            with nogil:
                taken = self.steps(&xs[0], &plain[0], xs.shape[0], &alarm)
        return taken, alarm

    def attach(self, Search search not None):
        self.search = search

    def persistence(self):
        return cpm_engine_persistence(&self.e)

    def restart(self, int keep, bint by_chance):
        if not 1 <= keep <= self.e.length:
            raise ValueError(f"cannot keep {keep} of {self.e.length} readings")
        with nogil:
            cpm_engine_restart(&self.e, keep, by_chance)

    def revalue(self, const double[:] values):
        cdef int i
        if values.shape[0] != self.e.length or np.isnan(values).any():
            raise ValueError(f"the history needs {self.e.length} numbers")
        for i in range(self.e.length):
            self.e.values[cpm_engine_slot(&self.e, i)] = values[i]
        with nogil:
            cpm_engine_replay(&self.e)

    def statistics(self):
        cdef double wbar = 0, wmax = 0
        if self.e.window.n > 1:
            cpm_window_statistics(&self.e.window, &wbar, &wmax)
        return wbar, wmax

    def ties(self):
        return cpm_window_variety(&self.e.window), cpm_engine_width(&self.e)

    def limit(self):
        return cpm_engine_limit(&self.e)

    def verdict(self, double share):
        return cpm_engine_verdict(&self.e, share)

    def rises(self):
        return cpm_window_rises(&self.e.window) != 0

    def learned(self):
        cdef cpm_state *state = &self.e.state
        coefficients = tuple([state.filter.coefficient[k] for k in range(state.filter.order)])
        return coefficients, state.hold.stride, state.inflation

    def ranked(self):
        out = np.empty(self.e.window.n)
        cdef double[::1] view = out
        if self.e.window.n:
            cpm_window_values(&self.e.window, &view[0])
        return out

    def ranks(self):
        out = np.empty((2, self.e.window.n), np.int64)
        cdef int64_t[:, ::1] view = out
        if self.e.window.n:
            cpm_window_ranks(&self.e.window, &view[0, 0], &view[1, 0])
        return out[0], out[1]

    def history(self):
        cdef int i, slot, length = self.e.length
        arrays = np.empty(length), np.empty(length, np.int64), np.empty(length, np.int16)
        cdef double[::1] values = arrays[0]
        cdef int64_t[::1] positions = arrays[1]
        cdef int16_t[::1] scores = arrays[2]
        for i in range(length):
            slot = cpm_engine_slot(&self.e, i)
            values[i], positions[i], scores[i] = self.e.values[slot], self.e.positions[slot], self.e.scores[slot]
        return arrays

    def state(self):
        return self.e.state

    def load(self, dict state, const double[::1] ranked, const double[::1] values, const int64_t[::1] positions,
             const int16_t[::1] scores):
        cdef cpm_state loaded = state
        cdef Py_ssize_t i, length = values.shape[0]
        # Every number that the kernel uses as an index or a divisor.
        if not (
            positions.shape[0] == scores.shape[0] == length <= self.e.capacity
            and ranked.shape[0] == min(length, self.e.plan.size)
            and not np.isnan(ranked).any() and not np.isnan(values).any()
            and 0 <= loaded.carried <= ranked.shape[0]
            and 0 <= loaded.fresh <= length and 1 <= loaded.countdown <= CPM_SPAN - loaded.fresh
            and 0 <= loaded.filter.order <= CPM_MAX_ORDER
            and 0 <= loaded.hold.current < CPM_RUNS and 0 <= loaded.hold.seen <= CPM_RUNS
            and 1 <= loaded.hold.samples <= CPM_MAX_HOLD
        ):
            raise ValueError("its parts do not fit together")
        self.e.state, self.e.start, self.e.length = loaded, 0, length
        for i in range(length):
            self.e.values[i], self.e.positions[i], self.e.scores[i] = values[i], positions[i], scores[i]
        cpm_window_clear(&self.e.window)
        for i in range(ranked.shape[0]):
            cpm_window_push(&self.e.window, ranked[i])
        cpm_engine_derive_limits(&self.e)


include "_native_detector.pxi"
include "_native_ranks.pxi"
