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
    # For the first edges, how many triangles each has in `found`.
    cdef vector[index_t] counts
    cdef Py_ssize_t offset
    cdef Py_ssize_t widest
    cdef index_t vertex
    cdef Py_ssize_t position

    cdef index_t next_edge(self, Span* found) noexcept nogil
    cdef inline Py_ssize_t _find(self, index_t other, Pair* found) noexcept nogil
