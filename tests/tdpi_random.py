"""Seeded random tDπ systems, their text, and properties with the answers of the direct interpreter."""

from tdpi_oracle import ERROR, Prefix, System, reach

STOP = ("stop",)
PLACES = ("k", "l")
OWNERS = ("main", "A", "B")
DATA = ("res", (("r", "int"), ("w", "int")), None)


class Generator:
    """`a` and `b` mostly carry numbers, `c` channels, and `d` located channels. `sloppy` is how often they do not."""

    def __init__(self, dice, typed, sloppy=0.03):
        self.dice, self.typed, self.sloppy = dice, typed, sloppy
        self.channels = dice.choice(["a", "aaab", "aacc", "aadd", "aaaaabbccd"])
        self.places = dice.choice(["k", "kkkl"])

    def chance(self, share):
        return self.dice.random() < share

    def system(self):
        definitions = {owner: self.guarded(owner, 2, {}) for owner in OWNERS[1:]}
        sites = tuple(
            (self.dice.choice(self.places), self.process("main", 3, {}, top=True), self.rights())
            for _ in range(self.dice.randint(2, 5))
        )
        return System(definitions, sites, self.chance(0.45))

    def rights(self):
        if not self.typed or self.chance(0.25):
            return None
        return tuple((place, self.locality()) for place in PLACES if place == "k" or self.chance(0.6))

    def locality(self):
        channels = tuple((name, self.resource(name)) for name in "abcd" if self.chance(0.8))
        if self.chance(0.1):
            channels = channels[:1] if self.chance(0.6) else ()
        return "loc", channels, not self.chance(2 * self.sloppy), not self.chance(8 * self.sloppy)

    def carried(self, name):
        if name == "c":
            return "res", self.dice.choice([DATA[1], DATA[1], DATA[1][:1], DATA[1][1:]]), self.life()
        if name == "d":
            return "at", ("res", DATA[1], self.life()), ("loc", (), not self.chance(self.sloppy), False)
        return "bool" if self.chance(self.sloppy) else "int"

    def resource(self, name):
        modes = [mode for mode in (self.dice.choice(["r", "r", "ro"]), "w") if not self.chance(self.sloppy)]
        return "res", tuple((mode, self.carried(name)) for mode in modes), self.life()

    def life(self):
        return self.dice.randint(1, 5) if self.chance(0.35) else None

    def process(self, owner, depth, scope, top=False):
        roll = self.dice.random()
        if depth <= 0 or (roll < 0.2 and not top):
            return ("call", self.dice.choice(OWNERS[1:])) if self.chance(0.3) else STOP
        if roll < 0.28:
            return "call", self.dice.choice(OWNERS[1:])
        if roll < 0.42 and owner == "main":
            return "par", self.process(owner, depth - 1, scope, top), self.process(owner, depth - 1, scope, top)
        if roll < 0.5 and owner == "main":
            return "rep", self.replicated(owner, scope)
        if roll < 0.58:
            name, inner = f"n{depth}", scope | {f"n{depth}": "channel"}
            return "new", name, ("res", DATA[1], self.life()), self.process(owner, depth - 1, inner, True), owner
        return self.guarded(owner, depth, scope)

    def replicated(self, owner, scope):
        kind = self.dice.choice(["in", "in", "out"])
        if self.chance(0.2):
            return "new", "m", DATA, self.prefix(owner, 2, scope | {"m": "channel"}, kind), owner
        parts = [self.prefix(owner, 1, scope, kind) for _ in range(2)]
        return (self.dice.choice(["par", "sum"]), *parts) if self.chance(0.3) else parts[0]

    def guarded(self, owner, depth, scope):
        if self.chance(0.2):
            return "sum", self.prefix(owner, depth - 1, scope), self.prefix(owner, depth - 1, scope)
        return self.prefix(owner, depth, scope)

    def pick(self, scope, sort, *others):
        if scope and self.chance(self.sloppy):
            return self.dice.choice(list(scope))
        return self.dice.choice([name for name in scope if scope[name] == sort] * 4 + list(others))

    def prefix(self, owner, depth, scope, kind=None):
        kind = kind or self.dice.choice(["in", "out"] * 4 + ["go"])
        otherwise = self.process(owner, depth - 1, scope) if self.chance(0.5) else STOP
        if kind == "go":
            place = self.pick(scope, "place", "k", *PLACES)
            return Prefix(kind, owner, place, None, None, None, self.process(owner, depth - 1, scope), otherwise)
        channel, timer = (
            self.pick(scope, "channel", *self.channels),
            self.dice.choice([None, None, None, 1, 2, 3, 3, 4, 5, 7]),
        )
        if kind == "out":
            name = self.pick(scope, "channel", "a", "b")
            number = "true" if self.chance(self.sloppy) else self.pick(scope, "number", 0, 1)
            value = {"c": name, "d": (name, self.pick(scope, "place", *PLACES))}.get(channel, number)
            return Prefix(kind, owner, channel, timer, value, None, self.process(owner, depth - 1, scope), otherwise)
        sorts = {"c": ["channel"], "d": ["channel", "place"]}.get(channel, ["number"])
        bound = {f"{sort[0]}{depth}": sort for sort in sorts}
        type_ = self.carried(channel) if self.chance(0.3 if len(channel) > 1 or channel in "ab" else 0.1) else None
        return Prefix(
            kind, owner, channel, timer, tuple(bound), type_, self.process(owner, depth - 1, scope | bound), otherwise
        )


def text_of(system):
    lines = [f"def {name} = {process_text(body)}" for name, body in system.definitions.items()]
    sites = [
        f"{place}[[ {process_text(process)} ]]" + (f" with {{ {entries_text(rights)} }}" if rights else "")
        for place, process, rights in system.sites
    ]
    # The last definition makes every name known to properties.
    lines += ["system " + "\n  | ".join(sites), "def Names = go k.go l.a!<>.b!<>.c!<>.d!<>"]
    return "\n".join(lines + ["coordinator lowest-timer"] * system.lowest_timer) + "\n"


def entries_text(entries, *more):
    return ", ".join([*(f"{name}: {type_text(each)}" for name, each in entries), *more])


def type_text(type_):
    if isinstance(type_, str):
        return type_
    if type_[0] == "at":
        return f"{type_text(type_[1])}@{type_text(type_[2])}"
    if type_[0] == "loc":
        return "loc{" + entries_text(type_[1], *["go"] * type_[2], *["new"] * type_[3]) + "}"
    return "res{" + ", ".join(f"{mode}<{type_text(t)}>" for mode, t in type_[1]) + "}" + timer_text(type_[2])


def timer_text(timer):
    return f"^{timer}" if timer else ""


def process_text(process):
    if isinstance(process, Prefix):
        head = f"{process.subject}{timer_text(process.timer)}"
        if process.kind == "in":
            head += "?(" + "@".join(process.datum) + (f": {type_text(process.type)}" if process.type else "") + ")"
        elif process.kind == "out":
            head += f"!<{'@'.join(process.datum) if isinstance(process.datum, tuple) else process.datum}>"
        return (
            f"{'go ' * (process.kind == 'go')}{head}.({process_text(process.then)}, {process_text(process.otherwise)})"
        )
    if process[0] == "new":
        return f"(new {process[1]}: {type_text(process[2])} in {process_text(process[3])})"
    if process[0] in ("par", "sum"):
        return "(" + (" | " if process[0] == "par" else " + ").join(map(process_text, process[1:])) + ")"
    return f"*{process_text(process[1])}" if process[0] == "rep" else process[-1]


def claims(dice, run):
    """Properties, each with whether it holds."""
    graph = run.graph
    sound = not any(target == ERROR for edges in graph.values() for _, _, target in edges)
    happen = sorted(
        {
            (*e[:2], e[2] if isinstance(e[2], int) else None)
            for es in graph.values()
            for events, _, _ in es
            for e in events
            if e[1] not in ("n1", "n2", "n3", "m") and (e[0] == "timeout" or (e[1] in PLACES) == (e[0] == "go"))
        },
        key=repr,
    )
    usual = [
        ("send", "a", 1),
        ("recv", "b", None),
        ("timeout", "A", None),
        ("timeout", "main", None),
        ("go", "l", None),
    ]
    one, other = (dice.choice(happen * 3 + usual) for _ in range(2))
    limit, counts = dice.randint(0, 5), {owner: dice.randint(0, 2) for owner in dice.sample(OWNERS, 2)}

    def timed(node):
        return [(target, node[1] + bool(tick)) for _, tick, target in graph[node[0]] if node[1] + bool(tick) <= limit]

    def late(starts):
        """Whether the response can stay away for longer than the limit."""
        quiet = {state: [edge for edge in edges if not occurs(other, edge[0])] for state, edges in graph.items()}
        nodes = reach(
            [(state, 0) for state in starts],
            lambda n: [(t, n[1] + bool(k)) for _, k, t in quiet[n[0]] if n[1] <= limit],
        )
        return any(time > limit for _, time in nodes)

    at_limit = [state for state, time in reach([(run.start, 0)], timed) if time == limit and state != ERROR]
    states = [state for state in graph if state != ERROR]
    triggered = [
        target
        for edges in graph.values()
        for events, _, target in edges
        for position, event in enumerate(events)
        if occurs(one, [event]) and not occurs(other, events[position + 1 :])
    ]
    stuck = any(
        graph[state] == [((), "tick", state)] and not is_finished(state) and all(t.kind != "done" for t in state[0])
        for state in states
    )
    census = " and ".join(f"count({owner}) = {number}" for owner, number in counts.items())
    return {
        "error-free": sound,
        "deadlock-free": sound and not stuck,
        "timelock-free": sound,
        f"reachable {event_text(one)} when time = {limit}": any(
            occurs(one, e) for s in at_limit for e, _, _ in graph[s]
        ),
        f"never {event_text(other)}": sound and not any(occurs(other, e) for s in states for e, _, _ in graph[s]),
        f"reachable finished and time = {limit}": any(map(is_finished, at_limit)),
        f"reachable {census}": any(
            all(sum(o in t.owners for t in s[0]) == n for o, n in counts.items()) for s in states
        ),
        f"eventually {event_text(other)} within {limit}": sound and not late([run.start]),
        f"{event_text(one)} leadsto {event_text(other)} within {limit}": sound and not late(triggered),
    }


def is_finished(state):
    return all(thread.kind == "rep" for thread in state[0])


def occurs(pattern, events):
    return any(event[:2] == pattern[:2] and pattern[2] in (None, event[2]) for event in events)


def event_text(event):
    return f"{event[0]}({event[1]}" + ("" if event[2] is None else f", {event[2]}") + ")"
