"""The property language, and the monitors that watch a network for it."""
