"""Bounded search: the network's step as one formula, unrolled in Z3, with k-induction to prove what it can."""

from kcheck.encoders.bmc.engine import search

__all__ = ["search"]
