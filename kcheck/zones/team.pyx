"""Several threads on one search.

They expand a batch of nodes side by side, only reading the store. One thread then stores the successors, in the order
of the batch. So no lock is needed, and what is found does not depend on which thread was quicker.
"""

cimport cython
from libc.stdint cimport int32_t
from libcpp.atomic cimport atomic
from libcpp.vector cimport vector

from kcheck.zones.search cimport Search
from kcheck.zones.space cimport NO_SINK
from kcheck.zones.successors cimport DISCOVER, Expander
from kcheck.zones.tables cimport ABSENT

from concurrent.futures import ThreadPoolExecutor, wait

from kcheck.zones.lessons import Unlearned

cdef enum:
    BATCH = 1024
    FEWEST = 256  # With fewer waiting, handing them out costs more than it saves.
    SHARE = 32

cdef struct Job:
    int32_t node
    int32_t worker  # ABSENT if it is left for afterwards
    size_t first
    size_t end
    int32_t flags


@cython.final
cdef class Team:
    cdef Search search
    cdef list expanders
    cdef object pool
    cdef vector[Job] jobs
    cdef atomic[size_t] claimed

    def __cinit__(self, Search search, int threads):
        cdef Expander lead = search.expander
        self.search, self.pool = search, ThreadPoolExecutor(threads - 1)
        self.expanders = [
            Expander(search.space.sibling(), search.store, lead.two_sided, lead.exact_when_owed, lead.sorts_twins)
            for _ in range(threads)
        ]

    def __dealloc__(self):
        if self.pool is not None:
            self.pool.shutdown(wait=False)

    def run(self, size_t nodes, size_t most_stored):
        """Like `Search.run`, but in whole batches."""
        cdef size_t until = self.search.visited + nodes
        while self.search.visited < until and self.search.waiting and self.search.stop_sink == NO_SINK:
            if self.search.stored > most_stored:
                break
            if self.search.waiting < FEWEST:
                self.search.run(SHARE, most_stored)
            else:
                self.batch()

    cdef batch(self):
        cdef Job job = Job(self.search.next(), ABSENT, 0, 0, 0)
        self.jobs.clear()
        while job.node != ABSENT:
            self.jobs.push_back(job)
            job.node = self.search.next() if self.jobs.size() < BATCH else ABSENT
        self.claimed.store(0)
        self.search.space.freeze(True)
        others = [self.pool.submit(self.work, worker) for worker in range(1, len(self.expanders))]
        try:
            self.work(0)
        finally:
            wait(others)
            self.search.space.freeze(False)
        for other in others:
            other.result()
        self.merge()

    def work(self, int worker):
        cdef Expander expander = self.expanders[worker]
        cdef size_t at = 0, end = 0, counted = 0
        cdef Job* job
        expander.reset(DISCOVER)
        while True:
            try:
                with nogil:
                    while True:
                        if at == end:
                            at = self.claimed.fetch_add(SHARE)
                            end = min(at + SHARE, self.jobs.size())
                        if at >= self.jobs.size():
                            break
                        job = &self.jobs[at]
                        at += 1
                        job.first, counted = expander.successors.size(), expander.transitions
                        job.flags = expander.discover(job.node, self.search.reduce)
                        job.end, job.worker = expander.successors.size(), worker
                return
            except Unlearned:
                expander.transitions = counted

    cdef merge(self):
        cdef int since = self.search.store.nodes.size()
        cdef Expander expander
        cdef Job job
        for job in self.jobs:
            if self.search.stop_sink != NO_SINK:
                break
            if not self.search.store.nodes[job.node].zone:
                continue
            if job.worker == ABSENT:
                self.search.visit(job.node)
            else:
                self.search.absorb(job.node, self.expanders[job.worker], job.first, job.end, job.flags, since)
        for expander in self.expanders:
            self.search.expander.transitions += expander.transitions
            expander.transitions = 0
