"""The states found so far. Each discrete state has zones of which none includes another, packed as narrowly as fits."""

cimport cython
from libc.string cimport memcmp, memcpy

from kcheck.zones.packing cimport TOO_WIDE, inside, pack, unpack, width_for, words
from kcheck.zones.sieve cimport QUESTIONS, Question, answers, pick_questions
from kcheck.zones.tables cimport ABSENT, Record, decode

from kcheck.cdata.search import TooWide

cdef enum:
    FEW = 32  # So many zones are compared directly.
    SAMPLES = 48


cdef int too_wide() except -1 with gil:
    raise TooWide


@cython.final
cdef class Store:
    def __cinit__(self):
        self.arena = Arena()
        self.keys = KeyTable(self.arena)

    cdef int add_discrete(self, const uint8_t* key, uint32_t length, uint32_t check, Discrete discrete) except -1 nogil:
        discrete.entries, discrete.count, discrete.room, discrete.width = self.arena.take(2), 0, 0, 1
        discrete.questions = 0
        self.discretes.push_back(discrete)
        return self.keys.add(key, length, check)

    cdef int covering(self, int discrete, const Candidate* zone, int since, vector[uint64_t]& packed) except -2 nogil:
        """The newest node, numbered `since` or higher, whose zone covers this one; or ABSENT. `packed` is scratch."""
        cdef const Discrete* own = &self.discretes[discrete]
        cdef const Entry* first = <const Entry*> self.arena.at(own.entries)
        cdef const Entry* entry = first + own.count
        cdef uint64_t signature = self.signature(own, zone.matrix)
        cdef size_t length = 0
        while entry != first and (entry - 1).node >= since:
            entry -= 1
            if signature & ~entry.signature or (zone.exactly and signature != entry.signature):
                continue
            if not length:
                if zone.exactly and width_for(zone.matrix, own.size) > own.width:
                    return ABSENT
                length = words(own.size, own.width)
                packed.resize(max(length, packed.size()))
                pack(packed.data(), own.width, zone.matrix, own.size)
            if inside(packed.data(), self.arena.at(entry.zone), own.width, length):
                if not zone.exactly or memcmp(packed.data(), self.arena.at(entry.zone), 8 * length) == 0:
                    return entry.node
        return ABSENT

    cdef int add(self, Node node, const Candidate* zone, bint replaces) except -1 nogil:
        """Store the node as the last of `nodes`. Returns how many expanded nodes it has replaced."""
        cdef Discrete* own = &self.discretes[node.discrete]
        cdef int width = width_for(zone.matrix, own.size), replaced = 0
        cdef Entry entry
        if width == TOO_WIDE:
            too_wide()
        if width > own.width:
            self.widen(own, width)
        node.zone = self.arena.take(words(own.size, own.width))
        pack(self.arena.at(node.zone), own.width, zone.matrix, own.size)
        entry.signature, entry.node, entry.zone = self.signature(own, zone.matrix), self.nodes.size(), node.zone
        self.nodes.push_back(node)
        if replaces:
            replaced = self.drop_covered(own, entry)
        self.append(own, entry)
        return replaced

    cdef inline uint64_t signature(self, const Discrete* own, const raw_t* zone) noexcept nogil:
        return answers(<const Question*> self.arena.at(own.questions), zone) if own.questions else 0

    cdef int drop_covered(self, Discrete* own, Entry larger) except -1 nogil:
        cdef Entry* entries = <Entry*> self.arena.at(own.entries)
        cdef const uint64_t* outer = self.arena.at(larger.zone)
        cdef size_t length = words(own.size, own.width)
        cdef uint32_t k, kept = 0
        cdef int expanded = 0
        for k in range(own.count):
            if entries[k].signature & ~larger.signature or not inside(
                self.arena.at(entries[k].zone), outer, own.width, length
            ):
                if kept != k:
                    entries[kept] = entries[k]
                kept += 1
            else:
                self.arena.give_back(entries[k].zone, length)
                self.nodes[entries[k].node].zone = 0
                expanded += self.nodes[entries[k].node].flags & EXPANDED
        self.live -= own.count - kept
        own.count = kept
        return expanded

    cdef int append(self, Discrete* own, Entry entry) except -1 nogil:
        cdef handle_t wider
        cdef bint full = own.count == <uint32_t> 1 << own.room
        if full:
            wider = self.arena.take(4 * own.count)
            memcpy(self.arena.at(wider), self.arena.at(own.entries), own.count * sizeof(Entry))
            self.arena.give_back(own.entries, 2 * own.count)
            own.entries = wider
            own.room += 1
        (<Entry*> self.arena.at(own.entries))[own.count] = entry
        own.count += 1
        self.live += 1
        return self.sieve_anew(own) if full and own.count > FEW else 0

    cdef int sieve_anew(self, Discrete* own) except -1 nogil:
        cdef Entry* entries = <Entry*> self.arena.at(own.entries)
        cdef int k, cells = own.size * own.size, count = min(<uint32_t> SAMPLES, own.count)
        cdef vector[raw_t] samples
        cdef handle_t zone
        samples.resize(count * cells)
        for k in range(count):
            zone = entries[<size_t> k * own.count // count].zone
            unpack(self.arena.at(zone), own.width, &samples[k * cells], own.size)
        if not own.questions:
            own.questions = self.arena.take(QUESTIONS * sizeof(Question) // 8)
        pick_questions(<Question*> self.arena.at(own.questions), samples.data(), count, cells)
        for k in range(<int> own.count):
            unpack(self.arena.at(entries[k].zone), own.width, samples.data(), own.size)
            entries[k].signature = self.signature(own, samples.data())
        return 0

    cdef int widen(self, Discrete* own, int width) except -1 nogil:
        cdef Entry* entries = <Entry*> self.arena.at(own.entries)
        cdef vector[raw_t] zone
        cdef uint32_t k
        for k in range(own.count):
            zone.resize(own.size * own.size)
            unpack(self.arena.at(entries[k].zone), own.width, zone.data(), own.size)
            self.arena.give_back(entries[k].zone, words(own.size, own.width))
            entries[k].zone = self.nodes[entries[k].node].zone = self.arena.take(words(own.size, width))
            pack(self.arena.at(entries[k].zone), width, zone.data(), own.size)
        own.width = width
        return 0

    cdef int load(self, int node, vector[int32_t]& state, vector[raw_t]& zone) except -1 nogil:
        cdef const Node* own = &self.nodes[node]
        cdef const Discrete* discrete = &self.discretes[own.discrete]
        cdef const Record* record = self.keys.record(own.discrete)
        decode(<const uint8_t*> (record + 1), record.length, state)
        zone.resize(discrete.size * discrete.size)
        unpack(self.arena.at(own.zone), discrete.width, zone.data(), discrete.size)
        return 0
