"""Lets kernels honour a query's deadline without reading the clock at every step."""

cimport cython

cdef enum:
    STEPS_BETWEEN_CHECKS = 32_768


@cython.final
cdef class Budget:
    def __cinit__(self, check_deadline):
        self.check_deadline = check_deadline
        self.credit = STEPS_BETWEEN_CHECKS
        check_deadline()

    cpdef int check(self) except -1:
        """Raise if the time is up. Running Python here also lets other threads and Ctrl-C in."""
        self.credit = STEPS_BETWEEN_CHECKS
        self.check_deadline()
        return 0
