"""Results as SARIF 2.1.0. A counterexample is a code flow, which a pull request shows on the model's lines."""

import json
import os
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from kcheck.diagnostics import Diagnostic, Span
from kcheck.reports import wording
from kcheck.reports.json import Json
from kcheck.reports.report import ModelReport
from kcheck.results import Result, Trace

_SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json"
_LONGEST_FLOW = 1_000
"""GitHub shows no more. The end of a run says the most."""


def render(reports: Sequence[ModelReport]) -> str:
    """Only what needs attention is a result, as viewers raise an alert for each."""
    findings = list({json.dumps(each): each for report in reports for each in _findings(report)}.values())
    rules = [
        {"id": rule, "shortDescription": {"text": rule.replace("-", " ").capitalize()}}
        for rule in dict.fromkeys(each["ruleId"] for each in findings)
    ]
    run = {
        "tool": {"driver": {"name": "kcheck", "version": version("kcheck"), "rules": rules}},
        "invocations": [{"executionSuccessful": not any(report.problems for report in reports)}],
        "columnKind": "unicodeCodePoints",
        "results": findings,
    }
    return json.dumps({"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}, indent=2) + "\n"


def _findings(report: ModelReport) -> Iterator[Json]:
    for result in report.results:
        if result.verdict != "holds":
            yield _verdict(result, report.accepts(result))
        for warning in result.warnings:
            yield _diagnostic(warning, report.model, "" if warning.span else f"{wording.title(result)}: ")
    for problem in report.problems:
        yield _diagnostic(problem, report.model)


def _diagnostic(diagnostic: Diagnostic, model: str, context: str = "") -> Json:
    hint = f" ({diagnostic.hint})" if diagnostic.hint else ""
    return {
        "ruleId": diagnostic.code,
        "level": diagnostic.severity,
        "message": _message(context + diagnostic.message + hint),
        "locations": [_location(diagnostic.span, model)],
    }


def _verdict(result: Result, accepted: bool) -> Json:
    flow = list(_flow(result.trace, result.model))[-_LONGEST_FLOW:] if result.trace else []
    last = {"physicalLocation": flow[-1]["location"]["physicalLocation"]} if flow else None
    said = [f"{wording.title(result)} is {wording.verdict(result)}: {result.message}", *wording.measurements(result)]
    finding: Json = {
        "ruleId": result.reason or result.verdict,
        "level": "error" if result.verdict == "violated" else "note" if accepted else "warning",
        "message": _message("; ".join(said)),
        "locations": [last if last and not result.span else _location(result.span, result.model)],
        "partialFingerprints": {"property/v1": f"{_uri(result.model)} {result.name or result.property}"},
    }
    return finding | ({"codeFlows": [{"threadFlows": [{"locations": flow}]}]} if flow else {})


def _flow(trace: Trace, model: str) -> Iterator[Json]:
    def entry(span: Span | None, text: str) -> Json:
        return {"location": _location(span, model) | {"message": _message(text)}}

    span = None
    for number, step in enumerate((trace.start, *trace.steps), -1):
        remark = " (the loop starts here)" * (number == trace.loop) + " (the trigger)" * (number == trace.trigger)
        for happening in step.happenings:
            span = next((actor.span for actor in happening.actors if actor.span), span)
            yield entry(span, f"time {step.time}: {wording.parties(happening)}: {happening.what}{remark}")
            remark = ""
    yield entry(span, f"time {trace.end_time}: {trace.conclusion}")


def _message(text: str) -> Json:
    """In SARIF's plain text, `[a](b)` is a link."""
    return {"text": text.replace("\\", "\\\\").replace("[", "\\[").replace("]", "\\]") if "](" in text else text}


def _location(span: Span | None, model: str) -> Json:
    """A property from the command line is in no file, so it is shown at the head of its model."""
    if span is None or not os.path.isfile(span.source.name):
        file, region = model, {"startLine": 1}
    else:
        file = span.source.name
        region = {"startLine": span.line, "startColumn": span.column}
        region |= {"endLine": span.end_line, "endColumn": span.end_column}
    return {"physicalLocation": {"artifactLocation": {"uri": _uri(file)}, "region": region}}


def _uri(file: str) -> str:
    """Relative to the working folder, which in CI is the repository's root."""
    path = Path(os.path.abspath(file))
    inside = path.is_relative_to(Path.cwd())
    return quote(os.fsencode(path.relative_to(Path.cwd()).as_posix())) if inside else path.as_uri()
