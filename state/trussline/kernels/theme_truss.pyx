"""The maximal truss of one pattern, with the transactions of its vertices that hold the pattern.

If it is decomposed, an edge's level is the least alpha that removes it, and the edges stand by
falling level, so the truss for any alpha is a prefix. Otherwise its level is its cohesion. Either
way, a community's cohesiveness is the least level among its edges.
"""

cimport cython
from libc.math cimport ldexp
from libc.stdint cimport int32_t
from libcpp.algorithm cimport binary_search
from libcpp.vector cimport vector

from trussline.kernels.budget cimport Budget, spend
from trussline.kernels.notes cimport BLANK, Notes, read, write
from trussline.kernels.types cimport Pair, index_t, key_pair

PLACES = {"absolute": 0, "relative": RELATIVE_PLACES}


@cython.final
cdef class ThemeTruss:
    def __bool__(self):
        return not self.edges.empty()

    def __contains__(self, index_t vertex):
        return binary_search(self.vertices.begin(), self.vertices.end(), vertex)

    @property
    def weight(self):
        """Its size in bytes, about."""
        return 32 * self.edges.size() + 6 * (self.vertices.size() + self.transactions.size())

    @property
    def highest_cohesiveness(self):
        """Of a decomposed truss that is not empty: the most that a community has at any alpha."""
        return ldexp(<double>self.levels.at(0), -self.places)

    def communities(
        self, weight_t alpha, bint with_edges, Notes notes not None, Budget budget not None
    ):
        """Return (cohesiveness, vertices, edge count, ends of the edges) for each component."""
        cdef size_t position, count = 0
        cdef vector[index_t] members
        cdef index_t vertex, root
        cdef Pair ends
        if self.edges.empty():
            return []
        # A vertex's note leads to the root of its component, whose note is itself.
        notes.reset(self.vertices.back() + 1)
        while count < self.edges.size() and self.levels[count] > alpha:
            spend(budget, 4)
            ends = key_pair(self.edges[count])
            for vertex in (ends.first, ends.second):
                if read(notes, vertex) == BLANK:
                    write(notes, vertex, vertex)
                    members.push_back(vertex)
            write(notes, root_of(notes, ends.second), root_of(notes, ends.first))
            count += 1

        cdef vector[int32_t] component_of
        cdef list vertices = [], edge_ends = []
        cdef vector[weight_t] least
        cdef vector[Py_ssize_t] edge_counts
        for vertex in members:
            component_of.push_back(root_of(notes, vertex))
        notes.reset(0)
        for position in range(members.size()):
            root = component_of[position]
            if read(notes, root) == BLANK:
                write(notes, root, least.size())
                least.push_back(~(<weight_t>0))
                edge_counts.push_back(0)
                vertices.append([])
                edge_ends.append([])
            write(notes, members[position], read(notes, root))
            (<list>vertices[read(notes, root)]).append(members[position])
        for position in range(count):
            ends = key_pair(self.edges[position])
            root = read(notes, ends.first)
            least[root] = min(least[root], self.levels[position])
            edge_counts[root] += 1
            if with_edges:
                (<list>edge_ends[root]).extend((ends.first, ends.second))
        return [
            (ldexp(<double>least[at], -self.places), vertices[at], edge_counts[at], edge_ends[at])
            for at in range(<Py_ssize_t>least.size())
        ]


cdef inline index_t root_of(Notes notes, index_t vertex) noexcept:
    while read(notes, vertex) != vertex:
        write(notes, vertex, read(notes, read(notes, vertex)))
        vertex = read(notes, vertex)
    return vertex
