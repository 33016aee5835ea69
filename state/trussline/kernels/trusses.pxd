cimport cython
from libc.stdint cimport int64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from trussline.kernels.peeling cimport Peeling
from trussline.kernels.sweep cimport Sweep
from trussline.kernels.topology cimport Topology
from trussline.kernels.triangles cimport Triangles
from trussline.kernels.types cimport index_t, rank_t

# An edge's level is its trussness less this: the number of triangles that its truss promises.
cdef enum:
    TRUSSNESS_OFFSET = 2


@cython.final
cdef class Trusses(Peeling):
    cdef Topology topology
    cdef Triangles triangles
    cdef vector[pair[rank_t, index_t]] leaders
    cdef readonly int64_t triangle_count

    cdef int added(self, index_t edge) except -1 nogil
    cdef int withdraw(self, index_t edge) except -1 nogil
    cdef int build(self, Sweep sweep) except -1 nogil
