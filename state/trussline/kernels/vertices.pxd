cimport cython
from libcpp.vector cimport vector

from trussline.kernels.types cimport index_t


cpdef str as_id(object value, str what=*)


@cython.final
cdef class VertexIds:
    cdef dict numbers
    cdef readonly list ids
    cdef vector[index_t] spare

    cpdef index_t find(self, object vertex) except -1
    cpdef index_t admit(self, object vertex) except -1
