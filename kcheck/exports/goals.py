"""A property as a question that another checker can answer: whether a marked location is reachable."""

from dataclasses import dataclass

from kcheck.cdata.steps import Ending, Sink
from kcheck.diagnostics import InputError, Span
from kcheck.properties import syntax
from kcheck.properties.response import Awaits, Timing
from kcheck.properties.safety import Finds, FindsCrowding, FindsDeadlock, FindsDisorder
from kcheck.properties.watching import Watcher

FOUND = Sink(Ending.FOUND, "found")


@dataclass(frozen=True)
class Goal:
    monitor: Watcher
    text: str | None = None
    wanted: bool = False
    """The property holds if the label is reachable, and not if it is not."""
    caveat: str | None = None

    @property
    def label(self) -> str:
        return "reached" if self.wanted else "violated"


NO_GOAL = Goal(Finds(syntax.Occurrence(), FOUND, None, errors_stop=True))


def refusal(why: str, span: Span | None = None, hint: str | None = None) -> InputError:
    return InputError.at(span, "not-exportable", f"this cannot be exported: {why}", hint)


def goal_of(prop: syntax.Property) -> Goal:
    match claim := prop.claim:
        case syntax.Deadlock():
            return Goal(FindsDeadlock(claim, None), prop.text, claim.wanted)
        case syntax.Never():
            return Goal(Finds(claim.what, FOUND, None, errors_stop=True), prop.text)
        case syntax.Reachable():
            return Goal(Finds(claim.what, FOUND, None, errors_stop=False), prop.text, wanted=True)
        case syntax.Precedes():
            return Goal(FindsDisorder(claim, None), prop.text)
        case syntax.Separated():
            return Goal(FindsCrowding(claim, None), prop.text)
        case syntax.Response() if claim.limit is not None:
            monitor = Awaits(claim.trigger, claim.response, Timing(limit=claim.limit), None, claim.level)
            return Goal(monitor, prop.text, caveat="A run on which time stops before the limit is not marked.")
    hint = "deadlock-free, error-free, always, never, reachable, precedes, separated by and `within` can be"
    raise refusal(f"`{prop.text}` is no question of whether a location is reachable", hint=hint)
