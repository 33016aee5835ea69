"""Every triangle of a graph exactly once, in O(edges ** 1.5), for the bulk build.

Edges point from the end of lesser degree to the end of greater degree. A triangle is reported at
the edge between its two lowest corners. If there are few for each edge, finding them costs far more
than reading them, so the first pass keeps them for the later ones.
"""

cimport cython
from libcpp.vector cimport vector

from trussline.kernels.pages cimport make_large
from trussline.kernels.topology cimport Topology
from trussline.kernels.triangles cimport Mark, match_marks
from trussline.kernels.types cimport AHEAD, Link, Pair, Span, index_t, prefetch

cdef enum:
    KEPT_AN_EDGE = 3


@cython.final
cdef class Sweep:
    def __cinit__(self, Topology topology not None):
        cdef index_t vertex, vertex_slots = topology.links.size()
        cdef vector[index_t] degrees
        cdef index_t count = 0, widest = 0
        cdef Link link
        with nogil:
            make_large(degrees, vertex_slots)
            for vertex in range(vertex_slots):
                degrees[vertex] = topology.links[vertex].size()
            make_large(self.upward, topology.edge_count + 1)
            make_large(self.starts, vertex_slots + 1)
            for vertex in range(vertex_slots):
                for link in topology.links[vertex]:
                    self.upward[count] = link
                    count += degrees[link.vertex] + (link.vertex > vertex) > degrees[vertex]
                widest = max(widest, count - self.starts[vertex])
                self.starts[vertex + 1] = count
            self.upward.pop_back()
            make_large(self.marks, vertex_slots)
            self.widest = widest + 1
            make_large(self.found, KEPT_AN_EDGE * self.upward.size() + 2 * self.widest)
            self.counts.reserve(self.upward.size())

    cdef index_t next_edge(self, Span* found) noexcept nogil:
        """Return the next edge, with the triangles reported at it. At the end rewind, giving 0."""
        cdef Link* upward = self.upward.data()
        cdef bint is_next
        if self.position == <Py_ssize_t>self.upward.size():
            self.position = self.vertex = self.offset = 0
            return 0
        cdef Link link = upward[self.position]
        found.pairs = self.found.data() + self.offset
        if self.position < <Py_ssize_t>self.counts.size():
            found.count = self.counts[self.position]
            self.offset += found.count
        else:
            found.count = self._find(link.vertex, found.pairs)
            is_next = self.position == <Py_ssize_t>self.counts.size()
            if is_next and self.offset + found.count + self.widest <= <Py_ssize_t>self.found.size():
                self.counts.push_back(found.count)
                self.offset += found.count
        self.position += 1
        return link.edge

    cdef inline Py_ssize_t _find(self, index_t other, Pair* found) noexcept nogil:
        cdef Link* upward = self.upward.data()
        cdef Py_ssize_t position
        if self.position >= self.starts[self.vertex + 1]:
            while self.position >= self.starts[self.vertex + 1]:
                self.vertex += 1
            for position in range(self.starts[self.vertex], self.starts[self.vertex + 1]):
                self.marks[upward[position].vertex] = Mark(self.vertex, upward[position].edge)
        if self.position + 2 * AHEAD < <Py_ssize_t>self.upward.size():
            prefetch(&self.starts[upward[self.position + 2 * AHEAD].vertex])
            prefetch(upward + self.starts[upward[self.position + AHEAD].vertex])
        return match_marks(
            upward + self.starts[other],
            self.starts[other + 1] - self.starts[other],
            self.marks.data(),
            self.vertex,
            found,
        )
