"""All that became of one model: what every format is written from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from kcheck.diagnostics import Diagnostic
from kcheck.results import Result


@dataclass(frozen=True)
class Loaded:
    """The settings that the model was read with, which `replay` needs again."""

    constants: Mapping[str, str] = field(default_factory=dict)
    default_channel: str = "async"


@dataclass(frozen=True)
class Crash:
    """A fault in kcheck itself."""

    message: str
    traceback: str = ""


@dataclass(frozen=True)
class Skipped:
    why: str
    harmless: bool = False
    """The file is no model, so nothing is left unchecked."""


Entry: TypeAlias = Loaded | Result | Diagnostic | Crash | Skipped
"""One piece of news about a model. Each can be pickled."""


@dataclass
class ModelReport:
    model: str
    loaded: Loaded | None = None
    results: list[Result] = field(default_factory=list)
    errors: list[Diagnostic] = field(default_factory=list)
    crashes: list[Crash] = field(default_factory=list)
    skipped: Skipped | None = None

    def add(self, entry: Entry) -> None:
        match entry:
            case Loaded():
                self.loaded = entry
            case Result():
                self.results.append(entry)
            case Diagnostic():
                self.errors.append(entry)
            case Crash():
                self.crashes.append(entry)
            case Skipped():
                self.skipped = entry
