"""Seeded specifications that nest every operator in every other, and properties of them.

The header is fixed: gates a and b, a rendezvous channel r, a buffered one q and an open one o. Each process has the
formal gate f and the parameter n.
"""

import random
from collections import namedtuple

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


class Generator:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        # Each specification favours some operators, so that rare nestings come up.
        self.weights = {kind: weight * self.pick((0, 1, 1, 1, 4)) + 0.01 for kind, weight in WEIGHTS.items()}
        self.channels = self.pick(("r", "q", "rq", "rqo"))
        self.gates = self.pick(("a", "ab", "ab"))

    def spec(self):
        durations = {name: self.pick((0, 0, 1, 2)) for name in ("a", "b", "r", "q", "o", "go", "create")}
        names = self.pick(("", "P", "PQ"))
        processes = {
            name: self.behaviour(self.pick((2, 3, 4, 5)), Scope(self.gates + "f", "n", names[at + 1 :], names))
            for at, name in enumerate(names)
        }
        places = self.pick(("l", "l", "lk", "lk", "ll"))
        system = [
            (where, self.behaviour(self.random.randint(3, 12) // len(places), Scope(self.gates, "", names, names)))
            for where in places
        ]
        if self.random.random() < 0.4:
            system = [(where, ("hide", ("hide", body, "b", None), "a", None)) for where, body in system]
        return Spec(durations, system, processes)

    def window(self):
        return self.pick((None, None, None, 0, 1, 2, 3))

    def value(self, scope):
        return self.pick((0, 1, *scope.values.replace("t", "")))

    def behaviour(self, size, scope):
        pick, guarded = self.pick, scope._replace(callable=scope.later)
        if size <= 0:
            if scope.callable and self.random.random() < 0.45:
                return "call", pick(scope.callable), pick(scope.gates), self.value(scope)
            return pick([("stop",), ("exit", self.window()), *[("exit", None)] * 5])
        (kind,) = self.random.choices(list(self.weights), list(self.weights.values()))
        share = self.random.randint(0, size)

        def inner(scope=guarded, size=size - 1):
            return self.behaviour(size, scope)

        match kind:
            case "act":
                timed, condition = self.random.random() < 0.12, pick([ALWAYS] * 18 + CONDITIONS)
                return (
                    kind,
                    self.window(),
                    pick(scope.gates),
                    condition,
                    timed,
                    inner(guarded._replace(values=scope.values + "t" * timed)),
                )
            case "i":
                return kind, self.window(), inner()
            case "out":
                return kind, self.window(), pick(self.channels), self.value(scope), inner()
            case "in":
                return kind, None, pick(self.channels), inner(guarded._replace(values=scope.values + "x"))
            case "delay":
                return kind, (low := pick((0, 1, 1, 2))), low + pick((0, 0, 1, 2)), inner()
            case "guard":
                return kind, (pick(scope.values or (0, 1)), pick(("<=", ">=")), pick((0, 1))), inner(scope)
            case "go" | "create":
                return kind, self.window() if kind == "go" else None, pick("lkm"), inner()
            case "hide":
                return kind, inner(scope), pick(self.gates), pick((None, None, 0, 1))
        sides = (
            inner(scope, min(share, size - 1)),
            inner(guarded if kind == "then" else scope, min(size - share, size - 1)),
        )
        return (
            (kind, *sides, pick(("", "", None, scope.gates[0], scope.gates[-1], scope.gates)))
            if kind == "par"
            else (kind, *sides)
        )

    def condition(self, spec, events, timed):
        pick, names = (
            self.pick,
            sorted({where for where, _ in spec.system} | {e[1] for e in events if e[0] == "create"}),
        )
        gates = sorted({event[1] for event in events if event[0] == "start"})
        atoms = [("finished",), ("exists", pick(names)), ("len", "q", ">=", pick((1, 2)))]
        atoms += [("count", pick(("main", *spec.processes)), pick(("=", ">=")), pick((0, 1, 2, 3)))] * 2
        atoms += [("running", gate) for gate in gates]
        one, other = (pick((atom, atom, ("not", atom))) for atom in (pick(atoms), pick(atoms)))
        condition = pick((one, ("and", one, other)))
        return ("and", condition, ("time", pick(("<=", ">=", "=")), self.random.randint(0, 6))) if timed else condition

    def claims(self, spec, events):
        pick, always = self.pick, ("time", ">=", 0)
        patterns = [event[: pick((2, 3))] for event in events] or [("delete", "l")]
        never = [
            pattern
            for pattern in (("start", "a"), ("start", "b"), ("recv", "r"), ("delete", "l"))
            if pattern not in events
        ]
        yield "deadlock_free", ()
        yield "deadlock_free", pick([("main",), ("main", *spec.processes), tuple(spec.processes) or ("main",)])
        yield ("timelock_free",)
        yield "reachable", None, self.condition(spec, events, False)
        yield "reachable", None, self.condition(spec, events, True)
        yield "reachable", pick(never or patterns), always
        yield "reachable", pick(patterns), self.condition(spec, events, pick((False, True)))
        yield "reachable", pick(patterns), ("time", "=", self.random.randint(0, 5))
        yield "precedes", pick(patterns), pick(patterns)
        yield "separated", pick(patterns), pick((1, 2, 3))
        yield "leadsto", pick(patterns), pick(patterns), None, self.random.randint(0, 4)
        yield "leadsto", None, pick(patterns), None, self.random.randint(0, 5)
        yield "leadsto", pick((None, *patterns)), None, self.condition(spec, events, False), self.random.randint(0, 5)


def behaviour_text(source, loosest=HIDE, last=True):
    """With as few brackets as will do. `last` says that nothing follows which a `hide` could take in."""
    level = LEVELS.get(source[0], 0)
    if level > loosest and not (level == HIDE and last):
        return f"({behaviour_text(source)})"
    if source[0] in JOINTS:
        gates = source[3] if source[0] == "par" else ""
        joint = "||" if gates is None else f"|[{', '.join(gates)}]|" if gates else JOINTS[source[0]]
        return f"{behaviour_text(source[1], level, False)} {joint} {behaviour_text(source[2], level - 1, last)}"
    within = "" if source[1:2] in ((), (None,)) else f"{{{source[1]}}}"

    def onward(then):
        return behaviour_text(then, 0, last)

    match source:
        case "act", _, gate, condition, timed, then:
            clock = "t" if timed else "u"
            ends = [(f"{clock} >= {low}", "" if high is None else f" and {clock} <= {high}") for low, high in condition]
            when = f"@{clock}" * timed if condition == ALWAYS else f"@{clock}[{' or '.join(map(''.join, ends))}]"
            return f"{gate}{when}{within}; {onward(then)}"
        case "i", _, then:
            return f"i{within}; {onward(then)}"
        case "out", _, channel, value, then:
            return f"{channel}!{value}{within}" + ("" if then == ("exit", None) else f"; {onward(then)}")
        case "in", _, channel, then:
            return f"{channel}?x" + ("" if then == ("exit", None) else f"{';' * (len(then) % 2)} {onward(then)}")
        case "delay", low, high, then:
            return f"delay({low if low == high else f'{low}, {high}'}) {onward(then)}"
        case "guard", condition, then:
            return f"[{' '.join(map(str, condition))}] -> {onward(then)}"
        case "go" | "create" as word, _, target, body:
            return f"{word}({target}, {behaviour_text(body)}){within}"
        case "hide", body, gate, duration:
            return f"hide {gate}{'' if duration is None else f':{duration}'} in {behaviour_text(body)}"
        case "call", name, gate, value:
            return f"{name}[{gate}]({value})"
    return source[0] + within


def spec_text(spec):
    header = ", ".join(f"{name}:{duration}" for name, duration in spec.durations.items())
    system = "\n  | ".join(f"{where}({behaviour_text(body)})" for where, body in spec.system)
    where = "".join(
        f"  process {name}[f](n) := {behaviour_text(body)} endproc\n" for name, body in spec.processes.items()
    )
    head = f"specification S [{header}]\n  buffered q\n  open o = (0, 1)\n"
    return f"{head}behaviour\n  {system}\n{where and 'where'}\n{where}endspec\n"


def _event(pattern):
    return f"{pattern[0]}({', '.join(map(str, pattern[1:]))})"


def _condition(condition):
    match condition:
        case "and", left, right:
            return f"({_condition(left)} and {_condition(right)})"
        case "not", inner:
            return f"not ({_condition(inner)})"
        case "count" | "len", _, relation, bound:
            return f"{_event(condition[:2])} {relation} {bound}"
        case "running" | "exists", _:
            return _event(condition)
    return " ".join(map(str, condition))


def claim_text(claim):
    match claim:
        case "deadlock_free", excused:
            return "deadlock-free" + (f" except {', '.join(excused)}" if excused else "")
        case "reachable", pattern, condition:
            return f"reachable {f'{_event(pattern)} when ' if pattern else ''}{_condition(condition)}"
        case "precedes", earlier, later:
            return f"{_event(earlier)} precedes {_event(later)}"
        case "separated", pattern, gap:
            return f"{_event(pattern)} separated by {gap}"
        case "leadsto", trigger, pattern, condition, within:
            response = _event(pattern) if pattern else _condition(condition)
            return f"{f'{_event(trigger)} leadsto' if trigger else 'eventually'} {response} within {within}"
    return "timelock-free"
