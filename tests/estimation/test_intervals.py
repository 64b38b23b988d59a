from collections import Counter
from random import Random

import pytest

from kcheck.estimation.intervals import percentiles, proportion, ratio, student


@pytest.mark.parametrize(("freedom", "t"), [(1, 12.706), (2, 4.303), (5, 2.571), (30, 2.042), (1000, 1.962)])
def test_students_quantiles_are_those_of_the_tables(freedom, t):
    assert student(freedom, 0.95) == pytest.approx(t, abs=1e-3)


def test_no_success_still_leaves_room_above():
    figure = proportion(0, 100, 0.95)
    assert (figure.value, figure.low, figure.high) == (0, 0, pytest.approx(0.037, abs=1e-3))


def test_one_run_gives_no_interval():
    assert ratio(1, 3, 1, (9, 3, 1), 0.95).low is None


def test_the_interval_of_a_median_covers_as_promised_when_the_samples_of_a_run_are_alike():
    chance, covered = Random(1), 0
    for _ in range(200):
        blocks = [Counter({chance.random(): 50 for _ in range(2)}) for _ in range(40)]
        figure = percentiles(blocks, [50], 0.9)[50]
        covered += figure.low <= 0.5 <= figure.high
    assert 165 <= covered <= 194
