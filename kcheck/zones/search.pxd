from libc.stdint cimport int32_t
from libcpp.deque cimport deque
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

from kcheck.zones.space cimport Space, raw_t
from kcheck.zones.store cimport Store
from kcheck.zones.successors cimport Expander, Successor

cdef struct Reach:  # what is known of a sink
    bint known
    bint stops
    bint reached
    raw_t above
    raw_t below


cdef class Search:
    cdef readonly Space space
    cdef readonly Store store
    cdef Expander expander
    cdef bint reduce
    cdef bint greedy
    cdef bint has_backtracked  # an expanded node has been replaced
    cdef int deepest
    cdef deque[int32_t] queue
    cdef priority_queue[pair[int32_t, int32_t]] by_size
    cdef vector[int32_t] depths
    cdef vector[Reach] sinks
    cdef readonly size_t visited
    cdef readonly bint too_deep
    cdef readonly int stop_sink
    cdef int stop_node
    cdef int stop_move
    cdef int stop_piece

    cdef int next(self) noexcept nogil
    cdef int visit(self, int node) except -1 nogil
    cdef int absorb(self, int node, Expander expander, size_t first, size_t end, int flags, int since) except -1 nogil
    cdef int insert(self, int parent, Expander expander, const Successor* successor, int since) except -1 nogil
    cdef int enqueue(self, int node, bint overtakes, int length) except -1 nogil
    cdef int reach(self, int node, Expander expander, const Successor* successor) except -1 nogil
    cdef int meet(self, int sink) except -1 nogil
