"""Exit statuses."""

from collections.abc import Iterable
from enum import IntEnum

from kcheck.reports.report import ModelReport
from kcheck.results import Result


class Status(IntEnum):
    HOLDS = 0
    VIOLATED = 1
    WRONG_INPUT = 2
    UNKNOWN = 3
    FAULT = 4
    INTERRUPTED = 130
    """Ctrl-C at a moment when there is nothing to report."""


_GRAVEST_FIRST = (Status.FAULT, Status.WRONG_INPUT, Status.VIOLATED, Status.UNKNOWN)


def gravest(statuses: Iterable[Status]) -> Status:
    seen = set(statuses)
    return next((status for status in _GRAVEST_FIRST if status in seen), Status.HOLDS)


def status_of_result(result: Result, allow_bounded: bool = False) -> Status:
    if allow_bounded and result.verdict == "unknown" and result.reason in ("depth", "horizon"):
        return Status.HOLDS
    return Status[result.verdict.upper()]


def status_of_report(report: ModelReport, allow_bounded: bool = False) -> Status:
    if report.crashes:
        return Status.FAULT
    if report.errors:
        return Status.WRONG_INPUT
    unchecked = [Status.UNKNOWN] if report.skipped and not report.skipped.harmless else []
    return gravest([*unchecked, *(status_of_result(result, allow_bounded) for result in report.results)])
