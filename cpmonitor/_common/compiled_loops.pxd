# The types with which Cython compiles compiled_loops.py.
cimport cython

cdef double _E, _INFINITY

@cython.locals(model=Py_ssize_t, split=Py_ssize_t, best=double, likelihood=double)
cpdef double sum_likelihoods(const double[:, ::1] evidence, const double[::1] penalties, double[::1] by_split,
                            double[::1] by_model)

@cython.locals(i=Py_ssize_t, first=Py_ssize_t, last=Py_ssize_t)
cpdef tuple within(const double[::1] values, double low)
