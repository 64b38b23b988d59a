"""Answers a `Task`."""

import time
from collections import Counter

from kcheck.budget import Budget
from kcheck.cdata.network import Network
from kcheck.cdata.search import TIMELOCK, Findings, Task, Witness
from kcheck.cdata.steps import Sink
from kcheck.encoders.polyhedra.rows import Zone, guard_of, interval_of
from kcheck.encoders.solver import noting_cuts
from kcheck.encoders.symbolic.cycles import UNDECIDED, endless_run, may_tick_for_ever
from kcheck.encoders.symbolic.explorer import Explorer
from kcheck.encoders.symbolic.graph import Node, loops
from kcheck.encoders.symbolic.places import Move, Place
from kcheck.encoders.symbolic.traps import traps
from kcheck.encoders.symbolic.widening import Guesser

DISTINCT = 256
"""Zones with reals that one place keeps apart in a search for cycles. Later ones may be merged into larger ones."""
RESTLESS = 12
"""Zones with reals that one place may get before the search suspects that they will not run out."""
LEAST_GUESSING = 0.2
"""Seconds."""
FIRST_LOOK = 32
"""Visits before the first look for a cycle. The looks are then twice as far apart each time."""


class _Answered(Exception):
    pass


def search(network: Network, task: Task, budget: Budget) -> Findings:
    walk = _Search(network, task, budget)
    findings = walk.findings
    with noting_cuts(findings.reached):
        walk.run()
    findings.stored, findings.visited, findings.transitions = walk.proof.size, walk.visited, walk.transitions
    if budget.options.certify:
        findings.proof = lambda: ((node.place.state, guard_of(node.zone)) for node in walk.proof)
    findings.longest = walk.atlas.longest
    return findings


class _Search(Explorer):
    def __init__(self, network: Network, task: Task, budget: Budget) -> None:
        linked = task.traps or task.cycles or task.lingering
        super().__init__(network, budget, {}, two_sided=task.traps or task.stuck, linked=linked)
        self.task = task
        self.findings = Findings()
        self.proof = self.store
        self._arrivals = Counter[Place]()
        self._last_try = time.process_time()

    def run(self) -> None:
        next_look = FIRST_LOOK
        try:
            while node := self.next_node():
                if self.task.lingering and node.place.frame.owed and node.place.endless:
                    self._linger()
                self.expand(node)
                if self.visited == next_look:
                    next_look *= 2
                    self._look_for_cycles()
                    self._take_stock()
            self._look_for_cycles()
        except _Answered:
            return
        if self.task.cycles and may_tick_for_ever(self.owed):
            self.findings.reached[UNDECIDED] = None
        elif self.task.traps:
            self._look_for_traps()

    def reach(self, node: Node, source: Zone, sink: Sink, move: Move | None) -> None:
        hull = None
        if move and move.measures:
            hull = interval_of(move.assignment.forwards(source, self.geometry), 0)
            hull |= self.findings.reached.get(sink) or hull
        self.findings.reached[sink] = hull
        if move and sink.stops:
            self.findings.witness = Witness((*node.path(), move.hop), sink)
            raise _Answered

    def locate(self, new: Node) -> tuple[list[Node], bool]:
        if not (self.task.cycles and new.place.frame.owed):
            found = super().locate(new)
            self._arrivals[new.place] += bool(new.place.reals) and found[0] == [new]
            return found
        if new.place.reals and self.store.count(new.place) >= DISTINCT:
            return self.store.cover(new, retiring=False), False
        return [self.store.twin(new)], True

    def _take_stock(self) -> None:
        """If reals keep taking new ranges, try for a proof with guesses. It must reach no sink that this has not."""
        reached, exactly = self.findings.reached, self.task.cycles or self.budget.options.depth is not None
        if exactly or any(reached.values()) or max(self._arrivals.values(), default=0) < RESTLESS:
            return
        # Guessing gets about as long as the exact search has had since the last try.
        guess = _Guessing(self, time.process_time() - self._last_try + LEAST_GUESSING)
        if guess.proves():
            self.proof = guess.store
            raise _Answered
        self._last_try = time.process_time()

    def _linger(self) -> None:
        self.findings.lingers = True
        raise _Answered

    def _look_for_cycles(self) -> None:
        if self.task.lingering and any(loops(self.owed)):
            self._linger()
        if self.task.cycles and (witness := endless_run(self.owed, self.atlas.network, self.budget)):
            self.findings.witness = witness
            raise _Answered

    def _look_for_traps(self) -> None:
        nearest = min(traps(self), key=lambda trap: trap[0].depth, default=None)
        if nearest:
            node, parts = nearest
            self.findings.witness = Witness(node.path(), TIMELOCK, within=tuple([guard_of(part) for part in parts]))


class _NoProof(Exception):
    pass


class _Guessing(_Search):
    def __init__(self, exact: _Search, seconds: float) -> None:
        super().__init__(exact.atlas.network, exact.task, exact.budget)
        self._exact = exact
        self._guesser = Guesser(self.geometry)
        self._deadline = time.process_time() + seconds

    def proves(self) -> bool:
        try:
            self.run()
        except _NoProof:
            return False
        return not (self.findings.witness or self.findings.lingers)

    def pulse(self) -> None:
        if time.process_time() > self._deadline:
            raise _NoProof
        self._exact.pulse()

    def reach(self, node: Node, source: Zone, sink: Sink, move: Move | None) -> None:
        if sink not in self._exact.findings.reached:
            raise _NoProof

    def locate(self, new: Node) -> tuple[list[Node], bool]:
        if new.place.reals and not self.store.implies(new):
            new.zone = self._guesser.widened(new)
        return super().locate(new)

    def _take_stock(self) -> None:
        """There is no guessing within a guess."""
