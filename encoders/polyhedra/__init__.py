"""Exact convex sets of reals. What takes no search is done on their rows, and Z3 decides the rest."""
