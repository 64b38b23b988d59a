"""Collects the errors and warnings of a text, so that one run reports them all."""

from collections.abc import Iterable
from itertools import islice

from kcheck.diagnostics import Diagnostic, InputError, Span, suggest

MOST_ERRORS = 100
_MOST_CANDIDATES = 2_000


def in_text_order(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    def place(diagnostic: Diagnostic) -> tuple[str, int, int]:
        span = diagnostic.span
        return (span.source.name, span.line, span.column) if span else ("", 0, 0)

    return sorted(diagnostics, key=place)


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def miscount(name: str, wanted: int, given: int, noun: str = "argument") -> str:
    return f"`{name}` takes {counted(wanted, noun)}, but is given {given}"


class Problems:
    def __init__(self) -> None:
        self.errors: list[Diagnostic] = []
        self.warnings: list[Diagnostic] = []

    def error(self, span: Span | None, code: str, message: str, hint: str | None = None) -> None:
        """Notes an error, and gives up on the text once there are too many to be of use."""
        self.errors.append(Diagnostic(code, message, span, hint))
        if len(self.errors) >= MOST_ERRORS:
            self.raise_errors()

    def include(self, failure: InputError) -> None:
        for diagnostic in failure.diagnostics:
            self.error(diagnostic.span, diagnostic.code, diagnostic.message, diagnostic.hint)

    def unknown(self, span: Span, what: str, name: str, known: Iterable[str], hint: str | None = None) -> None:
        """Notes that there is no such thing. Without a hint, the closest known name is suggested."""
        hint = hint or suggest(name, islice(known, _MOST_CANDIDATES))
        self.error(span, "unknown-name", f"there is no {what} `{name}`", hint)

    def warn(self, span: Span, code: str, message: str, hint: str | None = None) -> None:
        self.warnings.append(Diagnostic.warning(code, message, span, hint))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*in_text_order(self.errors))
