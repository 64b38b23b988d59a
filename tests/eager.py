"""Makes the threads of `--jobs` take part in searches that are too small to be worth it."""

from unittest.mock import patch


def eager_threads():
    return patch("kcheck.zones.engine.FEWEST_FOR_A_THREAD", 0)
