from libcpp.vector cimport vector

cdef extern from *:
    """
    #include <algorithm>
    #include <cstdint>
    #include <vector>
    #include <sys/mman.h>

    template <class Item> void make_large(std::vector<Item>& items, size_t count) {
        if (count > items.capacity()) {
            std::vector<Item> larger;
            larger.reserve(std::max(count + count / 16, items.capacity() + items.capacity() / 2));
    #ifdef MADV_HUGEPAGE
            const uintptr_t page = 1 << 21, start = (uintptr_t)larger.data();
            const uintptr_t first = (start + page - 1) / page * page;
            const uintptr_t last = (start + count * sizeof(Item)) / page * page;
            if (first < last) madvise((void*)first, last - first, MADV_HUGEPAGE);
    #endif
            larger.assign(
                std::make_move_iterator(items.begin()), std::make_move_iterator(items.end())
            );
            items.swap(larger);
        }
        items.resize(count);
    }
    """
    # Like `resize`, for an array that is read at random. On huge pages, where the system has them,
    # a read seldom waits for its address to be translated.
    void make_large[Item](vector[Item]& items, size_t count) except + nogil
