"""The graph of the expanded nodes in which a response is owed. The search keeps no edges, so they are found again."""

cimport cython

from kcheck.zones.space cimport TICK
from kcheck.zones.store cimport EXPANDED, FOR_ANY_ZONE, REDUCED, Node
from kcheck.zones.successors cimport CONNECT, EVERY_STEP, Successor
from kcheck.zones.tables cimport ABSENT

cdef enum:
    BETWEEN_POLLS = 1024


@cython.final
cdef class OwedGraph:
    """A link goes to the node that covers the successor. `poll` is called now and then, and may raise."""

    def __cinit__(self, Search search, poll):
        cdef Node node
        cdef size_t number, counted = search.expander.transitions
        self.search, self.expander = search, search.expander
        self.vertices.assign(search.store.nodes.size(), ABSENT)
        for number in range(search.store.nodes.size()):
            node = search.store.nodes[number]
            if node.zone and node.flags & EXPANDED and search.store.discretes[node.discrete].owed:
                self.vertices[number] = self.nodes.size()
                self.nodes.push_back(number)
        self.starts.push_back(0)
        for number in range(self.nodes.size()):
            if number % BETWEEN_POLLS == 0:
                poll()
            self.connect(number)
        search.expander.transitions = counted
        self.reverse()
        self.peel()

    @property
    def lingers(self):
        return self.idles or self.cyclic

    cdef int expand(self, int vertex, Purpose purpose) except -1 nogil:
        cdef int node = self.nodes[vertex]
        self.expander.reset(purpose)
        self.expander.open(node, self.search.store.nodes[node].flags & FOR_ANY_ZONE)
        if self.search.store.nodes[node].flags & REDUCED:
            return self.expander.follow(self.expander.source.ample_step())
        return self.expander.follow(EVERY_STEP)

    cdef int connect(self, int vertex) except -1 nogil:
        cdef Successor successor
        cdef Link link
        self.expand(vertex, CONNECT)
        for successor in self.expander.successors:
            if successor.cover != ABSENT and self.vertices[successor.cover] != ABSENT:
                link.target, link.tick = self.vertices[successor.cover], successor.flags & TICK
                link.move, link.piece = successor.move, successor.piece
                self.links.push_back(link)
        self.starts.push_back(self.links.size())
        self.sticks.push_back(self.expander.source.can_stick())
        self.idles |= not self.expander.source.urgent and self.expander.source.frame.invariant.empty()
        return 0

    cdef int reverse(self) except -1 nogil:
        cdef Link link
        cdef size_t vertex, k
        self.back_starts.assign(self.nodes.size() + 1, 0)
        for link in self.links:
            self.back_starts[link.target] += not link.tick
        for vertex in range(self.nodes.size()):
            self.back_starts[vertex + 1] += self.back_starts[vertex]
        self.back_links.resize(self.back_starts.back())
        for vertex in range(self.nodes.size()):
            for k in range(self.starts[vertex], self.starts[vertex + 1]):
                if not self.links[k].tick:
                    self.back_starts[self.links[k].target] -= 1
                    self.back_links[self.back_starts[self.links[k].target]] = vertex
        return 0

    cdef int peel(self) except -1 nogil:
        """Remove vertices with no links left. One is safe if no path from it meets a cycle or a stuck valuation."""
        cdef vector[int32_t] unpeeled, ready
        cdef vector[uint8_t] doubtful = self.sticks
        cdef int32_t vertex, before
        cdef size_t k, peeled = 0
        unpeeled.resize(self.nodes.size())
        self.safe.resize(self.nodes.size())
        for before in self.back_links:
            unpeeled[before] += 1
        for vertex in range(<int> self.nodes.size()):
            if not unpeeled[vertex]:
                ready.push_back(vertex)
        while not ready.empty():
            vertex = ready.back()
            ready.pop_back()
            peeled += 1
            self.safe[vertex] = not doubtful[vertex]
            for k in range(self.back_starts[vertex], self.back_starts[vertex + 1]):
                before = self.back_links[k]
                doubtful[before] |= doubtful[vertex]
                unpeeled[before] -= 1
                if not unpeeled[before]:
                    ready.push_back(before)
        self.cyclic = peeled < self.nodes.size()
        return 0
