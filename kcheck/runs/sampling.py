"""Random reals, as exact decimals of a few digits, so that the times of a long run stay short."""

import math
from collections.abc import Callable
from fractions import Fraction
from random import Random

from kcheck.cdata.steps import Draw
from kcheck.data.linear import Interval, Number, exact
from kcheck.diagnostics import Span

DISTRIBUTIONS: dict[str, Callable[..., float]] = {
    "exp": lambda random, rate: random.expovariate(rate),
}
"""For each name that a `Draw` may carry: a function of the generator and of the parameters, as floats."""


def sample(draw: Draw, random: Random, digits: int = 3) -> Number:
    """A member of the draw's interval. It is uniform if there is no distribution and the interval has two ends."""
    interval = draw.interval
    if interval.point is not None:
        return interval.point
    if draw.distribution and draw.distribution[0] != "uniform":
        name, parameters = draw.distribution
        real = DISTRIBUTIONS[name](random, *map(float, parameters))
        return _within(interval, Fraction(real), _grain(abs(real) or 1, digits))
    if interval.low is not None and interval.high is not None:
        length = interval.high - interval.low
        return _within(interval, interval.low + length * Fraction(random.random()), _grain(length, digits))
    end, away = (interval.low, 1) if interval.low is not None else (interval.high or 0, -1)
    return _within(interval, end + away * Fraction(random.expovariate(1)), _grain(1, digits))


def _grain(size: Number | float, digits: int) -> Fraction:
    """The power of ten that leaves a number of this size so many digits."""
    size = Fraction(size)
    return Fraction(10) ** (math.floor(math.log10(size.numerator) - math.log10(size.denominator)) + 1 - digits)


def _within(interval: Interval, real: Fraction, grain: Fraction) -> Number:
    """The multiple of the grain in the interval that is nearest to the real."""
    low, high = interval.low, interval.high
    while True:
        steps = round(real / grain)
        if low is not None:
            steps = max(steps, math.floor(low / grain) + 1 if interval.low_open else math.ceil(low / grain))
        if high is not None:
            steps = min(steps, math.ceil(high / grain) - 1 if interval.high_open else math.floor(high / grain))
        if not (interval & Interval(steps * grain, steps * grain)).empty:
            return exact(steps * grain)
        grain /= 10


class RandomDice:
    """Settles the choices and draws of a step by chance."""

    def __init__(self, random: Random, digits: int = 3) -> None:
        self.random = random
        self.digits = digits

    def choose(self, count: int, span: Span | None) -> int:
        return self.random.randrange(count)

    def real(self, draw: Draw, span: Span | None) -> Number:
        return sample(draw, self.random, self.digits)
