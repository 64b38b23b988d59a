# A filter in front of inclusion tests. Each of 64 questions asks whether one bound of a zone is above a threshold.
# A zone inside another answers yes to no more of them, so most pairs are ruled out by comparing two words.
# The questions are picked for each large set of zones, to split it as evenly as possible.

from libc.stdint cimport INT32_MAX, INT32_MIN, int32_t, uint64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from kcheck.zones.space cimport raw_t

cdef enum:
    QUESTIONS = 64

ctypedef pair[int32_t, int32_t] Split  # a cell and a threshold
ctypedef pair[int32_t, Split] Ranked  # by how unevenly it splits

cdef struct Question:
    int32_t cell
    int32_t threshold


cdef inline uint64_t answers(const Question* questions, const raw_t* zone) noexcept nogil:
    cdef uint64_t bits = 0
    cdef int k
    for k in range(QUESTIONS):
        bits |= <uint64_t> (zone[questions[k].cell] > questions[k].threshold) << k
    return bits


cdef inline int pick_questions(Question* questions, const raw_t* samples, int count, int cells) except -1 nogil:
    """`samples` are matrices, one after another."""
    cdef vector[Ranked] ranked
    cdef vector[int32_t] values
    cdef int cell, k
    values.resize(count)
    ranked.resize(QUESTIONS, Ranked(count, Split(0, 0)))
    for cell in range(cells):
        for k in range(count):
            values[k] = max(min(samples[k * cells + cell], <raw_t> INT32_MAX), <raw_t> INT32_MIN)
        sort(values.begin(), values.end())
        for k in range(1, count):
            if values[k] != values[k - 1]:
                ranked.push_back(Ranked(max(k, count - k), Split(cell, values[k - 1])))
    sort(ranked.begin(), ranked.end())
    for k in range(QUESTIONS):
        questions[k].cell, questions[k].threshold = ranked[k].second.first, ranked[k].second.second
    return 0
