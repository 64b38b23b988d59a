"""The time, memory and states that checking one property may use."""

import os
import sys
import time
from pathlib import Path

from kcheck.cdata.steps import Ending, Sink
from kcheck.options import Options, Progress

MEGABYTE = 1 << 20
INTERRUPTED = Sink(Ending.CUT, "interrupted", "the search was interrupted")
OUT_OF_MEMORY = Sink(Ending.CUT, "max-memory", "the machine has no more memory for the search")


def resident_megabytes() -> float:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / MEGABYTE
    except OSError:
        import resource

        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return peak / MEGABYTE if sys.platform == "darwin" else peak / 1024


class Budget:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.started = time.monotonic()
        machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") // MEGABYTE
        self.megabytes = options.max_memory or machine * 3 // 4

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float | None:
        """Seconds until `--timeout`."""
        return None if self.options.timeout is None else max(0.0, self.options.timeout - self.elapsed)

    @property
    def too_deep(self) -> Sink:
        return Sink(Ending.CUT, "depth", f"runs longer than {self.options.depth} steps were left out; raise --depth")

    def check(self, stored: int = 0, waiting: int = 0) -> Sink | None:
        """Report progress, and say which limit has been passed, if any."""
        options = self.options
        if options.progress:
            options.progress(Progress(stored=stored, waiting=waiting, seconds=self.elapsed))
        if self.remaining == 0:
            return Sink(Ending.CUT, "timeout", f"the search ran for {options.timeout:g} s; raise --timeout")
        if options.max_states is not None and stored > options.max_states:
            return Sink(Ending.CUT, "max-states", f"there are over {options.max_states:,} states; raise --max-states")
        if resident_megabytes() > self.megabytes:
            return Sink(Ending.CUT, "max-memory", f"the search needs over {self.megabytes:,} MB; raise --max-memory")
        return None
