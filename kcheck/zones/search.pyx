"""The search loop.

It is breadth-first, except that large zones go first (after Herbreteau and Tran): one that covers a zone already
expanded, and, once that has happened, one that constrains none of its clocks. Their successors are about to cover
others, whose exploration would be wasted. Under a depth limit it is strictly breadth-first.
"""

cimport cython
from libc.stdint cimport uint8_t

from kcheck.zones.dbm cimport is_universal
from kcheck.zones.space cimport AT_MOST_ZERO, NO_SINK, OBSERVER, UNBOUNDED, Move
from kcheck.zones.store cimport EXPANDED, FOR_ANY_ZONE, Candidate, Discrete, Node
from kcheck.zones.successors cimport DISCOVER, RETRACE
from kcheck.zones.tables cimport ABSENT, checksum, prefetch

cdef enum:
    NO_DEPTH_LIMIT = -1
    AHEAD = 6  # successors
    DEEPEST = 0x7FFFFFFF


@cython.final
cdef class Search:
    """`greedy` expands the largest discrete state first, to show soon that a model grows for ever."""

    def __cinit__(
        self,
        Space space,
        *,
        sorts_twins,
        two_sided=False,
        exact_when_owed=False,
        reduce=False,
        depth=None,
        greedy=False,
    ):
        cdef Discrete void
        cdef Node root
        cdef Candidate zone
        cdef raw_t zero = AT_MOST_ZERO
        self.space, self.store = space, Store()
        self.expander = Expander(space, self.store, two_sided, exact_when_owed, sorts_twins)
        self.reduce, self.greedy, self.stop_sink = reduce, greedy, NO_SINK
        self.deepest = NO_DEPTH_LIMIT if depth is None else min(depth + 1, DEEPEST)  # Leaving the void is no step.
        void.size, void.urgent, void.owed = 1, True, False
        root.parent, root.move, root.piece, root.flags = ABSENT, 0, 0, 0
        root.discrete = self.store.add_discrete(NULL, 0, checksum(NULL, 0), void)
        zone.matrix = &zero
        self.store.add(root, &zone, False)
        self.queue.push_back(0)
        self.depths.push_back(0)

    @property
    def stored(self):
        return self.store.live - 1

    @property
    def waiting(self):
        return self.queue.size() + self.by_size.size()

    @property
    def transitions(self):
        return self.expander.transitions

    def reached(self):
        """Each sink that was reached, with the raw bounds on its variable and on the negation, if it has one."""
        cdef Reach reach
        found = {}
        for number in range(self.sinks.size()):
            reach = self.sinks[number]
            if reach.reached:
                found[number] = None if reach.above == -UNBOUNDED else (reach.above, reach.below)
        return found

    def run(self, size_t nodes, size_t most_stored):
        """Expand up to so many nodes. It stops early at a sink that stops, or with more than `most_stored` stored."""
        cdef int node
        with nogil:
            while nodes and self.stop_sink == NO_SINK and self.store.live - 1 <= most_stored:
                node = self.next()
                if node == ABSENT:
                    break
                self.visit(node)
                nodes -= 1

    cdef int next(self) noexcept nogil:
        cdef int node
        while not (self.queue.empty() and self.by_size.empty()):
            if self.queue.empty():
                node = self.by_size.top().second
                self.by_size.pop()
            else:
                node = self.queue.front()
                self.queue.pop_front()
            if self.store.nodes[node].zone:
                return node
        return ABSENT

    cdef int visit(self, int node) except -1 nogil:
        cdef int flags
        self.expander.reset(DISCOVER)
        flags = self.expander.discover(node, self.reduce)
        return self.absorb(node, self.expander, 0, self.expander.successors.size(), flags, self.store.nodes.size())

    cdef int absorb(self, int node, Expander expander, size_t first, size_t end, int flags, int since) except -1 nogil:
        """Store the successors of a node. They are known not to be covered by nodes below `since`."""
        cdef const Successor* successor
        cdef bint at_limit = self.deepest != NO_DEPTH_LIMIT and self.depths[node] == self.deepest
        cdef size_t k
        self.visited += 1
        self.store.nodes[node].flags = flags & ~EXPANDED if at_limit else flags
        for k in range(first, end):
            successor = &expander.successors[k]
            if k + AHEAD < expander.successors.size() and successor[AHEAD].discrete == ABSENT:
                prefetch(self.store.keys.slot(successor[AHEAD].check))
            if at_limit and not successor.flags & OBSERVER:
                self.too_deep = True
            elif successor.sink == NO_SINK:
                self.insert(node, expander, successor, since)
            elif self.reach(node, expander, successor):
                break
        return 0

    cdef int insert(self, int parent, Expander expander, const Successor* successor, int since) except -1 nogil:
        cdef const uint8_t* key = expander.keys.data() + successor.key_at
        cdef bint limited = self.deepest != NO_DEPTH_LIMIT, overtakes
        cdef Candidate zone
        cdef Node node
        zone.matrix = expander.zones.data() + successor.zone_at
        zone.exactly = expander.exact_when_owed and successor.about.owed
        node.parent, node.move, node.piece, node.flags = parent, successor.move, successor.piece, 0
        node.discrete = successor.discrete
        if node.discrete == ABSENT:
            node.discrete = self.store.keys.find(key, successor.key_length, successor.check)
        if node.discrete == ABSENT:
            node.discrete = self.store.add_discrete(key, successor.key_length, successor.check, successor.about)
        elif self.store.covering(node.discrete, &zone, since, expander.packed) != ABSENT:
            return 0
        # Under a depth limit, a waiting node must not give way to a deeper one.
        overtakes = self.store.add(node, &zone, not (zone.exactly or limited)) > 0
        self.has_backtracked |= overtakes
        if limited:
            overtakes = successor.flags & OBSERVER
            self.depths.push_back(self.depths[parent] + (not overtakes))
        elif self.has_backtracked and not (overtakes or zone.exactly):
            overtakes = successor.about.size > 1 and is_universal(zone.matrix, successor.about.size)
        return self.enqueue(self.store.nodes.size() - 1, overtakes, self.store.keys.record(node.discrete).length)

    cdef int enqueue(self, int node, bint overtakes, int length) except -1 nogil:
        if self.greedy:
            self.by_size.push(pair[int32_t, int32_t](length, node))
        elif overtakes:
            self.queue.push_front(node)
        else:
            self.queue.push_back(node)
        return 0

    cdef int reach(self, int node, Expander expander, const Successor* successor) except -1 nogil:
        """Note a sink. Returns whether it ends the search."""
        cdef const raw_t* zone = expander.zones.data() + successor.zone_at
        cdef Reach* reach
        if <size_t> successor.sink >= self.sinks.size() or not self.sinks[successor.sink].known:
            self.meet(successor.sink)
        reach = &self.sinks[successor.sink]
        reach.reached = True
        if successor.about.size == 2:
            reach.above, reach.below = max(reach.above, zone[2]), max(reach.below, zone[1])
        if reach.stops:
            self.stop_sink, self.stop_node = successor.sink, node
            self.stop_move, self.stop_piece = successor.move, successor.piece
        return reach.stops

    cdef int meet(self, int sink) except -1 nogil:
        with gil:
            self.sinks.resize(max(self.sinks.size(), <size_t> sink + 1))
            self.sinks[sink] = Reach(True, self.space.sinks[sink].stops, False, -UNBOUNDED, -UNBOUNDED)
        return 0

    def route_to(self, int node):
        """The source node, move and piece of each hop from the void to the node."""
        route = []
        while node:
            route.append((self.store.nodes[node].parent, self.store.nodes[node].move, self.store.nodes[node].piece))
            node = self.store.nodes[node].parent
        return route[::-1]

    def route_to_stop(self):
        return [*self.route_to(self.stop_node), (self.stop_node, self.stop_move, self.stop_piece)]

    def retrace(self, route):
        """The moves of a route, as `Space.path` takes them. Its zones may have been dropped, so are recomputed."""
        cdef Expander expander = self.expander
        cdef Successor taken, other
        cdef Move move
        cdef bint urgent = True
        cdef raw_t* zone
        expander.source.state.clear()
        expander.source.zone.assign(1, AT_MOST_ZERO)
        expander.source.scratch.moves.labelled = True
        moves = []
        for node, number, piece in route:
            expander.reset(RETRACE)
            expander.source.open(urgent, self.store.nodes[node].flags & FOR_ANY_ZONE, NULL)
            move = expander.source.moves.moves[number]
            expander.follow(move.step)
            taken = expander.successors[0]
            for other in expander.successors:
                if other.move == number and other.piece == piece:
                    taken = other
            label = [expander.source.moves.labels[move.label_at + k] for k in range(move.label_size)]
            if move.sink != NO_SINK:
                moves.append((label, None, None))
                break
            target = [expander.source.moves.targets[move.target_at + k] for k in range(move.target_size)]
            moves.append((label, target, [expander.swaps[taken.swaps_at + k] for k in range(taken.about.size)]))
            zone = expander.zones.data() + taken.zone_at
            expander.source.state, urgent = target, taken.about.urgent
            expander.source.zone.assign(zone, zone + taken.about.size * taken.about.size)
        expander.source.scratch.moves.labelled = False
        return moves

    def states(self):
        """Each stored node as its discrete state and its matrix."""
        cdef vector[int32_t] state
        cdef vector[raw_t] zone
        for node in range(1, self.store.nodes.size()):
            if self.store.nodes[node].zone:
                self.store.load(node, state, zone)
                yield state, zone
