"""Looks for wrong verdicts on random programs. `python -m kiltera.hunt FIRST LAST`, in `tests/`, tries many seeds."""

import math
import random
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

from judge import Judge, TooLarge
from kiltera.programs import CHANNELS, Generator, Printer
from kiltera.reference import Interpreter

import kcheck

VARIATIONS = {
    "unreduced": (Printer(), {"reduce": False}),
    "two jobs": (Printer(), {"jobs": 2}),
    "certified": (Printer(), {"certify": True, "timeout": 5}),
    "z3": (Printer(), {"engine": "z3", "timeout": 5}),
    "bmc": (Printer(), {"engine": "bmc", "depth": 4, "timeout": 5}),
    "scaled down": (Printer(scale=Fraction(3, 7)), {}),
    "scaled up": (Printer(scale=Fraction(2**31 + 1)), {}),
    "mirrored and renamed": (Printer(mirrored=True, suffix="_é"), {}),
}


class Case:
    """Raises `TooLarge` if the reference interpreter cannot cover the program."""

    def __init__(self, source, folder, claims=None):
        generator = Generator(source)
        self.program, self.folder = generator.program(), folder
        self.judge = Judge(Interpreter(self.program, 2), 2, most_states=600)
        named = [event for event in self.judge.events if event[1] in (*CHANNELS, "e", "", "P", "Q", "main")]
        self.claims = generator.claims(sorted(named))
        self.claims = source.sample(self.claims, claims) if claims else self.claims
        self.verdicts = Counter()

    def model(self, printer):
        path = self.folder / "model.klt"
        path.write_text(printer.program(self.program), encoding="utf-8")
        return kcheck.load(path)

    def faults(self, variation=None):
        printer, options = VARIATIONS[variation] if variation else (Printer(), {})
        model = self.model(printer)
        for claim in self.claims:
            result = kcheck.verify(model, printer.claim(claim), kcheck.Options(**options))
            self.verdicts[result.verdict] += 1
            if result.verdict == "unknown" and (variation == "bmc" or result.reason == "timeout"):
                continue
            if not any(self.agrees(judge, claim, result, printer.scale) for judge in self.judges()):
                said = f"{result.verdict} {result.reason} {result.latency}"
                yield f"{variation}: {said}: {result.property}\n{model.source.text}"
            elif result.latency and result.verdict == "holds" and variation is None:
                yield from self.loose_ends(model, claim, result.latency.max)

    def judges(self):
        """A few runs need moments that lie between the halves."""
        yield self.judge
        yield Judge(Interpreter(self.program, 4), 4, most_states=200_000)

    def agrees(self, judge, claim, result, scale):
        if result.verdict != ("holds" if judge.holds(claim) else "violated"):
            return False
        if claim[0] == "leadsto" and result.verdict == "holds":
            return (judge.delays(*claim[1:3])[1] < 0) == any(warning.code == "vacuous" for warning in result.warnings)
        if not result.latency or judge.failed is not None:
            return True
        ends = (result.latency.min, result.latency.min_attained), (result.latency.max, result.latency.max_attained)
        return all(
            expected == math.inf if found is None else abs(expected - found / scale) <= (0 if attained else 1)
            for expected, (found, attained) in zip(judge.delays(*claim[1:]), ends, strict=True)
        )

    def loose_ends(self, model, claim, worst):
        """The worst case is a limit that holds, and just below it is one that does not."""
        for limit, verdict in ((worst, "holds"), (worst - Fraction(1, 1000), "violated")):
            text = Printer().claim(("leadsto", *claim[1:], limit))
            if limit >= 0 and kcheck.verify(model, text).verdict != verdict:
                yield f"not {verdict}: {text}\n{model.source.text}"


MIX = [*VARIATIONS, *[name for name, (_, options) in VARIATIONS.items() if "timeout" not in options] * 5]
"""Z3 is slow, and gets fewer turns."""


def hunt(seeds, variations):
    totals = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            try:
                case = Case(random.Random(seed), Path(folder), claims=3)
                faults = [*case.faults(), *case.faults(variations[seed % len(variations)])]
            except TooLarge:
                continue
            except Exception as error:
                faults = [f"{error!r}\n{Printer().program(case.program)}"]
            totals.update(case.verdicts, programs=1, faults=len(faults))
            for fault in faults[:1]:
                print(f"seed {seed}: {fault}", flush=True)
    print(dict(totals))
    return totals["faults"]


if __name__ == "__main__":
    sys.exit(bool(hunt(range(int(sys.argv[1]), int(sys.argv[2])), sys.argv[3:] or MIX)))
