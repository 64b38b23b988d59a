from libc.stdint cimport int32_t
from libcpp.vector cimport vector

from kcheck.zones.mobile.catalogue cimport Catalogue, Component
from kcheck.zones.mobile.twins cimport TwinFinder
from kcheck.zones.space cimport Frame
from kcheck.zones.tables cimport Apart


cdef class Framer(Apart):
    cdef Catalogue catalogue
    cdef vector[Component] components
    cdef TwinFinder finder

    cdef int describe(self, const int32_t* state, int at, int length, Frame* out) except -1 nogil
    cdef list after_swaps(self, vector[int32_t] state, int at, swaps)
