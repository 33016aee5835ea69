cimport cython
from libcpp.vector cimport vector

from trussline.kernels.triangles cimport Mark
from trussline.kernels.types cimport Link, Pair, Span, index_t


@cython.final
cdef class Sweep:
    cdef vector[Link] upward
    cdef vector[index_t] starts
    cdef vector[Mark] marks
    cdef vector[Pair] found
    cdef index_t vertex
    cdef Py_ssize_t position

    cdef index_t next_edge(self, Span* found) noexcept nogil
