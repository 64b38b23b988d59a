"""Collects each line of a `.props` file as a test, if a model of the same name stands beside it.

pytest imports this in every project that has kcheck installed, so the rest of kcheck is imported only once there is
such a file.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

import kcheck

if TYPE_CHECKING:
    from kcheck.diagnostics import InputError


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("kcheck", "checking models against their .props files")
    group.addoption("--kcheck-timeout", type=float, metavar="SECONDS", help="The most time to spend on one property.")
    group.addoption("--kcheck-default-channel", choices=("async", "sync"), default="async", help="What `channel` is.")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix.lower() != ".props":
        return None
    from kcheck.cli.discovery import models_of

    return PropsFile.from_parent(parent, path=file_path) if models_of(file_path) else None


class PropsFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from kcheck.cli.discovery import models_of

        paths = models_of(self.path)
        for path in paths:
            yield from self._items(path, f"[{path.suffix}]" if len(paths) > 1 else "")

    def _items(self, path: Path, suffix: str) -> Iterator[pytest.Item]:
        """Wrong input is a failing test, as an error in collecting would stop all the others."""
        errors: list[InputError] = []
        try:
            model = kcheck.load(path, default_channel=self.config.getoption("kcheck_default_channel"))
            for prop in kcheck.read_properties(model, self.path, on_error=errors.append):
                yield PropertyTest.from_parent(self, name=(prop.name or prop.text) + suffix, model=model, prop=prop)
        except kcheck.InputError as error:
            errors.append(error)
        for wrong in errors:
            yield WrongInput.from_parent(self, name=f"is well formed{suffix}", error=wrong)


class _Test(pytest.Item):
    line = 0

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        from kcheck.reports.excerpts import diagnostic_lines
        from kcheck.reports.style import PLAIN

        if isinstance(excinfo.value, kcheck.InputError):
            return "\n".join(line for each in excinfo.value.diagnostics for line in diagnostic_lines(each, PLAIN))
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self.line, self.name


class PropertyTest(_Test):
    def __init__(self, *, model: "kcheck.Model", prop: "kcheck.Property", **node: Any) -> None:
        super().__init__(**node)
        self.model = model
        self.prop = prop
        self.line = prop.span.line - 1

    def runtest(self) -> None:
        from kcheck.reports.style import PLAIN
        from kcheck.reports.text import result_lines

        result = kcheck.verify(self.model, self.prop, kcheck.Options(timeout=self.config.getoption("kcheck_timeout")))
        for warning in result.warnings:
            self.warn(UserWarning(str(warning)))
        if result.verdict != "holds":
            pytest.fail("\n".join(result_lines(result, PLAIN)), pytrace=False)


class WrongInput(_Test):
    def __init__(self, *, error: "InputError", **node: Any) -> None:
        super().__init__(**node)
        self.error = error

    def runtest(self) -> None:
        raise self.error
