"""Which vertices a search may enter."""

cimport cython

from trussline.kernels.types cimport index_t


cdef class VertexFilter:
    """Admits every vertex."""

    cpdef int admits(self, index_t vertex) except -1:
        return True


@cython.final
cdef class SimilarKeywords(VertexFilter):
    """Admits vertices whose keywords have a Jaccard index of at least `threshold` with `like`."""

    cdef list ids
    cdef dict keywords
    cdef set like
    cdef double threshold

    def __cinit__(self, list ids not None, dict keywords not None, like, double threshold):
        self.ids = ids
        self.keywords = keywords
        self.like = set(like)
        self.threshold = threshold

    cpdef int admits(self, index_t vertex) except -1:
        cdef set own = self.keywords.get(self.ids[vertex]), fewer, more
        cdef Py_ssize_t shared = 0
        if own is None:
            return self.threshold == 0 or not self.like
        fewer, more = (own, self.like) if len(own) < len(self.like) else (self.like, own)
        for keyword in fewer:
            shared += keyword in more
        # One correctly rounded division gives the very float that the same fraction is written as,
        # so 3/10 meets 0.3. Multiplying the threshold instead would not.
        return <double>shared / <double>(len(own) + len(self.like) - shared) >= self.threshold


@cython.final
cdef class Carriers(VertexFilter):
    """Admits the vertices whose set of keywords or labels holds the item."""

    cdef list ids
    cdef dict sets
    cdef object item

    def __cinit__(self, list ids not None, dict sets not None, item):
        self.ids = ids
        self.sets = sets
        self.item = item

    cpdef int admits(self, index_t vertex) except -1:
        cdef set own = self.sets.get(self.ids[vertex])
        return own is not None and self.item in own
