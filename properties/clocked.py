"""Responses whose conditions read the clocks of a model of automata, and so can change while time passes.

A monitor cannot stop time at the moment when such a response comes true. It notes which lower bounds will bring the
response about, and keeps copies of the clocks, which at the next step still show what they were before its resets.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, TypeAlias

from kcheck.cdata.monitor import Alarm, Stance
from kcheck.cdata.probes import ObservedClock
from kcheck.cdata.steps import Ended, Ending, Limits, Sink
from kcheck.cdata.terms import Clock
from kcheck.data import syntax
from kcheck.data.linear import Constraint, Guard, Interval, Linear, Number, Symbol, at_most
from kcheck.data.syntax import Expression
from kcheck.data.values import Term
from kcheck.parsing.walk import written_in
from kcheck.properties.response import SETTLED, Awaits, Owed, Timing
from kcheck.properties.syntax import Response
from kcheck.properties.view import Bindings, View
from kcheck.properties.watching import Hit

SETTLED_EARLIER = Sink(Ending.SETTLED, SETTLED.reason, "at some time since the last step")
Copies: TypeAlias = tuple[tuple[Symbol, Clock], ...]


@dataclass(frozen=True, slots=True)
class Dawning(Owed):
    """The response has occurred as soon as one of `dawns` holds. Those are lower bounds, so they stay true."""

    dawns: tuple[Guard, ...]
    copies: Copies


@dataclass(frozen=True, slots=True)
class Armed(Term):
    """Where the trigger holds as time passes: without the response, each with its dawns, and with the response."""

    owing: tuple[tuple[Guard, tuple[Guard, ...] | None], ...]
    settled: tuple[Guard, ...]
    copies: Copies


class AwaitsDawn(Awaits):
    """Waits for a response that the passing of time may bring about."""

    def _await(self, owed: Owed, hits: Sequence[Hit], view: View) -> Owed:
        if isinstance(owed, Dawning):
            before = {symbol: copy.value for symbol, copy in owed.copies}
            if any(all(view.holds(bound.substitute(before.__getitem__)) for bound in dawn) for dawn in owed.dawns):
                raise Ended(SETTLED_EARLIER)
        super()._await(owed, hits, view)
        dawns = self._dawns(view, owed.bindings)
        if dawns is None:
            raise Ended(self._out_of_reach)
        return _owed(owed.bindings, owed.clock, dawns, self._copies(dawns, view))

    @property
    def _out_of_reach(self) -> Sink:
        assert self.response.condition
        message = "a response that needs one clock to be above a bound while another is below one is not supported"
        return Sink(Ending.CUT, "unsupported", message, self.response.condition.span)

    def _dawns(self, view: View, bindings: Bindings = ()) -> tuple[Guard, ...] | None:
        """The response is false now. `None` if whether it comes true depends on a difference of clocks."""
        assert self.response.condition
        dawns = []
        for window in _windows(self.response.condition, True, view, bindings):
            lower = tuple([bound for bound in window if _is_lower(bound)])
            upper = [bound for bound in window if not _is_lower(bound)]
            if lower and all(view.holds(bound.substitute(lambda symbol: self._now(symbol, view))) for bound in upper):
                if upper and len({_symbol(bound) for bound in window}) > 1:
                    return None
                dawns.append(lower)
        return tuple(dict.fromkeys(dawns))

    def _observed(self, symbol: Symbol) -> ObservedClock:
        uses = [probe for probe in self.probes if isinstance(probe, ObservedClock) and probe.symbol == symbol]
        return max(uses, key=lambda probe: probe.limit)

    def _now(self, symbol: Symbol, view: View) -> Linear:
        assert self.response.condition
        value = view.look(self._observed(symbol), self.response.condition.span)
        assert isinstance(value, Linear | Number)
        return Linear.of(value)

    def _copies(self, guards: Sequence[Guard], view: View) -> Copies:
        limits = {_symbol(bound): self._observed(_symbol(bound)).limit for guard in guards for bound in guard}
        return tuple([(each, Clock(self._now(each, view), Limits(limit, limit))) for each, limit in limits.items()])

    def posture(self, phase: Any) -> Stance:
        if not isinstance(phase, Dawning):
            return super().posture(phase)
        measure = phase.clock.value if phase.clock and self.timing.measure else None
        not_yet = list(product(*[[bound.negations()[0] for bound in dawn] for dawn in phase.dawns]))
        settling = phase.dawns
        if self.timing.measure and self.timing.measure.upper is None:
            # The greatest latency is the last moment before a dawn, not any moment after it.
            settling = tuple([tuple([replace(bound, relation="<=") for bound in guard]) for guard in not_yet])
        alarms = [Alarm(guard, SETTLED, measure) for guard in settling]
        if phase.clock and self.timing.limit is not None:
            # At the limit, a dawn that is still to come is too late.
            due, overdue = at_most(self.timing.limit, phase.clock.value), Owed(phase.bindings, phase.clock)
            alarms += [Alarm((*guard, due), overdue) for guard in not_yet]
        else:
            ticks = super().posture(phase).alarms
            alarms += [replace(tick, guard=(*tick.guard, *guard)) for tick in ticks for guard in not_yet]
        return Stance(owed=True, alarms=tuple(alarms))


class AwaitsFromAnyMoment(AwaitsDawn):
    """UPPAAL's `p --> q`, where `p and not q` can be true for just a part of a delay."""

    def advance(self, phase: Any, hits: Sequence[Hit], view: View) -> Any:
        if isinstance(phase, Owed):
            return super().advance(phase, hits, view)
        assert self.trigger and self.trigger.condition and self.response.condition
        trigger, response = self.trigger.condition, self.response.condition

        def owes(moment: View) -> tuple[bool, tuple[Guard, ...] | None] | None:
            if not moment.true(trigger):
                return None
            return (False, ()) if moment.true(response) else (True, self._dawns(moment))

        cases = [(guard, *found) for guard, found in view.over_time(owes) if found]
        owing = tuple([(guard, dawns) for guard, is_owed, dawns in cases if is_owed])
        copies = self._copies([dawn for _, dawns in owing for dawn in dawns or ()], view)
        return Armed(owing, tuple([guard for guard, is_owed, _ in cases if not is_owed]), copies)

    def posture(self, phase: Any) -> Stance:
        if isinstance(phase, Owed):
            return super().posture(phase)
        alarms = [
            Alarm(guard, self._out_of_reach if dawns is None else _owed((), self.timing.start(), dawns, phase.copies))
            for guard, dawns in phase.owing
        ]
        return Stance(alarms=(*alarms, *(Alarm(guard, SETTLED) for guard in phase.settled)))


def awaiting(claim: Response, timing: Timing, horizon: Number | None) -> Awaits:
    """The monitor for a response. Unless it is `level`, its trigger must read no clock."""
    kind = AwaitsDawn if clock_in(claim.response.condition) else Awaits
    if claim.level and reads_clocks(claim):
        kind = AwaitsFromAnyMoment
    return kind(claim.trigger, claim.response, timing, horizon, claim.level)


def reads_clocks(claim: Response) -> Expression | None:
    return clock_in(claim.trigger.condition if claim.trigger else None) or clock_in(claim.response.condition)


def clock_in(condition: Expression | None) -> Expression | None:
    return next((part for part in written_in([condition]) if _is_clock(part)), None) if condition else None


def _owed(bindings: Bindings, clock: Clock | None, dawns: tuple[Guard, ...], copies: Copies) -> Owed:
    return Dawning(bindings, clock, dawns, copies) if dawns else Owed(bindings, clock)


def _windows(condition: Expression, wanted: bool, view: View, bindings: Bindings) -> list[Guard]:
    """Where the condition has the wanted truth as time passes. They may overlap, so `or` adds no bounds."""
    match condition:
        case syntax.Unary(_, "not", inner):
            return _windows(inner, not wanted, view, bindings)
        case syntax.Binary(_, "and" | "or" | "implies" as operator, left, right) if clock_in(condition):
            firsts = _windows(left, wanted != (operator == "implies"), view, bindings)
            both = (operator == "and") == wanted
            if (not firsts) if both else (() in firsts):
                return firsts
            seconds = _windows(right, wanted, view, bindings)
            return list(_tidy([a + b for a in firsts for b in seconds] if both else firsts + seconds))
        case syntax.Conditional(_, test, then, otherwise) if not clock_in(test):
            return _windows(then if view.true(test, bindings) else otherwise, wanted, view, bindings)
    cases = view.over_time(lambda moment: moment.true(condition, bindings))
    return list(_tidy([guard for guard, true in cases if true == wanted]))


def _tidy(guards: Sequence[Guard]) -> Iterator[Guard]:
    """Those that can hold, each with at most one bound on either side of a clock."""
    for guard in dict.fromkeys(guards):
        ranges: dict[Symbol, Interval] = {}
        for bound in guard:
            ranges[_symbol(bound)] = ranges.get(_symbol(bound), Interval()) & Interval.solving(bound)
        if not any(interval.empty for interval in ranges.values()):
            yield tuple([bound for each, interval in ranges.items() for bound in interval.around(Linear.symbol(each))])


def _symbol(bound: Constraint) -> Symbol:
    return bound.expression.terms[0][0]


def _is_lower(bound: Constraint) -> bool:
    return bound.expression.terms[0][1] < 0


def _is_clock(part: Expression) -> bool:
    return isinstance(part, syntax.Observe) and isinstance(part.probe, ObservedClock)
