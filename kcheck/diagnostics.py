"""Places in a user's text, and what is said about them."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self


@dataclass(frozen=True, eq=False)
class Source:
    """A decoded text whose lines end in a line feed."""

    name: str
    text: str = field(repr=False)

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of a source. Lines and columns count from 1, and `end_column` is one past the last character."""

    source: Source
    line: int
    column: int
    end_line: int
    end_column: int

    @property
    def text(self) -> str:
        """What is written there, on one line."""
        lines = self.source.lines[self.line - 1 : self.end_line]
        if not lines:
            return ""
        lines[-1] = lines[-1][: self.end_column - 1]
        lines[0] = lines[0][self.column - 1 :]
        return " ".join(line.strip() for line in lines)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error or a warning. `code` is a stable word for scripts, such as `unknown-name`."""

    code: str
    message: str
    span: Span | None = None
    hint: str | None = None
    severity: Literal["error", "warning"] = "error"

    @classmethod
    def warning(cls, code: str, message: str, span: Span | None = None, hint: str | None = None) -> Self:
        return cls(code, message, span, hint, "warning")

    def __str__(self) -> str:
        place = f"{self.span}: " if self.span else ""
        return f"{place}{self.message}" + (f" ({self.hint})" if self.hint else "")


class InputError(Exception):
    """A model, a property or an option is wrong."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    @classmethod
    def at(cls, span: Span | None, code: str, message: str, hint: str | None = None) -> Self:
        return cls(Diagnostic(code, message, span, hint))

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class InternalError(Exception):
    """kcheck caught itself in a contradiction, and gives no verdict."""


def suggest(name: str, known: Iterable[str]) -> str | None:
    """A hint that names the likeliest intended name."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    close = close or [short for short in by_folded if len(short) > 2 and name.casefold().startswith(short)]
    return f"did you mean `{by_folded[close[0]]}`?" if close else None
