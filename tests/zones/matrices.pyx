# distutils: language = c++
"""The kernel's inline matrix operations, on Python lists."""

from libc.stdint cimport int64_t, uint64_t
from libcpp.vector cimport vector

from kcheck.zones cimport dbm, federation, packing, sieve
from kcheck.zones.space cimport Origin, raw_t


def constrain(vector[raw_t] zone, int size, int i, int j, raw_t bound):
    return zone if dbm.constrain(zone.data(), size, i, j, bound) else None


def delay_within(vector[raw_t] zone, int size, vector[raw_t] ceilings):
    dbm.delay_within(zone.data(), size, ceilings.data())
    return zone


def rewind_within(vector[raw_t] zone, vector[raw_t] outer, int size):
    dbm.rewind_within(zone.data(), outer.data(), size)
    return zone


def image(vector[raw_t] zone, int size, origins):
    cdef vector[Origin] each = [{"clock": clock, "above": above, "below": below} for clock, above, below in origins]
    cdef vector[raw_t] out = [0] * (len(origins) + 1) ** 2
    dbm.image(zone.data(), size, each.data(), out.data(), each.size() + 1)
    return out


def extrapolate(vector[raw_t] zone, int size, vector[int64_t] lower, vector[int64_t] upper):
    cdef vector[int] rows = [0] * size
    dbm.extrapolate(zone.data(), size, lower.data(), upper.data(), rows.data())
    return zone


def signatures(zones, int size):
    cdef vector[raw_t] samples = [bound for zone in zones for bound in zone]
    cdef sieve.Question questions[64]
    sieve.pick_questions(questions, samples.data(), len(zones), size * size)
    return [sieve.answers(questions, samples.data() + <int> at * size * size) for at in range(len(zones))]


def packed_inside(vector[raw_t] inner, vector[raw_t] outer, int size):
    """Also gives the outer zone back, as it comes out of the narrowest packing."""
    cdef int width = packing.width_for(outer.data(), size)
    cdef vector[uint64_t] one = [1] * packing.words(size, width), other = [2] * packing.words(size, width)
    packing.pack(one.data(), width, inner.data(), size)
    packing.pack(other.data(), width, outer.data(), size)
    packing.unpack(other.data(), width, outer.data(), size)
    return packing.inside(one.data(), other.data(), width, one.size()), outer


def subtract(vector[raw_t] zone, vector[raw_t] hole, int size):
    federation.subtract(zone, hole.data(), size)
    return zone
