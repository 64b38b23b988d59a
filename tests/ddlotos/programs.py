"""Random specifications that nest every operator in every other, random claims about them, and their text.

The header is fixed: gates a and b, a rendezvous channel r, a buffered one q and an open one o. Each process has the
formal gate f and the parameter n.
"""

import re
from collections import namedtuple

from claims import ClaimGenerator, ClaimPrinter

Spec = namedtuple("Spec", "durations system processes")
Scope = namedtuple("Scope", "gates values callable later")
ALWAYS = ((0, None),)
CONDITIONS = [((1, None),), ((0, 2),), ((1, 2),), ((2, 2),), ((0, 1), (3, 4)), ((0, 0), (2, None))]
WEIGHTS = {
    "act": 10,
    "i": 2,
    "out": 3,
    "in": 3,
    "delay": 4,
    "guard": 1,
    "go": 1,
    "create": 1,
    "choice": 4,
    "par": 6,
    "disable": 3,
    "then": 3,
    "hide": 3,
}
JOINTS = {"choice": "[]", "par": "|||", "disable": "[>", "then": ">>"}
HIDE = 5
LEVELS = {"choice": 1, "par": 2, "disable": 3, "then": 4, "hide": HIDE}


class Generator(ClaimGenerator):
    unseen = (("start", "a"), ("start", "b"), ("recv", "r"), ("delete", "l"))

    def __init__(self, random):
        super().__init__(random)
        self.choice = random.choice
        # Each specification favours some operators, so that rare nestings come up.
        self.weights = [(kind, weight * self.choice((1, 1, 1, 0, 4))) for kind, weight in WEIGHTS.items()]
        self.channels = self.choice(("r", "q", "rq", "rqo"))
        self.gates = self.choice(("a", "ab", "ab"))

    def chance(self, percent):
        return self.random.randint(1, 100) > 100 - percent

    def program(self):
        durations = {name: self.choice((0, 0, 1, 2)) for name in ("a", "b", "r", "q", "o", "go", "create")}
        names = self.choice(("", "P", "PQ"))
        processes = {
            name: self.behaviour(self.choice((2, 3, 4, 5)), Scope(self.gates + "f", "n", names[at + 1 :], names))
            for at, name in enumerate(names)
        }
        places = self.choice(("l", "l", "lk", "lk", "ll"))
        system = [
            (where, self.behaviour(self.random.randint(3, 12) // len(places), Scope(self.gates, "", names, names)))
            for where in places
        ]
        if self.chance(40):
            system = [(where, ("hide", ("hide", body, "b", None), "a", None)) for where, body in system]
        self.processes, self.places = tuple(names), set(places)
        return Spec(durations, system, processes)

    def window(self):
        return self.choice((None, None, None, 0, 1, 2, 3))

    def value(self, scope):
        return self.choice((0, 1, *scope.values.replace("t", "")))

    def behaviour(self, size, scope):
        choice, guarded = self.choice, scope._replace(callable=scope.later)
        if size <= 0:
            if scope.callable and self.chance(45):
                return "call", choice(scope.callable), choice(scope.gates), self.value(scope)
            return choice([("stop",), ("exit", self.window()), *[("exit", None)] * 5])
        kind = self.pick(("act", 1), *self.weights)
        share = self.random.randint(0, size)

        def inner(scope=guarded, size=size - 1):
            return self.behaviour(size, scope)

        match kind:
            case "act":
                timed, condition = self.chance(12), choice([ALWAYS] * 18 + CONDITIONS)
                return (
                    kind,
                    self.window(),
                    choice(scope.gates),
                    condition,
                    timed,
                    inner(guarded._replace(values=scope.values + "t" * timed)),
                )
            case "i":
                return kind, self.window(), inner()
            case "out":
                return kind, self.window(), choice(self.channels), self.value(scope), inner()
            case "in":
                return kind, None, choice(self.channels), inner(guarded._replace(values=scope.values + "x"))
            case "delay":
                return kind, (low := choice((0, 1, 1, 2))), low + choice((0, 0, 1, 2)), inner()
            case "guard":
                return kind, (choice(scope.values or (0, 1)), choice(("<=", ">=")), choice((0, 1))), inner(scope)
            case "go" | "create":
                return kind, self.window() if kind == "go" else None, choice("lkm"), inner()
            case "hide":
                return kind, inner(scope), choice(self.gates), choice((None, None, 0, 1))
        sides = (
            inner(scope, min(share, size - 1)),
            inner(guarded if kind == "then" else scope, min(size - share, size - 1)),
        )
        return (
            (kind, *sides, choice(("", "", None, scope.gates[0], scope.gates[-1], scope.gates)))
            if kind == "par"
            else (kind, *sides)
        )

    def excused(self):
        return self.choice([("main",), ("main", *self.processes), self.processes or ("main",)])

    def state(self, timed=False):
        choice = self.choice
        atoms = [("finished",), ("exists", choice(sorted(self.places))), ("len", "q", ">=", choice((1, 2)))]
        atoms += [("count", choice(("main", *self.processes)), choice(("=", ">=")), choice((0, 1, 2, 3)))] * 2
        atoms += [("running", gate) for gate in self.started]
        one, other = (choice((atom, atom, ("not", atom))) for atom in (choice(atoms), choice(atoms)))
        condition = choice((one, ("and", one, other)))
        if timed and self.chance(60):
            return "and", condition, ("time", choice(("<=", ">=", "=")), self.random.randint(0, 6))
        return condition

    def claims(self, seen):
        self.places |= {event[1] for event in seen if event[0] == "create"}
        self.started = sorted({event[1] for event in seen if event[0] == "start"})
        return [
            *super().claims(seen),
            ("deadlock", ()),
            ("reachable", ("event", self.unusual(), None)),
            ("reachable", ("event", self.event(seen), ("time", "=", self.random.randint(0, 5)))),
        ]


class Printer(ClaimPrinter):
    def program(self, spec):
        header = ", ".join(f"{name}:{self.time(duration)}" for name, duration in spec.durations.items())
        located = [f"{where}({self.behaviour(body)})" for where, body in spec.system]
        system = "\n  | ".join(reversed(located) if self.mirrored else located)
        where = "".join(
            f"  process {name}[f](n) := {self.behaviour(body)} endproc\n" for name, body in spec.processes.items()
        )
        head = f"specification S [{header}]\n  buffered q\n  open o = (0, 1)\n"
        text = f"{head}behaviour\n  {system}\n{where and 'where'}\n{where}endspec\n"
        return re.sub(r"\b[fntux]\b", rf"\g<0>{self.suffix}", text)

    def time(self, time):
        return str(time) if self.scale == 1 else super().time(time)

    def behaviour(self, source, loosest=HIDE, last=True):
        """With as few brackets as will do. `last` says that nothing follows which a `hide` could take in."""
        level, text, time = LEVELS.get(source[0], 0), self.behaviour, self.time
        if level > loosest and not (level == HIDE and last):
            return f"({text(source)})"
        if source[0] in JOINTS:
            gates = source[3] if source[0] == "par" else ""
            joint = "||" if gates is None else f"|[{', '.join(gates)}]|" if gates else JOINTS[source[0]]
            left, right = source[2:0:-1] if self.mirrored and source[0] in ("par", "choice") else source[1:3]
            return f"{text(left, level, False)} {joint} {text(right, level - 1, last)}"
        within = f"{{{time(source[1])}}}" if source[1:] and isinstance(source[1], int) else ""

        def onward(then):
            return text(then, 0, last)

        match source:
            case "act", _, gate, condition, timed, then:
                return f"{gate}{self.when(condition, timed)}{within}; {onward(then)}"
            case "i", _, then:
                return f"i{within}; {onward(then)}"
            case "out", _, channel, value, then:
                return f"{channel}!{value}{within}" + ("" if then == ("exit", None) else f"; {onward(then)}")
            case "in", _, channel, then:
                return f"{channel}?x" + ("" if then == ("exit", None) else f"{';' * (len(then) % 2)} {onward(then)}")
            case "delay", low, high, then:
                return f"delay({time(low)}{'' if low == high else f', {time(high)}'}) {onward(then)}"
            case "guard", (name, relation, bound), then:
                return f"[{name} {relation} {time(bound) if name == 't' else bound}] -> {onward(then)}"
            case "go" | "create" as word, _, target, body:
                return f"{word}({target}, {text(body)}){within}"
            case "hide", body, gate, duration:
                return f"hide {gate}{'' if duration is None else f':{time(duration)}'} in {text(body)}"
            case "call", name, gate, value:
                return f"{name}[{gate}]({value})"
        return source[0] + within

    def when(self, condition, timed):
        clock = "t" if timed else "u"
        if condition == ALWAYS:
            return f"@{clock}" * timed
        stretches = [
            f"{clock} >= {self.time(low)}" + ("" if high is None else f" and {clock} <= {self.time(high)}")
            for low, high in condition
        ]
        return f"@{clock}[{' or '.join(stretches)}]"
