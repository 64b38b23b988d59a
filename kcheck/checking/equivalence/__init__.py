"""Timed barbed bisimilarity of two systems that move in ticks."""
