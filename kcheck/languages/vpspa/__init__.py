"""VPSPA, a stochastic process algebra with value passing and general distributions."""

from kcheck.diagnostics import Source
from kcheck.languages.model import Model, Settings
from kcheck.languages.vpspa.model import VpspaModel
from kcheck.languages.vpspa.parser import parse_program


def load(source: Source, settings: Settings) -> Model:
    return VpspaModel(source, parse_program(source, settings))
