"""What the text of a program says before it runs: who reads a channel, and what a process may still need."""

from collections import defaultdict

from kcheck.data.syntax import Variable, bound_by
from kcheck.data.values import Value
from kcheck.languages.vpspa import syntax
from kcheck.languages.vpspa.syntax import Process, Program, operands, subprocesses
from kcheck.parsing.constants import fixed_value
from kcheck.parsing.walk import free_variables, through_calls


class Usage:
    def __init__(self, program: Program) -> None:
        self.reachable = through_calls([program.main], subprocesses, syntax.called_body)
        self.called = {process.definition for process in self.reachable if isinstance(process, syntax.Instance)}
        self._read: defaultdict[str, set[Value | None]] = defaultdict(set)
        for process in self.reachable:
            if isinstance(process, syntax.Receive):
                index = process.channel.index
                self._read[process.channel.name].add(fixed_value(index) if index else None)
        self._live: dict[Process, tuple[Variable, ...]] = {}
        self._users: dict[str, set[Process]] = {}
        self._parents: defaultdict[Process, list[Process]] = defaultdict(list)
        self._uses: defaultdict[str, list[Process]] = defaultdict(list)
        for process in self.reachable:
            for part in (process.definition.body,) if isinstance(process, syntax.Instance) else subprocesses(process):
                self._parents[part].append(process)
            if isinstance(process, syntax.Send | syntax.Receive):
                self._uses[process.channel.name].append(process)

    def is_read(self, name: str, index: int | None) -> bool:
        """Whether an input may be on that channel. One whose index is not constant may be on any item."""
        indices = self._read.get(name, ())
        return None in indices or index in indices

    def may_use(self, process: Process, name: str) -> bool:
        """Whether the process, or any that it may become, uses a channel of that name which it does not hide."""
        if name not in self._users:
            users = self._users[name] = set(pending := list(self._uses[name]))
            while pending:
                fresh = [each for each in self._parents[pending.pop()] if each not in users and not _hides(each, name)]
                users.update(fresh)
                pending += fresh
        return process in self._users[name]

    def live_after(self, process: Process) -> tuple[Variable, ...]:
        """The variables that the parts of the process read, and that it does not bind itself."""
        if process not in self._live:
            binds = isinstance(process, syntax.Receive | syntax.Let | syntax.Family) and bound_by(process.pattern)
            read = [
                each
                for part in subprocesses(process)
                for each in (*free_variables(operands(part)), *self.live_after(part))
            ]
            self._live[process] = tuple(dict.fromkeys([each for each in read if each not in (binds or ())]))
        return self._live[process]


def _hides(process: Process, name: str) -> bool:
    return isinstance(process, syntax.Restriction) and any(c.name == name and not c.index for c in process.channels)
