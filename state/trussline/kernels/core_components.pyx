"""Follows the components of the k-core of the vertices that a region admits, for k of 1 or more.

Around them it keeps the vertices that a search *excluded*, for having under k neighbours that were
admitted and not excluded before. The first of those to get into the core must gain a neighbour, so
only a change at one of them, or in a component, needs a new search. The region holds both kinds.

Invariant: each admitted neighbour of a component is in it, or excluded.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

from trussline.kernels.components cimport Components
from trussline.kernels.race cimport Race
from trussline.kernels.table cimport Slot, Table, get
from trussline.kernels.types cimport Link, Pair, index_t, key_pair, pair_key
from trussline.kernels.watchers cimport Region, admits

cdef enum:
    EXCLUDED = -1
    # In the core, and about to be labelled.
    FOUND = -2

# In a search, a vertex that has been expanded is marked with 1 more than its neighbours still in.
cdef enum:
    WAITING = -1
    OUT = -2


@cython.final
cdef class CoreComponents(Components):
    cdef Region region
    cdef Table marks
    # Excluded vertices that have turned out to be in the core.
    cdef list revived

    def __cinit__(self, Region region not None):
        self.region = region
        self.topology = region.watchers.cores.topology
        self.free = FOUND
        self.marks = Table()
        self.revived = []

    def labels_at(self, index_t vertex):
        """Return the label of the vertex's component, if any, which is followed from now on."""
        if not get(self.labels, vertex) and admits(self.region, vertex):
            self._search(vertex, True)
        return {get(self.labels, vertex)} if get(self.labels, vertex) > 0 else set()

    def forget(self, int32_t label, index_t member):
        self.relabel(member, 0)

    def close(self):
        cdef Slot slot
        for slot in self.labels.slots:
            if slot.key:
                self.region.leave(slot.key)
        self.labels.clear()
        self.region.close()

    def follow(self):
        """Take in what the region has been handed. Return excluded vertices now in the core."""
        cdef uint64_t key
        cdef index_t vertex
        cdef Pair ends
        self.revived = []
        self._count_edges(self.region.added, 1)
        self._lose()
        for key in self.region.added:
            ends = key_pair(key)
            if 0 < get(self.labels, ends.first) != get(self.labels, ends.second) > 0:
                self.merge(ends.first, ends.second)
        for key in self.region.added:
            ends = key_pair(key)
            if self._is_in_play(ends.first) and self._is_in_play(ends.second):
                self._offer(ends.first, ends.second)
                self._offer(ends.second, ends.first)
        for vertex in self.region.moved:
            if get(self.labels, vertex) <= 0 and admits(self.region, vertex):
                self._admit(vertex)
        self.region.clear()
        return self.revived

    cdef int _count_edges(self, vector[uint64_t]& keys, int32_t step) except -1:
        cdef uint64_t key
        cdef int32_t label
        for key in keys:
            label = get(self.labels, key_pair(key).first)
            if 0 < label == get(self.labels, key_pair(key).second):
                self.tallies[label].edge_count += step
                self.touch(label)
        return 0

    cdef int _lose(self) except -1:
        """Peel whoever is no longer admitted or lacks neighbours, and then find the pieces."""
        cdef vector[uint64_t] cut
        cdef vector[index_t] doubtful
        cdef uint64_t key
        cdef index_t vertex
        self._count_edges(self.region.removed, -1)
        for key in self.region.removed:
            if get(self.labels, key_pair(key).first) > 0 < get(self.labels, key_pair(key).second):
                cut.push_back(key)
                doubtful.push_back(key_pair(key).first)
                doubtful.push_back(key_pair(key).second)
        for vertex in self.region.moved:
            if get(self.labels, vertex) > 0 and not admits(self.region, vertex):
                self._peel(vertex, doubtful, cut)
        while not doubtful.empty():
            vertex = doubtful.back()
            doubtful.pop_back()
            if get(self.labels, vertex) > 0 and not self._is_backed(vertex):
                self._peel(vertex, doubtful, cut)
        return 0 if cut.empty() else self._split(cut)

    cdef int _peel(
        self, index_t vertex, vector[index_t]& doubtful, vector[uint64_t]& cut
    ) except -1:
        cdef int32_t label = get(self.labels, vertex)
        cdef Link link
        self.move(vertex, EXCLUDED)
        for link in self.topology.links[vertex]:
            if get(self.labels, link.vertex) > 0:
                doubtful.push_back(link.vertex)
            if get(self.labels, link.vertex) == label:
                cut.push_back(pair_key(vertex, link.vertex))
        return 0

    cdef bint _is_backed(self, index_t vertex) noexcept:
        cdef int32_t count = 0
        cdef Link link
        for link in self.topology.links[vertex]:
            count += get(self.labels, link.vertex) > 0
            if count >= self.region.k:
                return True
        return False

    cdef int _split(self, vector[uint64_t]& cut) except -1:
        """The edges that are cut at one peeled vertex are in one gap. A surviving end is a seed."""
        cdef Race race = Race(self)
        cdef Table gap_of = Table()
        cdef uint64_t key
        cdef index_t vertex
        cdef int32_t gap
        for key in cut:
            gap = race.new_gap()
            for vertex in (key_pair(key).first, key_pair(key).second):
                if get(self.labels, vertex) > 0:
                    race.seed(gap, vertex)
                elif get(gap_of, vertex):
                    race.join_gaps(get(gap_of, vertex), gap)
                else:
                    gap_of.put(vertex, gap)
        return race.run()

    cdef int _is_in_play(self, index_t vertex) except -1:
        return get(self.labels, vertex) > 0 or admits(self.region, vertex)

    cdef int _offer(self, index_t vertex, index_t neighbour) except -1:
        """An admitted vertex has a new neighbour that is admitted too."""
        cdef int32_t label = get(self.labels, vertex)
        if label == EXCLUDED or (label == 0 and get(self.labels, neighbour) > 0):
            self._search(vertex, False)
        return 0

    cdef int _admit(self, index_t vertex) except -1:
        cdef bint matters = get(self.labels, vertex) == EXCLUDED
        cdef Link link
        for link in self.topology.links[vertex]:
            if get(self.labels, link.vertex) == EXCLUDED and admits(self.region, link.vertex):
                self._search(link.vertex, False)
            matters |= get(self.labels, link.vertex) > 0
        if matters and get(self.labels, vertex) <= 0:
            self._search(vertex, False)
        return 0

    cdef int _search(self, index_t start, bint is_wanted) except -1:
        """Settle whether an admitted vertex is in the core, looking no further than that takes."""
        cdef vector[index_t] queue
        cdef size_t position = 0
        cdef index_t vertex
        self.marks.clear()
        self.marks.put(start, WAITING)
        queue.push_back(start)
        while position < queue.size() and get(self.marks, start) != OUT:
            self._expand(queue[position], queue)
            position += 1
        queue.resize(position)
        for vertex in queue:
            if get(self.marks, vertex) == OUT:
                self.move(vertex, EXCLUDED)
        return 0 if get(self.marks, start) == OUT else self._take(queue, is_wanted)

    cdef int _expand(self, index_t vertex, vector[index_t]& queue) except -1:
        cdef size_t known = queue.size()
        cdef int32_t mark, count = 0
        cdef Link link
        for link in self.topology.links[vertex]:
            mark = get(self.marks, link.vertex)
            if mark or get(self.labels, link.vertex) > 0:
                count += mark != OUT
            elif admits(self.region, link.vertex):
                count += 1
                queue.push_back(link.vertex)
        if count < self.region.k:
            queue.resize(known)
            return self._exclude(vertex)
        self.marks.put(vertex, count + 1)
        for known in range(known, queue.size()):
            self.marks.put(queue[known], WAITING)
        return 0

    cdef int _exclude(self, index_t first) except -1:
        cdef vector[index_t] stack
        cdef index_t vertex
        cdef int32_t mark
        cdef Link link
        self.marks.put(first, OUT)
        stack.push_back(first)
        while not stack.empty():
            vertex = stack.back()
            stack.pop_back()
            for link in self.topology.links[vertex]:
                mark = get(self.marks, link.vertex)
                if mark > self.region.k + 1:
                    self.marks.put(link.vertex, mark - 1)
                elif mark > 0:
                    self.marks.put(link.vertex, OUT)
                    stack.push_back(link.vertex)
        return 0

    cdef int _take(self, vector[index_t]& searched, bint is_wanted) except -1:
        """Label the vertices that the search left in, if they are wanted or touch a component."""
        cdef vector[index_t] inside
        cdef index_t vertex
        cdef Link link
        for vertex in searched:
            if get(self.marks, vertex) != OUT:
                inside.push_back(vertex)
                if get(self.labels, vertex) == EXCLUDED:
                    self.revived.append(vertex)
                self.move(vertex, FOUND)
        for vertex in inside:
            for link in self.topology.links[vertex]:
                if get(self.labels, vertex) != FOUND:
                    break
                if get(self.labels, link.vertex) > 0:
                    self.flood(vertex, get(self.labels, link.vertex))
        if is_wanted and get(self.labels, searched[0]) == FOUND:
            self.flood(searched[0], 0)
        for vertex in inside:
            if get(self.labels, vertex) == FOUND:
                self.move(vertex, 0)
        return 0

    cdef int move(self, uint64_t item, int32_t label) except -1:
        cdef int32_t former = get(self.labels, item)
        if label and not former:
            self.region.enter(item)
        elif former and not label:
            self.region.leave(item)
        return Components.move(self, item, label)

    cdef int neighbours(self, uint64_t item, vector[uint64_t]& found) except -1:
        cdef Link link
        found.clear()
        for link in self.topology.links[item]:
            found.push_back(link.vertex)
        return 0

    cdef int account(self, uint64_t item, int32_t label, int32_t step) except -1:
        cdef Link link
        for link in self.topology.links[item]:
            self.tallies[label].edge_count += step * (get(self.labels, link.vertex) == label)
        return self.note(label, item, step)
