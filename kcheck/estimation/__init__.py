"""Estimates from random runs of a network: probabilities of properties, and measures."""
