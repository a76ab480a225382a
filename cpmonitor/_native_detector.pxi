# Part of _native.pyx: Detector's quick paths into the engine.

from cpython.buffer cimport PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check


cdef extern from "Python.h":
    ctypedef struct PyMethodDef:
        pass
    ctypedef struct PyMethodDescrObject:
        PyMethodDef *d_method
    ctypedef struct PyTypeObject:
        pass
    object PyDescr_NewMethod(PyTypeObject *, PyMethodDef *)


cdef object ndarray = np.ndarray, float64 = np.dtype(float)
# Slots × values that take about 20 µs, which is not worth giving up the GIL for.
cdef size_t SHORT_WORK = 60_000


cdef class DetectorBase:
    """The base of ``Detector``: an ``update`` that runs no Python code while nothing happens."""

    cdef public object _engine
    cdef public Cycle _cycle

    def update(self, x):
        """Take one value, and return the change that it reveals, or None.

        None and NaN are counted and skipped, infinities are ranked and bools are 0 and 1. Anything else that
        is not a real number raises TypeError and leaves the detector as it was.
        """
        cdef double value
        cdef int alarm
        if type(self._engine) is not Engine or (<Engine>self._engine).claims:
            return self._update(x)
        if PyFloat_Check(x):
            value = PyFloat_AS_DOUBLE(x)
        elif x is True or x is False or (type(x) is int and -0x7fffffff < x < 0x7fffffff):
            value = x
        else:
            return self._update(x)
        # No lock is needed here: nobody holds it, and nobody can take it while this thread has the GIL.
        cdef Engine engine = <Engine>self._engine
        if self._cycle is None:
            alarm = engine.step(value, value)
        else:
            value = self._cycle.take(value, engine.e.state.count)
            alarm = engine.step(value, self._cycle.plain)
        if not (alarm or engine.e.state.count == engine.wake_at or (self._cycle is not None and engine.e.state.count == self._cycle.due)):
            return None
        with engine:
            return self._handle_stop(alarm)

    def update_many(self, xs):
        """Take a series of values, and return the changes that a loop of ``update`` would.

        Other threads run meanwhile, unless the series is short. If any value is not a number or None, none is taken.
        """
        cdef Engine engine
        cdef Py_buffer view
        cdef size_t taken, count
        cdef int alarm
        if self._cycle is not None or type(self._engine) is not Engine or type(xs) is not ndarray or xs.dtype is not float64:
            return self._update_many(xs)
        engine = <Engine>self._engine
        PyObject_GetBuffer(xs, &view, PyBUF_STRIDES)
        try:
            count = view.len // sizeof(double)
            if (
                engine.claims or engine.wake_at >= 0 or count * engine.e.plan.size > SHORT_WORK
                or view.ndim != 1 or view.strides[0] != sizeof(double) or <uintptr_t>view.buf % sizeof(double)
            ):
                return self._update_many(xs)
            taken = engine.steps(<double *>view.buf, <double *>view.buf, count, &alarm)
        finally:
            PyBuffer_Release(&view)
        if not alarm:
            return []
        with engine:
            change = self._handle_stop(alarm)
            return ([change] if change else []) + self._push_all(xs[taken:])

    def warns(self, share=0.5):
        """Whether a change may be under way: ``statistic`` is above this share of ``threshold``.

        It must lean in the wanted ``direction``. The other tests of "combined" warn likewise, and so does a
        change that is still being measured against ``min_shift``, a slow change near its own threshold, and a drift.
        """
        cdef Engine engine
        if type(self._engine) is Engine and PyFloat_Check(share) and 0 < PyFloat_AS_DOUBLE(share) <= 1:
            engine = <Engine>self._engine
            if not (
                engine.claims or engine.wake_at >= 0 or cpm_engine_verdict(&engine.e, PyFloat_AS_DOUBLE(share))
                or (engine.search is not None and (
                    engine.search.due >= 0 or abs(engine.search.warning) > 0.5
                    or abs(engine.search.run) >= PyFloat_AS_DOUBLE(share) * fitted.RUN))
            ):
                return False
        return self._warns(share)


def copy_methods_to(type subclass not None):
    """Give a subclass DetectorBase's methods as its own. CPython's quickest call needs the very type that owns the method."""
    if not issubclass(subclass, DetectorBase):
        raise TypeError(f"{subclass} is not a DetectorBase")
    for name in ("update", "update_many", "warns"):
        method = DetectorBase.__dict__[name]
        setattr(subclass, name, PyDescr_NewMethod(<PyTypeObject *>subclass, (<PyMethodDescrObject *>method).d_method))
