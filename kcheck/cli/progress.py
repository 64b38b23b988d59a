"""One line at the foot of a terminal that says how a long run is getting on."""

import os
import shutil
import sys
import time

from kcheck.cli import console
from kcheck.reports.style import inert

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN = 0.2


class ProgressLine:
    """It stays away unless standard error is a terminal. Call `clear` before anything else is written."""

    def __init__(self) -> None:
        self.wanted = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._due = time.monotonic() + _QUIET_SECONDS
        self._shown = False

    def show(self, text: str) -> None:
        if self.wanted and time.monotonic() >= self._due:
            self._due, self._shown = time.monotonic() + _SECONDS_BETWEEN, True
            console.note(f"\r{inert(text)[: shutil.get_terminal_size().columns - 1]}\x1b[K")

    def clear(self) -> None:
        if self._shown:
            self._shown = False
            console.note("\r\x1b[K")
