"""Responses whose conditions read the clocks of a model of automata, and so can change while time passes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kcheck.cdata.monitor import Alarm, Stance
from kcheck.cdata.probes import ObservedClock
from kcheck.data import syntax
from kcheck.data.linear import Guard
from kcheck.data.syntax import Expression
from kcheck.data.values import Term
from kcheck.parsing.walk import written_in
from kcheck.properties.response import SETTLED, Awaits, Owed
from kcheck.properties.view import View
from kcheck.properties.watching import Hit


@dataclass(frozen=True, slots=True)
class Armed(Term):
    """Where the trigger holds as time passes: without the response, and with it."""

    owing: tuple[Guard, ...]
    settled: tuple[Guard, ...]


class AwaitsFromAnyMoment(Awaits):
    """UPPAAL's `p --> q`, where `p` can be true for just a part of a delay."""

    def advance(self, phase: Any, hits: Sequence[Hit], view: View) -> Any:
        if isinstance(phase, Owed):
            return super().advance(phase, hits, view)
        assert self.trigger and self.trigger.condition and self.response.condition
        trigger, response = self.trigger.condition, self.response.condition
        sides = syntax.Unary(response.span, "not", response), response
        return Armed(*[view.whenever(syntax.Binary(trigger.span, "and", trigger, side)) for side in sides])

    def posture(self, phase: Any) -> Stance:
        if isinstance(phase, Owed):
            return super().posture(phase)
        alarms = [Alarm(guard, Owed((), self.timing.start())) for guard in phase.owing]
        return Stance(alarms=(*alarms, *(Alarm(guard, SETTLED) for guard in phase.settled)))


def clock_in(condition: Expression | None) -> Expression | None:
    return next((part for part in written_in([condition]) if _is_clock(part)), None) if condition else None


def dawning_in(condition: Expression) -> Expression | None:
    """A test of a clock through which the passing of time can make the condition true. A monitor would miss that."""
    pending = [(condition, True)]
    while pending:
        part, wanted = pending.pop()
        match part:
            case syntax.Unary(_, "not", inner):
                pending.append((inner, not wanted))
            case syntax.Binary(_, "and" | "or" | "implies" as operator, left, right):
                pending += [(left, wanted != (operator == "implies")), (right, wanted)]
            case syntax.Conditional(_, test, then, otherwise) if not clock_in(test):
                pending += [(then, wanted), (otherwise, wanted)]
            case syntax.Binary(_, "<" | "<=" | ">" | ">=" as operator, left, right) if _is_clock(left):
                if operator.startswith("<") != wanted or clock_in(right):
                    return part
            case _ if clock_in(part):
                return part
    return None


def _is_clock(part: Expression) -> bool:
    return isinstance(part, syntax.Observe) and isinstance(part.probe, ObservedClock)
