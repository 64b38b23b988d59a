"""The Z3 engine: a breadth-first search whose zones are linear real formulas over clocks, reals and open constants."""

from kcheck.encoders.symbolic.engine import search

__all__ = ["search"]
