"""The states found so far. Each discrete state has zones of which none includes another, packed as narrowly as fits."""

cimport cython
from libc.stdint cimport int8_t, int16_t, int64_t
from libc.string cimport memcpy

from kcheck.zones.space cimport UNBOUNDED
from kcheck.zones.tables cimport ABSENT, decode

from kcheck.cdata.search import TooWide

ctypedef fused packed_t:
    int8_t
    int16_t
    int32_t
    int64_t

cdef enum Test:
    INSIDE
    AROUND
    SAME


cdef inline raw_t infinity(const packed_t* _) noexcept nogil:
    if packed_t is int64_t:
        return UNBOUNDED
    else:
        return (<raw_t> 1 << (8 * sizeof(packed_t) - 1)) - 1


cdef inline bint relates(const packed_t* packed, const raw_t* zone, int cells, Test test) noexcept nogil:
    """How the zone relates to the packed one."""
    cdef int k
    cdef raw_t stored
    for k in range(cells):
        stored = UNBOUNDED if packed[k] == infinity(packed) else packed[k]
        if (zone[k] > stored) if test == INSIDE else (zone[k] < stored) if test == AROUND else (zone[k] != stored):
            return False
    return True


cdef inline bint test_packed(const void* packed, int width, const raw_t* zone, int cells, Test test) noexcept nogil:
    if width == 1:
        return relates(<const int8_t*> packed, zone, cells, test)
    if width == 2:
        return relates(<const int16_t*> packed, zone, cells, test)
    if width == 4:
        return relates(<const int32_t*> packed, zone, cells, test)
    return relates(<const int64_t*> packed, zone, cells, test)


cdef inline void convert(packed_t* packed, raw_t* zone, int cells, bint packing) noexcept nogil:
    cdef int k
    if packing:
        for k in range(cells):
            packed[k] = <packed_t> (infinity(packed) if zone[k] == UNBOUNDED else zone[k])
    else:
        for k in range(cells):
            zone[k] = UNBOUNDED if packed[k] == infinity(packed) else packed[k]


cdef void transfer(void* packed, int width, raw_t* zone, int cells, bint packing) noexcept nogil:
    if width == 1:
        convert(<int8_t*> packed, zone, cells, packing)
    elif width == 2:
        convert(<int16_t*> packed, zone, cells, packing)
    elif width == 4:
        convert(<int32_t*> packed, zone, cells, packing)
    else:
        convert(<int64_t*> packed, zone, cells, packing)


cdef int too_wide() except -1 with gil:
    raise TooWide


cdef int width_for(const raw_t* zone, int cells) except -1 nogil:
    cdef raw_t bits = 0
    cdef int k
    for k in range(cells):
        bits |= 0 if zone[k] == UNBOUNDED else zone[k] + 1 if zone[k] >= 0 else -zone[k]
    if bits >> 57:
        too_wide()
    return 8 if bits >> 31 else 4 if bits >> 15 else 2 if bits >> 7 else 1


cdef inline size_t words(const Discrete* discrete, int width) noexcept nogil:
    return (<size_t> discrete.size * discrete.size * width + 7) // 8


@cython.final
cdef class Store:
    def __cinit__(self):
        self.arena = Arena()
        self.keys = KeyTable(self.arena)

    cdef int add_discrete(self, const uint8_t* key, uint32_t length, uint32_t check, Discrete discrete) except -1 nogil:
        discrete.entries, discrete.count, discrete.room, discrete.width = self.arena.take(2), 0, 0, 1
        self.discretes.push_back(discrete)
        return self.keys.add(key, length, check)

    cdef int covering(self, int discrete, const raw_t* zone, uint64_t signature, bint exactly, int since) noexcept nogil:
        """The newest node, numbered `since` or higher, whose zone includes or equals this one; or ABSENT."""
        cdef const Discrete* own = &self.discretes[discrete]
        cdef const Entry* entries = <const Entry*> self.arena.at(own.entries)
        cdef int k = own.count, cells = own.size * own.size
        while k and entries[k - 1].node >= since:
            k -= 1
            if signature & ~entries[k].signature == 0 and test_packed(
                self.arena.at(entries[k].zone), own.width, zone, cells, SAME if exactly else INSIDE
            ):
                return entries[k].node
        return ABSENT

    cdef int drop_covered(self, int discrete, const raw_t* zone, uint64_t signature) except -1 nogil:
        """Drop the nodes whose zones this one includes. Returns how many of them were expanded."""
        cdef Discrete* own = &self.discretes[discrete]
        cdef Entry* entries = <Entry*> self.arena.at(own.entries)
        cdef int cells = own.size * own.size, expanded = 0
        cdef uint32_t k, kept = 0
        for k in range(own.count):
            if entries[k].signature & ~signature == 0 and test_packed(
                self.arena.at(entries[k].zone), own.width, zone, cells, AROUND
            ):
                self.arena.give_back(entries[k].zone, words(own, own.width))
                self.nodes[entries[k].node].zone = 0
                expanded += self.nodes[entries[k].node].flags & EXPANDED
            else:
                if kept != k:
                    entries[kept] = entries[k]
                kept += 1
        self.live -= own.count - kept
        own.count = kept
        return expanded

    cdef int add(self, Node node, const raw_t* zone, uint64_t signature) except -1 nogil:
        cdef Discrete* own = &self.discretes[node.discrete]
        cdef int cells = own.size * own.size, width = width_for(zone, cells)
        cdef handle_t wider
        cdef Entry* entry
        if width > own.width:
            self.widen(own, width)
        if own.count == <uint32_t> 1 << own.room:
            wider = self.arena.take(4 * own.count)
            memcpy(self.arena.at(wider), self.arena.at(own.entries), own.count * sizeof(Entry))
            self.arena.give_back(own.entries, 2 * own.count)
            own.entries = wider
            own.room += 1
        node.zone = self.arena.take(words(own, own.width))
        transfer(self.arena.at(node.zone), own.width, <raw_t*> zone, cells, True)
        self.nodes.push_back(node)
        entry = <Entry*> self.arena.at(own.entries) + own.count
        entry.signature, entry.node, entry.zone = signature, self.nodes.size() - 1, node.zone
        own.count += 1
        self.live += 1
        return entry.node

    cdef int widen(self, Discrete* discrete, int width) except -1 nogil:
        cdef Entry* entries = <Entry*> self.arena.at(discrete.entries)
        cdef vector[raw_t] zone
        cdef uint32_t k
        for k in range(discrete.count):
            zone.resize(discrete.size * discrete.size)
            transfer(self.arena.at(entries[k].zone), discrete.width, zone.data(), zone.size(), False)
            self.arena.give_back(entries[k].zone, words(discrete, discrete.width))
            entries[k].zone = self.nodes[entries[k].node].zone = self.arena.take(words(discrete, width))
            transfer(self.arena.at(entries[k].zone), width, zone.data(), zone.size(), True)
        discrete.width = width
        return 0

    cdef int load(self, int node, vector[int32_t]& state, vector[raw_t]& zone) except -1 nogil:
        cdef const Node* own = &self.nodes[node]
        cdef const Discrete* discrete = &self.discretes[own.discrete]
        cdef const uint32_t* record = self.keys.record(own.discrete)
        decode(<const uint8_t*> (record + 1), record[0], state)
        zone.resize(discrete.size * discrete.size)
        transfer(self.arena.at(own.zone), discrete.width, zone.data(), zone.size(), False)
        return 0
