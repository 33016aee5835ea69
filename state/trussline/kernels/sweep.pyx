"""Every triangle of a graph exactly once, in O(edges ** 1.5), for the bulk build.

Edges point from the end of lesser degree to the end of greater degree. A triangle is reported at
the edge between its two lowest corners.
"""

cimport cython

from trussline.kernels.topology cimport Topology
from trussline.kernels.triangles cimport Mark, match_marks
from trussline.kernels.types cimport Link, Span, index_t


@cython.final
cdef class Sweep:
    def __cinit__(self, Topology topology not None):
        cdef index_t vertex, vertex_slots = topology.links.size()
        cdef size_t degree, other_degree, widest = 0
        cdef Link link
        with nogil:
            self.upward.reserve(topology.edge_count)
            self.starts.reserve(vertex_slots + 1)
            self.starts.push_back(0)
            for vertex in range(vertex_slots):
                degree = topology.links[vertex].size()
                for link in topology.links[vertex]:
                    other_degree = topology.links[link.vertex].size()
                    if other_degree > degree or (other_degree == degree and link.vertex > vertex):
                        self.upward.push_back(link)
                widest = max(widest, self.upward.size() - self.starts.back())
                self.starts.push_back(self.upward.size())
            self.marks.resize(vertex_slots)
            self.found.resize(widest + 1)

    cdef index_t next_edge(self, Span* found) noexcept nogil:
        """Return the next edge, with the triangles reported at it. At the end rewind, giving 0."""
        cdef Link* upward = self.upward.data()
        cdef Py_ssize_t position
        if self.position == <Py_ssize_t>self.upward.size():
            self.position = self.vertex = 0
            return 0
        while self.position == self.starts[self.vertex + 1]:
            self.vertex += 1
            for position in range(self.starts[self.vertex], self.starts[self.vertex + 1]):
                self.marks[upward[position].vertex] = Mark(self.vertex, upward[position].edge)
        cdef Link link = upward[self.position]
        self.position += 1
        found.pairs = self.found.data()
        found.count = match_marks(
            upward + self.starts[link.vertex],
            self.starts[link.vertex + 1] - self.starts[link.vertex],
            self.marks.data(),
            self.vertex,
            found.pairs,
        )
        return link.edge
