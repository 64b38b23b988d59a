"""Which edges of which slots fire together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import NamedTuple, TypeAlias

from kcheck.cdata.closure.slots import Address, Role, Slot
from kcheck.cdata.mobile.automata import Edge, Need, Partners, Party
from kcheck.cdata.mobile.locations import Component
from kcheck.cdata.terms import Port
from kcheck.data.linear import Guard


class Part(NamedTuple):
    """A slot at a code, with the number of its edge. A message has -1."""

    slot: Slot
    code: int
    number: int

    @property
    def edge(self) -> Edge:
        return self.slot.spots[self.code].location.shape.edges[self.number]

    @property
    def party(self) -> Party:
        return Party(self.slot.term(self.code), None if self.number < 0 else self.edge.action)

    def address(self, port: Port) -> Address:
        spot = self.slot.spots[self.code]
        return Component(spot.location, spot.names).resolve(port)


@dataclass(frozen=True)
class Move:
    """A step of the system, in every state where its parts stand. The one with no parts starts the system."""

    parts: tuple[Part, ...] = ()
    silent: tuple[tuple[Address, frozenset[Slot]], ...] = field(default=(), compare=False)
    """Ports that no slot but these may offer."""

    @cached_property
    def threads(self) -> tuple[Part, ...]:
        return tuple([part for part in self.parts if part.number >= 0])

    @cached_property
    def guard(self) -> Guard:
        return tuple([bound.shift(part.slot.base) for part in self.threads for bound in part.edge.guard])

    @cached_property
    def deadline(self) -> Guard | None:
        if not self.parts:
            return ()
        deadline = self.parts[0].edge.deadline
        return None if deadline is None else tuple([bound.shift(self.parts[0].slot.base) for bound in deadline])

    @property
    def priority(self) -> int:
        return self.parts[0].edge.priority if self.parts else 0

    @property
    def last(self) -> bool:
        return bool(self.parts) and self.parts[0].edge.last


Offers: TypeAlias = Mapping[Address, Sequence[Part]]
_Pending: TypeAlias = list[tuple[Part, Need] | list[Part]]


def offers_among(held: Iterable[tuple[Slot, int]]) -> Offers:
    offers: defaultdict[Address, list[Part]] = defaultdict(list)
    for slot, code in held:
        if slot.positions and slot.address:
            offers[slot.address].append(Part(slot, code, -1))
        for part in _edges(slot, code):
            if part.edge.offers:
                offers[part.address(part.edge.offers)].append(part)
    return offers


def _edges(slot: Slot, code: int) -> list[Part]:
    count = len(slot.spots[code].location.shape.edges) if slot.role is Role.THREAD else 0
    return [Part(slot, code, number) for number in range(count)]


class Matcher:
    """Gathers partners as `MobileSystem` does. Unless `certain`, a slot need not stand where `held` says it may."""

    def __init__(self, held: Iterable[tuple[Slot, int]], certain: bool) -> None:
        self._held = sorted(held, key=lambda each: (each[0].role is not Role.THREAD, each[0].number))
        self._offers = offers_among(self._held)
        self._certain = certain

    def moves(self) -> Iterator[Move]:
        for slot, code in self._held:
            for part in _edges(slot, code):
                if not part.edge.offers:
                    yield from self._gather(Move((part,)), [(part, need) for need in part.edge.needs])

    def _gather(self, move: Move, pending: _Pending) -> Iterator[Move]:
        if not pending:
            yield move
            return
        first, *rest = pending
        taken = frozenset(part.slot for part in move.parts)
        if isinstance(first, list):
            for part in first:
                if part.slot not in taken:
                    further = [] if part.number < 0 else [(part, need) for need in part.edge.needs]
                    yield from self._gather(Move((*move.parts, part), move.silent), [*further, *rest])
            return
        asker, need = first
        address = asker.address(need.port)
        offers = [part for part in self._offers.get(address, ()) if part.slot not in taken]
        if need.partners is Partners.ONE:
            yield from self._gather(move, [offers, *rest])
            return
        for slots in self._crowds(list(dict.fromkeys(part.slot for part in offers)), need):
            groups = [[part for part in offers if part.slot is slot] for slot in slots]
            quiet = Move(move.parts, (*move.silent, (address, taken.union(slots))))
            yield from self._gather(quiet, [*groups, *rest])

    def _crowds(self, slots: Sequence[Slot], need: Need) -> Iterator[Sequence[Slot]]:
        """The sets of slots that may be just those that offer a port."""
        most = 0 if need.partners is Partners.NONE else len(slots)
        for size in range(max(need.least, len(slots) if self._certain else 0), most + 1):
            yield from combinations(slots, size)
