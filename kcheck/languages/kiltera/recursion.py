"""Finds recursion that is certain to go round with no step in it."""

from collections.abc import Iterator, Sequence

from kcheck.data.syntax import Apply, Function, Read
from kcheck.languages.kiltera import syntax
from kcheck.languages.kiltera.syntax import Definition, Instance, Process
from kcheck.parsing.problems import Problems
from kcheck.parsing.walk import reached_from

_MOST_NAMED = 10


def report_stepless_recursion(definitions: Sequence[Definition], problems: Problems) -> None:
    search = _Search(problems)
    for definition in definitions:
        search.definition(definition)


class _Search:
    """Follows what a process is certain to do before any step, and learns whether it is certain to finish by then."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._finishes: dict[Definition, bool] = {}
        self._path: dict[Definition, None] = {}
        self._steady: set[Function] = set()
        """Known to read nothing mutable."""

    def definition(self, definition: Definition) -> bool:
        if definition not in self._finishes:
            self._path[definition] = None
            self._finishes[definition] = self._process(definition.body)
            del self._path[definition]
        return self._finishes[definition]

    def _process(self, process: Process) -> bool:
        match process:
            case syntax.Nil() | syntax.Done():
                return True
            case syntax.Seq():
                return self._process(process.first) and self._process(process.then)
            case syntax.Par():
                return False not in [self._process(branch) for branch in process.branches]
            case syntax.Interrupt():
                # A body that finishes at once removes the handler, perhaps before it has started.
                if self._process(process.body):
                    return True
                self._process(process.handler)
            case syntax.Let() if not self._reads_mutable(process):
                return self._process(process.body)
            case syntax.Timeout() if not self._reads_mutable(process):
                self._process(process.body)
            case Instance() if not self._reads_mutable(process):
                if process.definition not in self._path:
                    return self.definition(process.definition)
                self._report(process)
        return False

    def _report(self, call: Instance) -> None:
        path = list(self._path)
        cycle = " -> ".join(_names([*path[path.index(call.definition) :], call.definition]))
        message = f"this recursion has no step in it: {cycle}"
        self._problems.error(call.span, "unguarded-recursion", message, "put an action or a `wait` before the call")

    def _reads_mutable(self, process: Process) -> bool:
        reached = list(reached_from(syntax.operands(process), self._steady))
        if any(isinstance(part, Read) and part.variable.mutable for part in reached):
            return True
        self._steady.update(part.function for part in reached if isinstance(part, Apply))
        return False


def _names(cycle: Sequence[Definition]) -> Iterator[str]:
    yield from (definition.name for definition in cycle[:-1][:_MOST_NAMED])
    if len(cycle) > _MOST_NAMED + 1:
        yield "…"
    yield cycle[-1].name
