"""How fast `estimate` simulates an M/M/1/K queue: against the same queue in SimPy, and on two workers against one.

    python benchmarks/estimate_rate.py

An event is an arrival or a departure, for both tools. kcheck is timed as a whole process, and SimPy without its
start-up. The second ratio needs two idle cores. The exit status is 1 if a ratio misses its target.
"""

import argparse
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Generator
from pathlib import Path
from typing import Any

import simpy

MODEL = Path(__file__).parent.parent / "examples" / "queue.vpspa"
LAMBDA, MU, K = 1.0, 1.25, 5
HORIZON = 10_000
AGAINST_SIMPY, TWO_WORKERS = 1.0, 1.7


def simpy_events(seed: int) -> int:
    chance, world = random.Random(seed), simpy.Environment()
    server = simpy.Resource(world)
    events = present = 0

    def job() -> Generator[Any, None, None]:
        nonlocal events, present
        with server.request() as turn:
            yield turn
            yield world.timeout(chance.expovariate(MU))
        events, present = events + 1, present - 1

    def source() -> Generator[Any, None, None]:
        nonlocal events, present
        while True:
            yield world.timeout(chance.expovariate(LAMBDA))
            events += 1
            if present < K:
                present += 1
                world.process(job())

    world.process(source())
    world.run(until=HORIZON)
    return events


def kcheck_run(runs: int, jobs: int) -> tuple[float, float, float]:
    """The events, the seconds on the wall, and the main process's seconds of CPU."""
    command = [sys.executable, "-m", "kcheck", "estimate", str(MODEL), "--format", "json", "--seed", "1"]
    command += ["--measure", "rate send(accepted) or send(lost) or send(served)"]
    command += ["--horizon", str(HORIZON), "--runs", str(runs), "--jobs", str(jobs)]
    command += ["--set", f"LAMBDA={LAMBDA}", "--set", f"MU={MU}", "--set", f"K={K}"]
    started, before = time.perf_counter(), os.times()
    (result,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["results"]
    wall, after = time.perf_counter() - started, os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return result["mean"] * HORIZON * runs, wall, cpu


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=1024, help="of kcheck; SimPy makes a fiftieth as many")
    runs = parser.parse_args().runs
    started = time.process_time()
    theirs = sum(map(simpy_events, range(max(runs // 50, 1)))) / (time.process_time() - started)
    events, alone, cpu = kcheck_run(runs, jobs=1)
    _, together, _ = kcheck_run(runs, jobs=2)
    speed, gain = events / cpu / theirs, alone / together
    print(f"SimPy                {theirs:12,.0f} events a CPU second")
    print(f"kcheck, one worker   {events / cpu:12,.0f} events a CPU second   {speed:.1f} times SimPy")
    print(f"kcheck, one worker   {events / alone:12,.0f} events a second")
    print(f"kcheck, two workers  {events / together:12,.0f} events a second       {gain:.2f} times one")
    return 0 if speed >= AGAINST_SIMPY and gain >= TWO_WORKERS else 1


if __name__ == "__main__":
    sys.exit(main())
