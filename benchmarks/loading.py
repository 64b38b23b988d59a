"""Whether a text ten times as long loads in about ten times the time, in every language and for each way to be long.

The exit status is 1 if a ratio of CPU times is above 20.

    python benchmarks/loading.py [LENGTH] [FORM...]
"""

import gc
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import kcheck

WORST_RATIO = 20


def each(count: int, text: str, between: str = "\n") -> str:
    """The text for 0, 1, …, with the number in place of `<n>` and the next one in place of `<m>`."""
    return between.join(text.replace("<n>", str(n)).replace("<m>", str(n + 1)) for n in range(count))


def lotos(behaviour: str) -> str:
    return f"specification Long [a] behaviour\n{behaviour}\nendspec"


def xta(declarations: str, locations: str = "", edges: str = "s0 -> s0 {}") -> str:
    return f"clock x;\n{declarations}\nprocess P() {{ state s0{locations}; init s0; trans {edges}; }}\nsystem P;"


def xml(count: int) -> str:
    edge = '<transition><source ref="s<n>"/><target ref="s<m>"/><label kind="guard">x &gt; 1</label></transition>'
    locations = each(count + 1, '<location id="s<n>"/>')
    template = f'<template><name>P</name>{locations}<init ref="s0"/>{each(count, edge)}</template>'
    return f"<nta><declaration>clock x;</declaration>{template}<system>system P;</system></nta>"


FORMS: dict[str, Callable[[int], str]] = {
    "actions.klt": lambda n: "main channel c in\n" + each(n, "  receive x<n> from c ->") + " done",
    "definitions.klt": lambda n: each(n, "process P<n>[]: wait 1 -> P<m>[]") + f"\nprocess P{n}[]: done\nmain P0[]",
    "constants.klt": lambda n: each(n, "const C<n> = C<m> + 1") + f"\nconst C{n} = 0\nmain done",
    "threads.klt": lambda n: "main\n  par\n" + each(n, "    print <n>"),
    "actions.lotos": lambda n: lotos(each(n, "a;") + " exit"),
    "definitions.lotos": lambda n: lotos(f"P0 where {each(n, 'process P<n> := a; P<m> endproc')} P{n} := exit"),
    "threads.lotos": lambda n: lotos(each(n, "a; exit", " |||\n")),
    "actions.tdpi": lambda n: "system k[[" + each(n, "c?(x<n>).") + "stop]]",
    "definitions.tdpi": lambda n: each(n, "def P<n> = c!<1>.P<m>") + f"\ndef P{n} = stop\nsystem k[[P0]]",
    "threads.tdpi": lambda n: "system " + each(n, "k<n>[[c!<1>]]", " |\n"),
    "actions.vpspa": lambda n: "system " + each(n, "c?(x<n>);") + " stop",
    "definitions.vpspa": lambda n: each(n, "P<n> := exp(1); P<m>") + f"\nP{n} := stop\nsystem P0",
    "threads.vpspa": lambda n: "system " + each(n, "c!(<n>)", " ||\n"),
    "edges.tck": lambda n: (
        "system:long\nevent:e\nclock:1:x\nprocess:P\nlocation:P:s0{initial:}\n"
        + each(n, "location:P:s<m>\nedge:P:s<n>:s<m>:e{provided: x > 1}")
    ),
    "edges.xta": lambda n: xta("", each(n, ", s<m>"), each(n, "s<n> -> s<m> { guard x > 1; }", ",\n")),
    "declarations.xta": lambda n: xta(each(n, "int v<n>;")),
    "edges.xml": xml,
    "lines.props": lambda n: each(n, "always x <= <n>"),
    "lines.q": lambda n: each(n, "A[] x <= <n>"),
}


def seconds(path: Path, length: int) -> float:
    path.write_text(FORMS[path.name](length))
    host = path.with_name("host.xta")
    host.write_text(xta(""))
    model = kcheck.load(host)
    gc.collect()
    began = time.process_time()
    if path.suffix in (".props", ".q"):
        kcheck.read_properties(model, path)
    else:
        kcheck.load(path)
    return time.process_time() - began


def main() -> int:
    length, ratios = int(sys.argv[1]) if sys.argv[1:] else 1_000, []
    gc.set_threshold(200_000)  # As the command line does.
    print(f"{'form':20}{length:>10,}{10 * length:>10,}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or FORMS:
            _, short, long = (seconds(Path(folder, name), count) for count in (2, length, 10 * length))
            ratios.append(long / short)
            print(f"{name:20}{short:8.2f} s{long:8.2f} s{ratios[-1]:8.1f}", flush=True)
    return int(max(ratios) > WORST_RATIO)


if __name__ == "__main__":
    sys.exit(main())
