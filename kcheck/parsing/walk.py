"""Walks over resolved expressions, without recursion."""

from collections.abc import Container, Iterable, Iterator

from kcheck.data.syntax import Apply, Expression, Function, subexpressions


def written_in(expressions: Iterable[Expression]) -> Iterator[Expression]:
    """The expressions and all their parts."""
    waiting = list(expressions)
    while waiting:
        expression = waiting.pop()
        yield expression
        waiting += subexpressions(expression)


def reached_from(expressions: Iterable[Expression], skipped: Container[Function] = ()) -> Iterator[Expression]:
    """The expressions, their parts, and those of the functions that they apply, directly or not."""
    waiting = list(expressions)
    seen: set[Function] = set()
    while waiting:
        for part in written_in([waiting.pop()]):
            yield part
            if isinstance(part, Apply) and part.function not in seen and part.function not in skipped:
                seen.add(part.function)
                waiting.append(part.function.body)
