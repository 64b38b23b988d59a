"""Emptiness, implication and redundancy: by a look at the rows where that settles it, and by Z3 otherwise.

A zone that comes from here is not empty. If it has only differences, it is closed.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import z3

from kcheck.budget import Budget
from kcheck.data.linear import Symbol
from kcheck.encoders import smtlib
from kcheck.encoders.polyhedra.differences import closure, only_differences, thinned
from kcheck.encoders.polyhedra.rows import (
    NOWHERE,
    Bound,
    Direction,
    Zone,
    along,
    both,
    negation,
    plainly_apart,
    plainly_within,
    symbols_in,
)
from kcheck.encoders.solver import Formula, Solver

CROWDED = 60
"""Rows past which an elimination pauses to drop the redundant ones, lest they multiply."""


class Point:
    """A solution. Variables that it does not name are zero."""

    def __init__(self, solver: Solver, symbols: Sequence[Symbol]) -> None:
        values = solver.values([smtlib.name(symbol) for symbol in symbols])
        self._unit = math.lcm(*[value.denominator for value in values])
        self._values = {symbol: int(value * self._unit) for symbol, value in zip(symbols, values, strict=True)}
        self._heights: dict[Direction, int] = {}

    def within(self, zone: Zone) -> bool:
        for direction, (bound, closed) in zone.items():
            height = self._heights.get(direction)
            if height is None:
                height = sum([self._values.get(symbol, 0) * factor for symbol, factor in direction.terms])
                self._heights[direction] = height
            if (height * bound.denominator, True) > (bound.numerator * self._unit, closed):
                return False
        return True


class Geometry:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._sums: dict[Direction, Formula] = {}
        self._atoms: dict[tuple[Direction, Bound], tuple[Formula, Formula]] = {}

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.budget)

    def checked(self, zone: Zone) -> Zone | None:
        """The zone, unless it is empty."""
        if only_differences(zone):
            return closure(zone)
        if plainly_apart(zone, zone):
            return None
        with self._solver.scope():
            self._assume(zone)
            return zone if self._solver.satisfiable() else None

    def meet(self, zone: Zone, other: Zone) -> Zone | None:
        """The part of a checked zone that lies in the other."""
        if plainly_within(zone, other):
            return zone
        return None if plainly_apart(zone, other) else self.checked(both(zone, other))

    def outside(self, zones: Iterable[Zone], holes: Iterable[Zone]) -> list[Zone]:
        """What is left of checked zones without the holes."""
        left = list(zones)
        for hole in holes:
            if not left:
                break
            left = [piece for zone in left for piece in self._subtract(zone, hole)]
        return left

    def _subtract(self, zone: Zone, hole: Zone) -> list[Zone]:
        if plainly_within(zone, hole):
            return []
        if self.meet(zone, hole) is None:
            return [zone]
        pieces = []
        for direction, bound in thinned(hole).items():
            if (piece := self.meet(zone, negation(direction, bound))) is not None:
                pieces.append(piece)
                zone = self.settled(both(zone, {direction: bound}))
        return pieces

    def settled(self, zone: Zone) -> Zone:
        """A zone that is known not to be empty, as if checked."""
        closed = closure(zone) if only_differences(zone) else zone
        assert closed is not None and NOWHERE not in closed
        return closed

    def pruned(self, zone: Zone) -> Zone:
        """A zone that is not empty, without redundant rows. Differences alone come back closed instead."""
        return self.settled(zone if only_differences(zone) else self.irredundant(zone))

    def irredundant(self, zone: Zone) -> Zone:
        kept = thinned(zone)
        with self._solver.scope():
            for direction in sorted(kept, key=lambda each: -sum([abs(factor) for _, factor in each.terms])):
                bound = kept.pop(direction)
                if _alone(direction, kept) or self._solver.satisfiable(
                    [self._atom(direction, bound)[1], *[self._atom(*row)[0] for row in kept.items()]]
                ):
                    kept[direction] = bound
                    self._solver.add(self._atom(direction, bound)[0])
        return kept

    def without(self, zone: Zone, symbols: Iterable[Symbol]) -> Zone:
        """The shadow of a zone that is not empty, once the variables are eliminated."""
        for symbol in symbols:
            zone = along(zone, symbol)
            if len(zone) > CROWDED and not only_differences(zone):
                zone = self.irredundant(zone)
        return zone

    def within(self, zone: Zone, other: Zone) -> bool:
        """Whether a checked zone implies the other."""
        if plainly_within(zone, other):
            return True
        if plainly_apart(zone, other) or (only_differences(zone) and only_differences(other)):
            return False
        with self._solver.scope():
            self._assume(zone)
            self._exclude(other)
            return not self._solver.satisfiable()

    def covering(self, zone: Zone, others: Sequence[Zone]) -> list[int] | Point:
        """The positions of some of the others that together cover the zone, or else a point that they all miss."""
        used: list[int] = []
        symbols = symbols_in(zone)
        with self._solver.scope():
            self._assume(zone)
            while self._solver.satisfiable():
                point = Point(self._solver, symbols)
                found = next((at for at in reversed(range(len(others))) if point.within(others[at])), None)
                if found is None:
                    return point
                used.append(found)
                self._exclude(others[found])
                symbols = list(dict.fromkeys(symbols + symbols_in(others[found])))
        return used

    def _assume(self, zone: Zone) -> None:
        for row in zone.items():
            self._solver.add(self._atom(*row)[0])

    def _exclude(self, zone: Zone) -> None:
        self._solver.add(self._solver.apply(z3.Z3_mk_or, [self._atom(*row)[1] for row in zone.items()]))

    def _atom(self, direction: Direction, bound: Bound) -> tuple[Formula, Formula]:
        """The row and its negation."""
        found = self._atoms.get((direction, bound))
        if found is None:
            solver = self._solver
            compare = z3.Z3_mk_le if bound[1] else z3.Z3_mk_ge
            atom = solver.keep(compare(solver.context, self._sum(direction), solver.number(bound[0])))
            negated = solver.keep(z3.Z3_mk_not(solver.context, atom))
            found = self._atoms[direction, bound] = (atom, negated) if bound[1] else (negated, atom)
        return found

    def _sum(self, direction: Direction) -> Formula:
        if direction not in self._sums:
            solver = self._solver
            products = [
                solver.apply(z3.Z3_mk_mul, [solver.number(factor), solver.variable(smtlib.name(symbol))])
                for symbol, factor in direction.terms
            ]
            self._sums[direction] = solver.apply(z3.Z3_mk_add, products or [solver.number(0)])
        return self._sums[direction]


def _alone(direction: Direction, others: Zone) -> bool:
    """Whether no other row bounds one of its variables from the same side, so that it cannot be redundant."""
    return any(
        all(other.factors.get(symbol, 0) * factor <= 0 for other in others) for symbol, factor in direction.terms
    )
