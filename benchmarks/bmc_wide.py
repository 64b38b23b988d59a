"""A shallow fault in a wide model: bounded search finds it, and the kernel, with all its reductions, gets a minute.

Forty sensors with different periods report to one supervisor. The fault is twelve steps deep.

    python benchmarks/bmc_wide.py [SECONDS]
"""

import sys
import time
from pathlib import Path
from typing import Literal

import kcheck

MODEL = Path(__file__).parent / "models" / "sensors.klt"
PROPERTY = 'never print("maintenance")'
MEGABYTES = 4_000


def attempt(engine: Literal["bmc", "zones"], seconds: float) -> bool:
    began = time.process_time()
    options = kcheck.Options(engine=engine, timeout=seconds, max_memory=MEGABYTES)
    result = kcheck.verify(kcheck.load(MODEL), PROPERTY, options)
    found = f"a run of {len(result.trace.steps)} steps" if result.trace else f"{result.stats.stored:,} states stored"
    print(f"{engine:<6}{result.verdict} ({result.reason}) after {time.process_time() - began:.1f} s of CPU: {found}")
    return result.verdict == "violated"


def main() -> None:
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    bounded, kernel = attempt("bmc", seconds), attempt("zones", seconds)
    sys.exit(not bounded or kernel)


if __name__ == "__main__":
    main()
