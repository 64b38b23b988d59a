"""A network as an observer follows it: from the start of one tick to the start of the next, with exact clocks."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from kcheck.cdata.network import Network, Watched
from kcheck.cdata.precedence import blockers
from kcheck.cdata.steps import Ended, Ending, Outcome, Sink, Step
from kcheck.data.linear import Guard, Linear, Number, Symbol
from kcheck.languages.observable import Observation, Spectator

CRASH = "a runtime error"
"""All that is seen of a system once its run has ended in one."""


@dataclass(frozen=True, slots=True)
class Taken:
    """A step, with what a concrete run needs to take it in the same way."""

    label: Hashable
    script: tuple[Number, ...]
    order: tuple[int, ...] | None


Course: TypeAlias = tuple[Taken | int, ...]
"""Steps and delays."""
Point: TypeAlias = tuple[Watched, tuple[Number, ...]]


@dataclass(eq=False, slots=True)
class Position:
    """A system at the start of a tick. It has no point after a runtime error."""

    point: Point | None
    observation: Observation
    moves: "Moves | None" = None


@dataclass(slots=True)
class Moves:
    """Where one tick leads. If a bound `cut` it, there may be more."""

    targets: dict[Position, Course] = field(default_factory=dict)
    cut: Sink | None = None


@dataclass(frozen=True, slots=True)
class _Branch:
    outcome: Outcome
    target: Watched | Sink
    updates: tuple[Linear, ...]
    taken: Taken


class Ticks:
    def __init__(self, network: Network, spectator: Spectator, work: Callable[[], None]) -> None:
        """`work` is called for each state that is looked at, and may raise to end the search."""
        self.positions: dict[Point, Position] = {}
        self.void = Position((network.void, ()), Observation(frozenset(), None))
        self.error: Sink | None = None
        """The first runtime error met."""
        self._crashed = Position(None, Observation(frozenset([CRASH]), CRASH))
        self._network, self._spectator, self._work = network, spectator, work
        self._steps: dict[Watched, list[tuple[Step, list[Guard]]]] = {}
        self._branches: dict[tuple[Watched, Hashable], list[_Branch]] = {}

    def moves(self, position: Position) -> Moves:
        """Raises `Ended` if the network must be refined, or is refused."""
        if position.moves is None:
            position.moves = self._explore(position.point, position is self.void) if position.point else Moves()
        return position.moves

    def rest(self, position: Position) -> Number | float:
        """For how many ticks nothing but time passes, so that no step is due at the last of them either."""
        if position.point is None or self._possible(position.point):
            return 0
        state, values = position.point
        slacks = [-bound.expression.value(_numbered(values)) for bound in self._network.frame(state).invariant]
        return min(slacks) - 1 if slacks else math.inf

    def after(self, position: Position, ticks: int) -> Position:
        assert position.point
        return self._position(_later(position.point, ticks))

    def _position(self, point: Point) -> Position:
        if point not in self.positions:
            self.positions[point] = Position(point, self._spectator.observe(point[0].system, _numbered(point[1])))
        return self.positions[point]

    def _explore(self, start: Point, from_void: bool) -> Moves:
        """The steps of this tick, a delay of one, and the steps that prepare the next."""
        moves = Moves()
        seen: dict[tuple[Point, bool], Course] = {(start, from_void): ()}
        pending = deque(seen)
        while pending:
            self._work()
            point, arrived = here = pending.popleft()
            course, steps = seen[here], self._possible(point)
            if arrived and point[0] is not self._network.void and not any(map(self._spectator.prepares, steps)):
                moves.targets.setdefault(self._position(point), course)
                continue
            for target, taken in self._successors(point, steps) if steps else [(_later(point, 1), 1)]:
                if isinstance(target, Sink):
                    self._end(target, (*course, taken), moves)
                elif (there := (target, arrived or not steps)) not in seen:
                    seen[there] = (*course, taken)
                    pending.append(there)
        return moves

    def _end(self, sink: Sink, course: Course, moves: Moves) -> None:
        if sink.ending is Ending.ERROR:
            self.error = self.error or sink
            moves.targets.setdefault(self._crashed, course)
        elif sink.ending is Ending.CUT:
            moves.cut = moves.cut or sink
        else:
            raise Ended(sink)

    def _possible(self, point: Point) -> list[Step]:
        state, values = point[0], _numbered(point[1])
        if state not in self._steps:
            frame, steps = self._network.frame(state), self._network.steps(state)
            self._steps[state] = [(step, blockers(frame, steps, step)) for step in steps]
        return [
            step
            for step, blocking in self._steps[state]
            if _true(step.guard, values) and not any(_true(guard, values) for guard in blocking)
        ]

    def _successors(self, point: Point, steps: list[Step]) -> Iterator[tuple[Point | Sink, Taken | int]]:
        state = point[0]
        for step in self._spectator.enough(state.system, steps) if steps[1:] else steps:
            if (state, step.label) not in self._branches:
                outcomes = self._network.outcomes(state, step)
                self._branches[state, step.label] = [self._branch(step, each, len(point[1])) for each in outcomes]
            for branch in self._branches[state, step.label]:
                values = _numbered((*point[1], *_drawn(branch.outcome)))
                if not _true(branch.outcome.guard, values):
                    continue
                if isinstance(branch.target, Sink):
                    yield branch.target, branch.taken
                else:
                    yield (branch.target, tuple([each.value(values) for each in branch.updates])), branch.taken

    def _branch(self, step: Step, outcome: Outcome, variables: int) -> _Branch:
        draws: dict[Symbol, Number] = {variables + at: real for at, real in enumerate(_drawn(outcome))}
        script = tuple([each if isinstance(each, int) else each.value(draws) for each in outcome.script])
        if not isinstance(outcome.target, Watched):
            assert isinstance(outcome.target, Sink)
            return _Branch(outcome, outcome.target, (), Taken(step.label, script, None))
        order, target, moved = self._network.canonical(outcome.target)
        updates = tuple([each.substitute(lambda symbol: outcome.updates[int(symbol)]) for each in moved])
        return _Branch(outcome, target, updates, Taken(step.label, script, order))


def _drawn(outcome: Outcome) -> list[Number]:
    """A real from each interval that is drawn from. The network has cut them so that any one does."""
    return [Fraction((draw.interval.low or 0) + (draw.interval.high or 0), 2) for draw in outcome.draws]


def _later(point: Point, ticks: int) -> Point:
    return point[0], tuple([value + ticks for value in point[1]])


def _numbered(values: tuple[Number, ...]) -> dict[Symbol, Number]:
    return dict(enumerate(values))


def _true(guard: Guard, values: dict[Symbol, Number]) -> bool:
    return all(constraint.holds(values) for constraint in guard)
