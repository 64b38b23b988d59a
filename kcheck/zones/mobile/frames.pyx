"""The clocks of a mobile state: their limits, their invariant, and which of them are interchangeable."""

cimport cython

from kcheck.zones.mobile.canonical cimport interchangeable
from kcheck.zones.mobile.catalogue cimport ACTIVE, NONE, Location
from kcheck.zones.space cimport Bound, Twins


@cython.final
cdef class Framer:
    def __cinit__(self, Catalogue catalogue):
        self.catalogue = catalogue

    cdef int describe(self, const int32_t* state, int at, int length, Frame* out) except -1 nogil:
        """The frame of the components, which begin at `at`."""
        cdef const Location* location
        cdef Component component
        cdef Bound bound
        cdef int k
        out.clocks = self.catalogue.split(state, at, length, self.components)
        out.lower.resize(out.clocks + 1)
        out.upper.resize(out.clocks + 1)
        out.invariant.clear()
        for component in self.components:
            location = &self.catalogue.locations[component.location]
            for k in range(location.clocks):
                out.lower[component.clocks_at + k + 1] = self.catalogue.lower[location.limits_at + k]
                out.upper[component.clocks_at + k + 1] = self.catalogue.upper[location.limits_at + k]
            for k in range(location.invariant_size):
                bound = self.catalogue.bounds[location.invariant_at + k]
                bound.i += component.clocks_at
                out.invariant.push_back(bound)
        return self.find_twins(state, at, length, out)

    cdef int find_twins(self, const int32_t* state, int at, int length, Frame* out) except -1 nogil:
        cdef const Component* component
        cdef const Location* location
        cdef Twins twins
        cdef int k, clock, last = NONE
        out.twins.clear()
        out.twin_clocks.clear()
        self.uses.clear()
        for k in range(1, <int> self.components.size()):
            component = &self.components[k - 1]
            location = &self.catalogue.locations[component.location]
            if component.location != component[1].location or not location.clocks or location.kind != ACTIVE:
                continue
            if self.uses.empty():
                self.count_uses(state, at, length)
            if not interchangeable(state + component.names_at, state + component[1].names_at, location.names, self.uses.data()):
                continue
            if last != k - 1:
                twins.at, twins.count, twins.width = out.twin_clocks.size(), 1, location.clocks
                out.twins.push_back(twins)
            for clock in range(component[last == k - 1].clocks_at, component[1].clocks_at + location.clocks):
                out.twin_clocks.push_back(clock + 1)
            out.twins.back().count += 1
            last = k
        return 0

    cdef int count_uses(self, const int32_t* state, int at, int length) except -1 nogil:
        cdef Component component
        cdef int k
        self.uses.assign(length, 0)
        for k in range(1, at):
            self.uses[state[k]] += 1
        for component in self.components:
            for k in range(self.catalogue.locations[component.location].names):
                self.uses[state[component.names_at + k]] += 1
        return 0

    cdef list after_swaps(self, vector[int32_t] state, int at, swaps):
        """For each position of an active component, the one that sorting the twins' clocks has put there."""
        self.catalogue.split(state.data(), at, state.size(), self.components)
        firsts = [
            component.clocks_at + 1 if self.catalogue.locations[component.location].clocks else None
            for component in self.components
            if self.catalogue.locations[component.location].kind == ACTIVE
        ]
        return [own if first is None else firsts.index(swaps[first]) for own, first in enumerate(firsts)]
