"""Errors and warnings, each with its line underlined."""

from kcheck.diagnostics import Diagnostic, Span
from kcheck.reports.style import Style, inert, width

_MOST_CONTEXT = 70
"""Characters shown on either side of the place, and of the place itself."""


def diagnostic_lines(diagnostic: Diagnostic, style: Style, model: str | None = None) -> list[str]:
    """`model` is named where the diagnostic does not point into a file."""
    span, colour = diagnostic.span, "red" if diagnostic.severity == "error" else "yellow"
    outside = span is None or span.source.name.startswith(("<", "--"))
    places = [*([model] if model and outside else []), *([str(span)] if span else [])]
    head = "".join(style(f"{each}: ", "bold") for each in places) + style(f"{diagnostic.severity}: ", colour)
    lines = [f"{head}{style(diagnostic.message)} {style(f'[{diagnostic.code}]', 'dim')}"]
    lines += excerpt(span, style, colour) if span else []
    return lines + ([f"  {style('hint:', 'cyan')} {style(diagnostic.hint)}"] if diagnostic.hint else [])


def excerpt(span: Span, style: Style, colour: str) -> list[str]:
    if not 0 < span.line <= len(span.source.lines):
        return []
    line, start = span.source.lines[span.line - 1], span.column - 1
    end = span.end_column - 1 if span.end_line == span.line else len(line.rstrip())
    end = min(max(end, start), start + _MOST_CONTEXT)
    before, marked, after = (part.replace("\t", "    ") for part in (line[:start], line[start:end], line[end:]))
    if len(before) > _MOST_CONTEXT:
        before = style.sign("…") + before[-_MOST_CONTEXT:]
    if len(after) > _MOST_CONTEXT:
        after = after[:_MOST_CONTEXT] + style.sign("…")
    number, bar = str(span.line), style.sign("│")
    underline = " " * width(inert(before)) + style("^" * max(1, width(inert(marked))), colour)
    return [
        f"  {style(f'{number} {bar}', 'blue')} {style((before + marked + after).rstrip())}",
        f"  {' ' * len(number)} {style(bar, 'blue')} {underline}",
    ]
