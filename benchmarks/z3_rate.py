"""How many transitions a second the Z3 engine takes on Fischer's protocol, in CPU time.

The first row is the target's. The others take away what makes it easy: symmetry, and zones that are mere differences.

    python benchmarks/z3_rate.py [PROCESSES]
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import kcheck
from kcheck.checking.synthesis import synthesise
from kcheck.data.linear import Interval, Linear
from kcheck.languages import load_model
from kcheck.languages.model import Settings
from kcheck.results import Stats

MODEL = Path(__file__).parent.parent / "examples" / "fischer.klt"
PROPERTY = "always count(Critical) <= 1"
WANTED = 1_000


def proving(processes: int, reduce: bool) -> Stats:
    model = kcheck.load(MODEL, constants={"N": processes})
    result = kcheck.verify(model, PROPERTY, kcheck.Options(engine="z3", reduce=reduce))
    if result.verdict != "holds":
        sys.exit(f"the verdict is {result.verdict}")
    return result.stats


def synthesising(processes: int) -> Stats:
    ranges = {"WRITE": Interval(1, 5), "PAUSE": Interval(1, 5)}
    model = load_model(MODEL, Settings({"N": str(processes), **{name: Linear.symbol(name) for name in ranges}}))
    return synthesise(model, kcheck.parse_property(model, PROPERTY), ranges, kcheck.Options(timeout=600)).stats


def measure(title: str, search: Callable[[], Stats]) -> float:
    began = time.process_time()
    stats = search()
    seconds = time.process_time() - began
    rate = stats.transitions / seconds
    size = f"{stats.stored:>8,} states{stats.transitions:>9,} transitions"
    print(f"{title:<36}{size}{seconds:>7.2f} s{rate:>8,.0f} a second")
    return rate


def main() -> None:
    processes = int(sys.argv[1]) if len(sys.argv) > 1 else 4
    rate = measure(f"{processes} processes", lambda: proving(processes, reduce=True))
    measure(f"{processes} processes, --no-reduce", lambda: proving(processes, reduce=False))
    measure(f"{processes - 1} processes, two open constants", lambda: synthesising(processes - 1))
    print(f"{'at or above' if rate >= WANTED else 'below'} the target of {WANTED:,}")
    sys.exit(rate < WANTED)


if __name__ == "__main__":
    main()
