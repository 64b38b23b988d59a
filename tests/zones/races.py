"""Compares verdicts with and without order reduction: `python -m zones.races FIRST END`, in `tests/`.

The programs are threads that act at the same instants, on channels that few of them know and that they pass around.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

from eager import eager_threads

import kcheck

PROPERTIES = (
    "deadlock-free",
    "timelock-free",
    "reachable finished",
    "eventually finished within 1",
    "reachable print(0)",
    "reachable print(1) when not finished",
    "print(2) precedes print(1)",
    "print(_) leadsto finished",
    "reachable len(c2) = 2",
    "never timeout(main)",
)


class Races(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.names = (f"v{number}" for number in range(10**6))

    def program(self):
        channels = ["c0", "c1", "c2", "c3", "c4"]
        threads = [self.thread(self.randint(2, 4), self.sample(channels, self.randint(1, 2))) for _ in range(4)]
        body = f"par {{ {', '.join(threads)} }}"
        if self.random() < 0.2:
            body = f"seq {{ {body}, {self.thread(2, self.sample(channels, 1))} }}"
        head = "  sync channel c0, c1, hand in\n  channel c2, c3, c4, post in\n  let box = c4 in\n"
        return f"main\n{head}    seq {{ if false then timeout nil after 9 -> print 9, {body} }}\n"

    def thread(self, steps, known):
        if steps <= 0:
            return self.choice(["nil", "done", f"print {self.randrange(3)}"])
        new, rest = next(self.names), steps - 1
        kinds = [
            (8, lambda: self.exchange(rest, known)),
            (2, lambda: f"select {self.exchange(rest, known)} | {self.exchange(rest - 1, known)}"),
            (2, lambda: f"wait {self.choice(['0', '1', 'between(0, 1)'])} -> {self.thread(rest, known)}"),
            (2, lambda: f"timeout {self.thread(rest, known)} after {self.randrange(2)} -> {self.thread(0, known)}"),
            (1, lambda: f"do {self.thread(rest, known)} interrupt {{ {self.exchange(0, known)} }}"),
            (2, lambda: f"send {self.choice(known)} to {self.choice(['hand', 'post'])} -> {self.thread(rest, known)}"),
            (2, lambda: f"receive {new} from {self.choice(['hand', 'post'])} -> {{ {self.exchange(rest, [new])} }}"),
            (1, lambda: f"box := {self.choice(known)} -> {self.thread(rest, known)}"),
            (1, lambda: f"let {new} = box in {{ {self.exchange(rest, [new])} }}"),
        ]
        return f"{{ {self.choices([text for _, text in kinds], [weight for weight, _ in kinds])[0]()} }}"

    def exchange(self, rest, known):
        channel, new = self.choice(known), next(self.names)
        if self.random() < 0.55:
            return f"send {self.randrange(2)} to {channel} -> {self.thread(rest, known)}"
        then = f"if {new} = 0 then {self.thread(rest, known)} else {self.thread(0, known)}"
        return f"receive {new} from {channel} -> {{ {then} }}"


def compare(seeds):
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder, eager_threads():
        for seed in seeds:
            (path := Path(folder, "races.klt")).write_text(Races(seed).program())
            model = kcheck.load(path)
            for prop in random.Random(seed).sample(PROPERTIES, 4):
                plain = kcheck.verify(model, prop, kcheck.Options(reduce=False))
                reduced = kcheck.verify(model, prop, kcheck.Options(jobs=1 + seed % 2))
                assert reduced.verdict == plain.verdict, f"seed {seed}: {prop}\n{model.source.text}"
                tally.update([plain.verdict, *["smaller"] * (reduced.stats.stored < plain.stats.stored)])
    return tally


if __name__ == "__main__":
    print(dict(compare(range(*map(int, sys.argv[1:])))))
