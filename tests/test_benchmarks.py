"""The benchmarks take too long to run here, but what they check must still load."""

import importlib

import pytest
from expectations import ROOT

import kcheck


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("kernel")


def test_the_properties_that_are_timed_fit_their_models(kernel):
    for arguments, props in kernel.PROPERTIES.items():
        model = kcheck.load(kernel.MODELS / arguments.split()[0])
        for prop in props:
            assert kcheck.verify(model, prop, kcheck.Options(max_states=50)).reason == "max-states"
