"""Memory that is addressed by 32-bit handles, and a table that numbers byte strings."""

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp

cdef enum:
    LARGEST_REUSED = 1 << 17


cdef int out_of_memory() except -1 with gil:
    raise MemoryError


@cython.final
cdef class Arena:
    """Blocks that are given back are reused for blocks of the same size."""

    def __cinit__(self):
        self.used = 1 << CHUNK_BITS

    def __dealloc__(self):
        for chunk in self.chunks:
            free(chunk)

    cdef handle_t take(self, size_t words) except 0 nogil:
        cdef handle_t handle
        if words < self.spare.size() and self.spare[words]:
            handle = self.spare[words]
            self.spare[words] = <handle_t> self.at(handle)[0]
            return handle
        if self.used + words > 1 << CHUNK_BITS:
            if words >= 1 << CHUNK_BITS or self.chunks.size() == 1 << (32 - CHUNK_BITS):
                out_of_memory()
            self.chunks.push_back(<uint64_t*> malloc(8 << CHUNK_BITS))
            if self.chunks.back() == NULL:
                out_of_memory()
            self.used = 1
        self.used += words
        return ((self.chunks.size() - 1) << CHUNK_BITS) + self.used - words

    cdef int give_back(self, handle_t handle, size_t words) except -1 nogil:
        if words < LARGEST_REUSED:
            if words >= self.spare.size():
                self.spare.resize(words + 1)
            self.at(handle)[0] = self.spare[words]
            self.spare[words] = handle
        return 0


@cython.final
cdef class KeyTable:
    """Open addressing. Any number of threads may look keys up, as long as none adds one."""

    def __cinit__(self, Arena arena):
        self.arena = arena
        self.slots.assign(64, Slot(0, ABSENT))

    cdef int find(self, const uint8_t* key, uint32_t length, uint32_t check) noexcept nogil:
        cdef size_t mask = self.slots.size() - 1, at = check & mask
        cdef const uint32_t* record
        while self.slots[at].number != ABSENT:
            if self.slots[at].check == check:
                record = self.record(self.slots[at].number)
                if record[0] == length and memcmp(record + 1, key, length) == 0:
                    return self.slots[at].number
            at = (at + 1) & mask
        return ABSENT

    cdef int add(self, const uint8_t* key, uint32_t length, uint32_t check) except -1 nogil:
        """The number of a key that is not yet in the table."""
        cdef Slot slot
        cdef handle_t handle = self.arena.take((length + 11) // 8)
        cdef uint32_t* record = <uint32_t*> self.arena.at(handle)
        record[0] = length
        if length:
            memcpy(record + 1, key, length)
        if 4 * self.keys.size() > 3 * self.slots.size():
            self.grow()
        slot.check, slot.number = check, self.keys.size()
        self.keys.push_back(handle)
        place(self.slots, slot)
        return slot.number

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] wider
        cdef Slot slot
        slot.check, slot.number = 0, ABSENT
        wider.assign(2 * self.slots.size(), slot)
        for slot in self.slots:
            if slot.number != ABSENT:
                place(wider, slot)
        self.slots.swap(wider)
        return 0


cdef inline void place(vector[Slot]& slots, Slot slot) noexcept nogil:
    cdef size_t mask = slots.size() - 1, at = slot.check & mask
    while slots[at].number != ABSENT:
        at = (at + 1) & mask
    slots[at] = slot
