"""Finds recursion that is certain to go round with no step in it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Generic, Protocol, TypeVar

from kcheck.diagnostics import Span
from kcheck.parsing.problems import Problems

_MOST_NAMED = 10


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Definition = TypeVar("Definition", bound=_Named)


class RecursionSearch(ABC, Generic[Definition]):
    """A language says in `start` which calls come before any step. Each definition is started once."""

    hint: str

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._finishes: dict[Definition, bool] = {}
        self._path: dict[Definition, None] = {}

    @abstractmethod
    def start(self, definition: Definition) -> bool:
        """`enter` what the body is certain to call before any step. True if it is known to finish with no step."""

    def enter(self, definition: Definition, call: Span | None = None) -> bool:
        if definition in self._path:
            path = list(self._path)
            cycle = [each.name for each in path[path.index(definition) :]]
            self._problems.error(call, "unguarded-recursion", self.message(cycle), self.hint)
            return False
        if definition not in self._finishes:
            self._path[definition] = None
            self._finishes[definition] = self.start(definition)
            del self._path[definition]
        return self._finishes[definition]

    def message(self, cycle: Sequence[str]) -> str:
        names = [*cycle[:_MOST_NAMED], *(["…"] if cycle[_MOST_NAMED:] else []), cycle[0]]
        return f"this recursion has no step in it: {' -> '.join(names)}"
