"""Guesses where a real is heading, when its ranges do not run out.

A guessed zone holds more than can be reached. So a search with guesses can prove that nothing bad happens, but what it
finds may be no run.
"""

from collections import defaultdict

from kcheck.encoders.polyhedra.geometry import Geometry
from kcheck.encoders.polyhedra.rows import Zone, both
from kcheck.encoders.polyhedra.unions import common_rows
from kcheck.encoders.symbolic.graph import Node
from kcheck.encoders.symbolic.places import Place

PLAIN = 3
"""Zones of one kind that are stored as they are."""
GENTLE = 6
"""Up to so many, a guess may bring in rows of the new zone. After that it only loses rows, so guessing ends."""


class Guesser:
    """Zones are of one kind if they agree on the clocks that have limits. Those run out by themselves."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._kinds: defaultdict[Place, list[tuple[Zone, list[Zone]]]] = defaultdict(list)

    def widened(self, new: Node) -> Zone:
        geometry, earlier = self._geometry, self._kind_of(new)
        zone = new.zone
        if len(earlier) >= PLAIN:
            zone = common_rows(earlier[-1], new.zone, geometry)
            if len(earlier) < GENTLE:
                zone |= common_rows(new.zone, earlier[-1], geometry)
            zone = geometry.settled(both(zone, self._outline(new)))
        earlier.append(zone)
        return zone

    def _outline(self, node: Node) -> Zone:
        return both(self._geometry.without(node.zone, node.place.reals), node.place.clocks.invariant)

    def _kind_of(self, new: Node) -> list[Zone]:
        outline, within = self._geometry.settled(self._outline(new)), self._geometry.within
        for known, zones in self._kinds[new.place]:
            if within(outline, known) and within(known, outline):
                return zones
        self._kinds[new.place].append((outline, []))
        return self._kinds[new.place][-1][1]
