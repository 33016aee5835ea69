"""Patterns that differ only in their last item, and the trusses of their unions.

The truss of a union lies within the trusses of both patterns. Listing the siblings by edge finds
the pairs that share edges without trying the many that share none.
"""

cimport cython
from cython.operator cimport dereference as deref, preincrement
from libc.stdint cimport int32_t, uint64_t
from libcpp.algorithm cimport sort, upper_bound
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from trussline.kernels.budget cimport Budget, spend
from trussline.kernels.cohesion cimport Cohesion
from trussline.kernels.notes cimport BLANK, read, write
from trussline.kernels.theme_truss cimport ThemeTruss, weight_t

ctypedef pair[uint64_t, int32_t] Occurrence


@cython.final
cdef class Siblings:
    cdef list trusses
    cdef vector[Occurrence] occurrences
    cdef vector[vector[uint64_t]] shared

    def __cinit__(self, list trusses not None):
        cdef int32_t sibling
        cdef uint64_t edge
        self.trusses = trusses
        self.shared.resize(len(trusses))
        for sibling in range(len(trusses)):
            for edge in (<ThemeTruss?>trusses[sibling]).edges:
                self.occurrences.push_back(Occurrence(edge, sibling))
        sort(self.occurrences.begin(), self.occurrences.end())

    def unions(
        self, int32_t first, Cohesion cohesion not None, weight_t alpha, Budget budget not None
    ):
        """Return (sibling, truss) for each later sibling whose union with the first has a truss."""
        cdef ThemeTruss own = self.trusses[first], truss
        cdef vector[int32_t] later
        cdef vector[Occurrence].iterator occurrence
        cdef int32_t sibling, number
        cdef uint64_t edge
        cdef list found = []
        for edge in own.edges:
            occurrence = upper_bound(
                self.occurrences.begin(), self.occurrences.end(), Occurrence(edge, first)
            )
            while occurrence != self.occurrences.end() and deref(occurrence).first == edge:
                spend(budget, 0)
                sibling = deref(occurrence).second
                if self.shared[sibling].empty():
                    later.push_back(sibling)
                self.shared[sibling].push_back(edge)
                preincrement(occurrence)
        sort(later.begin(), later.end())
        cohesion.chosen.reset(cohesion.baskets.owners.size())
        for number in own.transactions:
            write(cohesion.chosen, number, 1)
        for sibling in later:
            cohesion.candidates = self.shared[sibling]
            self.shared[sibling].clear()
            if cohesion.candidates.size() >= 3:
                keep_chosen(self.trusses[sibling], cohesion, budget)
                truss = cohesion.among_candidates(alpha, budget)
                if truss is not None:
                    found.append((sibling, truss))
        return found


cdef int keep_chosen(ThemeTruss truss, Cohesion cohesion, Budget budget) except -1:
    """Make the transactions at hand those of the truss that are also chosen."""
    cdef size_t kept = 0
    cdef int32_t number
    spend(budget, truss.transactions.size())
    cohesion.transactions.resize(truss.transactions.size())
    for number in truss.transactions:
        cohesion.transactions[kept] = number
        kept += read(cohesion.chosen, number) != BLANK
    cohesion.transactions.resize(kept)
    return 0
