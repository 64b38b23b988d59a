"""The distributions of delays: their parameters, and the values that each can give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from kcheck.data.faults import Fault
from kcheck.data.linear import Interval, Number
from kcheck.data.values import show
from kcheck.diagnostics import Span

FROM_ZERO = Interval(0, None)
ABOVE_ZERO = Interval(0, None, low_open=True)


@dataclass(frozen=True)
class Distribution:
    parameters: tuple[str, ...]
    rule: str
    allows: Callable[..., bool]
    support: Callable[..., Interval]
    endless: bool = True
    """Its values may have no upper bound."""
    whole: bool = False
    """It gives only the whole numbers of its support."""


def _positive(*numbers: Number) -> bool:
    return min(numbers) > 0


def _in_order(*numbers: Number) -> bool:
    return sorted((0, *numbers)) == [0, *numbers]


def _successes(trials: Number, chance: Number) -> Interval:
    return Interval(trials if chance == 1 else 0, trials if chance else 0)


DISTRIBUTIONS = {
    "dirac": Distribution(("c",), "c >= 0", _in_order, lambda c: Interval(c, c), endless=False),
    "uniform": Distribution(("a", "b"), "0 <= a <= b", _in_order, Interval, endless=False),
    "triangular": Distribution(
        ("a", "mode", "b"), "0 <= a <= mode <= b", _in_order, lambda a, _, b: Interval(a, b), endless=False
    ),
    "beta": Distribution(("a", "b"), "a > 0 and b > 0", _positive, lambda *_: Interval(0, 1), endless=False),
    "exp": Distribution(("rate",), "rate > 0", _positive, lambda _: FROM_ZERO),
    "erlang": Distribution(
        ("k", "rate"),
        "a whole k > 0, and rate > 0",
        lambda k, rate: isinstance(k, int) and _positive(k, rate),
        lambda *_: FROM_ZERO,
    ),
    "gamma": Distribution(("shape", "scale"), "shape > 0 and scale > 0", _positive, lambda *_: FROM_ZERO),
    "weibull": Distribution(("shape", "scale"), "shape > 0 and scale > 0", _positive, lambda *_: FROM_ZERO),
    "pareto": Distribution(("shape", "least"), "shape > 0 and least > 0", _positive, lambda _, low: Interval(low)),
    "normal": Distribution(
        ("mean", "deviation"),
        "mean >= 0 and deviation >= 0",
        lambda *both: min(both) >= 0,
        lambda mean, deviation: FROM_ZERO if deviation else Interval(mean, mean),
    ),
    "lognormal": Distribution(("mu", "sigma"), "sigma > 0", lambda _, sigma: sigma > 0, lambda *_: ABOVE_ZERO),
    "poisson": Distribution(
        ("mean",), "mean >= 0", _in_order, lambda mean: FROM_ZERO if mean else Interval(0, 0), whole=True
    ),
    "geometric": Distribution(
        ("p",), "0 < p <= 1", lambda p: 0 < p <= 1, lambda p: Interval(1, 1 if p == 1 else None), whole=True
    ),
    "binomial": Distribution(
        ("n", "p"),
        "a whole n >= 0, and 0 <= p <= 1",
        lambda n, p: isinstance(n, int) and n >= 0 and 0 <= p <= 1,
        _successes,
        endless=False,
        whole=True,
    ),
    "bernoulli": Distribution(
        ("p",), "0 <= p <= 1", lambda p: 0 <= p <= 1, lambda p: _successes(1, p), endless=False, whole=True
    ),
}


def support_of(name: str, parameters: Sequence[Number], span: Span) -> Interval:
    """Raises `Fault` if the parameters make no distribution."""
    distribution = DISTRIBUTIONS[name]
    if not distribution.allows(*parameters):
        given = ", ".join(f"{word} is {show(p)}" for word, p in zip(distribution.parameters, parameters, strict=True))
        raise Fault(span, f"`{name}` needs {distribution.rule}, but {given}")
    return distribution.support(*parameters)
