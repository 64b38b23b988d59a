"""Finds the branches of a `par` that are an indexed `par` written out, as in `P[](1)`, `P[](2)`, `P[](3)`."""

from collections import defaultdict
from dataclasses import dataclass

from kcheck.data.syntax import Literal
from kcheck.data.values import Value
from kcheck.languages.kiltera import syntax

FEWEST = 3
"""Two members save at most half of the states, and a wrong guess costs a restart."""


@dataclass(frozen=True, eq=False)
class Family:
    """Calls of one process that differ only in the literal argument at `position`."""

    calls: tuple[syntax.Instance, ...]
    position: int
    indices: tuple[Value, ...]


def families_in(par: syntax.Par) -> list[Family]:
    calls = defaultdict(list)
    for branch in par.branches:
        if isinstance(branch, syntax.Instance):
            calls[branch.definition, *[port.span.text for port in branch.ports]].append(branch)
    return [family for alike in calls.values() if len(alike) >= FEWEST and (family := _family(alike))]


def _family(calls: list[syntax.Instance]) -> Family | None:
    columns = list(zip(*[call.arguments for call in calls], strict=True))
    varied = [at for at, column in enumerate(columns) if len({each.span.text for each in column}) > 1]
    if len(varied) != 1:
        return None
    indices = tuple([each.value for each in columns[varied[0]] if isinstance(each, Literal)])
    return Family(tuple(calls), varied[0], indices) if len(indices) == len(calls) else None
