"""The net moves of items between levels since they were last reported. Level 0 is unlisted."""

cimport cython
from libc.stdint cimport int32_t

from trussline.kernels.types cimport index_t


@cython.final
cdef class Ledger:
    cdef int note(self, index_t item, int32_t level) except -1 nogil:
        if <size_t>item >= self.entries.size():
            self.entries.resize(item + 1)
        cdef Entry* entry = &self.entries[item]
        if entry.current == entry.reported and level != entry.current:
            self.noted.push_back(item)
        entry.current = level
        return 0

    def __bool__(self):
        return not self.noted.empty()

    def drain(self, list names=None):
        """Return the items that left and that joined each level, by name if given names."""
        cdef dict left = {}, joined = {}
        cdef index_t item
        cdef Entry* entry
        for item in self.noted:
            entry = &self.entries[item]
            if entry.current != entry.reported:
                listed = item if names is None else names[item]
                file_under(left, entry.reported, listed)
                file_under(joined, entry.current, listed)
                entry.reported = entry.current
        self.noted.clear()
        return left, joined


cdef int file_under(dict levels, int32_t level, object item) except -1:
    if level:
        items = levels.get(level)
        if items is None:
            levels[level] = [item]
        else:
            (<list>items).append(item)
    return 0
