from libc.stdint cimport int32_t, uint8_t
from libcpp.vector cimport vector

from kcheck.zones.search cimport Search
from kcheck.zones.successors cimport Expander, Purpose

cdef struct Link:
    int32_t target  # a vertex
    int32_t move
    int32_t piece
    bint tick


cdef class OwedGraph:
    cdef Search search
    cdef Expander expander
    cdef vector[int32_t] nodes  # of each vertex
    cdef vector[int32_t] vertices  # of each node, or ABSENT
    cdef vector[size_t] starts  # of each vertex's links
    cdef vector[Link] links
    cdef vector[size_t] back_starts
    cdef vector[int32_t] back_links  # ticks left out
    cdef vector[uint8_t] sticks
    cdef vector[uint8_t] safe
    cdef bint idles
    cdef bint cyclic

    cdef int expand(self, int vertex, Purpose purpose) except -1 nogil
    cdef int connect(self, int vertex) except -1 nogil
    cdef int reverse(self) except -1 nogil
    cdef int peel(self) except -1 nogil
