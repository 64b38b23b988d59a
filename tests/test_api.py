"""The public functions, as a script uses them."""

from fractions import Fraction

import pytest
from samples import PING

import kcheck


@pytest.fixture
def path(tmp_path):
    (tmp_path / "ping.klt").write_text(PING)
    return tmp_path / "ping.klt"


def test_a_property_takes_the_constants_of_the_model_that_it_is_checked_on(path):
    path.with_suffix(".props").write_text("early: send(req) leadsto recv(ack) within SLOWEST - 1")
    (prop,) = kcheck.read_properties(kcheck.load(path, constants={"SLOWEST": 100}))
    result = kcheck.verify(kcheck.load(path), prop)
    assert (result.name, result.verdict) == ("early", "violated")


def test_a_property_of_another_model_is_an_error_where_a_name_is_lacking(path):
    prop = kcheck.parse_property(kcheck.load(path), "never send(ack, 7)")
    path.write_text("main print 1")
    with pytest.raises(kcheck.InputError, match="ack"):
        kcheck.verify(kcheck.load(path), prop)


def test_a_horizon_may_be_a_float(path):
    options = kcheck.Options(horizon=2.1)
    assert options.horizon == Fraction(21, 10)
    assert kcheck.verify(kcheck.load(path), "error-free", options).reason == "horizon"


@pytest.mark.parametrize("number", [float("inf"), float("nan")])
def test_a_float_that_is_no_number_is_wrong_input(path, number):
    with pytest.raises(kcheck.InputError):
        kcheck.Options(horizon=number)
    with pytest.raises(kcheck.InputError):
        kcheck.load(path, constants={"SLOWEST": number})


def test_a_property_may_be_given_with_its_name_as_in_a_file(path):
    result = kcheck.verify(kcheck.load(path), "no jam: deadlock-free")
    assert (result.name, result.property, result.verdict) == ("no jam", "deadlock-free", "holds")
