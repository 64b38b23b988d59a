"""The time, memory and states that checking one property may use."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from kcheck.cdata.steps import Ending, Sink
from kcheck.memory import machine_megabytes, resident_megabytes, spare_megabytes
from kcheck.options import Options, Progress

INTERRUPTED = Sink(Ending.CUT, "interrupted", "the search was interrupted")
OUT_OF_MEMORY = Sink(Ending.CUT, "max-memory", "the machine has no more memory for the search")
_PATIENCE = 0.5
"""Seconds of CPU time."""
_ROOM_OF_A_THREAD = 256
_RESERVE_OF_A_THREAD = 8
"""Megabytes under `ulimit -v`. A thread that finds no memory at all cannot even raise an error."""


class Overrun(BaseException):
    """A limit was passed in the middle of a step."""

    def __init__(self, sink: Sink) -> None:
        super().__init__(sink.message)
        self.sink = sink


class Budget:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.started = time.monotonic()
        self.megabytes = options.max_memory or machine_megabytes() * 3 // 4
        self.threads = int(max(1, min(options.jobs, spare_megabytes() / _ROOM_OF_A_THREAD)))
        self._checked = False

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
        self._checked = True
        if self.options.progress:
            self.options.progress(Progress(stored=stored, waiting=waiting, seconds=self.elapsed))
        return self._passed(stored)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Raises `Overrun` in a block that is past a limit and has stopped calling `check`, as one huge step does.

        Only the main thread can be interrupted, and a timer that the caller has set is left alone.
        """
        if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGVTALRM):
            yield
            return
        passed: list[Sink] = []

        def look(number: int, frame: object) -> None:
            if not self._checked and (sink := self._passed(0)):
                passed.append(sink)
                raise Overrun(sink)
            self._checked = False

        signal.signal(signal.SIGVTALRM, look)
        signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE, _PATIENCE)
        try:
            yield
        except Exception:
            if passed:  # ctypes wraps what is raised inside it.
                raise Overrun(passed[0]) from None
            raise
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_DFL)

    def _passed(self, stored: int) -> Sink | None:
        options = self.options
        if self.remaining == 0:
            return Sink(Ending.CUT, "timeout", f"the search ran for {options.timeout:g} s; raise --timeout")
        if options.max_states is not None and stored > options.max_states:
            return Sink(Ending.CUT, "max-states", f"there are over {options.max_states:,} states; raise --max-states")
        if resident_megabytes() > self.megabytes:
            return Sink(Ending.CUT, "max-memory", f"the search needs over {self.megabytes:,} MB; raise --max-memory")
        return OUT_OF_MEMORY if spare_megabytes() < _RESERVE_OF_A_THREAD * self.threads else None
