cimport cython
from libc.stdint cimport int64_t


@cython.final
cdef class Budget:
    cdef object check_deadline
    cdef int64_t credit

    cpdef int check(self) except -1


cdef inline int spend(Budget budget, int64_t steps) except -1 nogil:
    """Account for work done, looking at the clock only now and then."""
    budget.credit -= steps + 1
    if budget.credit < 0:
        with gil:
            budget.check()
    return 0
