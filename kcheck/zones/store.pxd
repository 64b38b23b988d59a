from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from kcheck.zones.space cimport raw_t
from kcheck.zones.tables cimport Arena, KeyTable, handle_t, prefetch

cdef enum:  # flags of a node
    EXPANDED = 1
    REDUCED = 2  # only its ample step was taken
    FOR_ANY_ZONE = 4  # its moves are numbered among those for any zone

cdef struct Node:  # a discrete state with a zone, and the move that first led to it
    int32_t parent
    int32_t discrete
    handle_t zone  # 0 once a larger zone has replaced it
    int32_t move
    uint16_t piece
    uint8_t flags

cdef struct Entry:  # a node among those of its discrete state, laid out so that a scan stays in the cache
    uint64_t signature
    int32_t node
    handle_t zone

cdef struct Discrete:
    handle_t entries  # oldest first
    handle_t questions  # of its sieve, once it has many
    uint32_t count
    uint16_t size  # the rows of its matrices
    uint8_t room  # there is room for 2^room entries
    uint8_t width  # the bytes of each bound in its zones
    uint8_t urgent
    uint8_t owed

cdef struct Candidate:
    const raw_t* matrix
    bint exactly  # only an equal zone covers it


cdef class Store:
    cdef Arena arena
    cdef KeyTable keys
    cdef vector[Discrete] discretes
    cdef vector[Node] nodes
    cdef readonly size_t live

    cdef int add_discrete(self, const uint8_t* key, uint32_t length, uint32_t check, Discrete discrete) except -1 nogil
    cdef int covering(self, int discrete, const Candidate* zone, int since, vector[uint64_t]& packed) except -2 nogil
    cdef int add(self, Node node, const Candidate* zone, bint replaces) except -1 nogil
    cdef inline uint64_t signature(self, const Discrete* own, const raw_t* zone) noexcept nogil
    cdef int drop_covered(self, Discrete* own, Entry larger) except -1 nogil
    cdef int append(self, Discrete* own, Entry entry) except -1 nogil
    cdef int sieve_anew(self, Discrete* own) except -1 nogil
    cdef int widen(self, Discrete* own, int width) except -1 nogil
    cdef int load(self, int node, vector[int32_t]& state, vector[raw_t]& zone) except -1 nogil

    cdef inline void prefetch_entries(self, int discrete) noexcept nogil:
        """The newest entry is looked at first. A first zone mostly lies right behind its key and entry."""
        cdef const Discrete* own = &self.discretes[discrete]
        cdef const char* newest = <const char*> (<const Entry*> self.arena.at(own.entries) + own.count - 1)
        prefetch(newest)
        prefetch(newest + 64)
        prefetch(newest + 128)
