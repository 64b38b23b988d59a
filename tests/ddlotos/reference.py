"""A direct interpreter of DD-LOTOS terms in discrete time, which shares nothing with kcheck.

A behaviour is a tuple, as `programs` makes them. A running automaton is one tree, rewritten by the textbook
rules. Time goes in ticks, `scale` to a unit.
"""

from collections import namedtuple
from itertools import product

from judge import TICK, TooLarge

Gate = namedtuple("Gate", "name duration level")  # The level is 0 if it is visible.
Env = namedtuple("Env", "owner gates values")
Running = namedtuple("Running", "number left gate locality target cargo")
State = namedtuple("State", "automata running queue localities ruined")
Move = namedtuple("Move", "label term forced")

STOP, EXIT = ("stop",), ("exit", None)
OPERATORS = ("choice", "par", "disable")


def put(pairs, name, value):
    return tuple(sorted({**dict(pairs), name: value}.items()))


def parts(term):
    return term[1:3] if term[0] in OPERATORS else term[1:2] if term[0] in ("then", "hide") else ()


def leaves(term):
    return [leaf for part in parts(term) for leaf in leaves(part)] if parts(term) else [term]


def is_thread(leaf):
    return leaf[0] in ("offer", "delayed", "running")


def threads(term):
    """The processes that each thread counts for; none for a branch that is left as `stop`."""
    if term[0] == "choice":
        owners = {leaf[2].owner for leaf in leaves(term) if is_thread(leaf)}
        return [owners] if owners else []
    if parts(term):
        return [thread for part in parts(term) for thread in threads(part)]
    return [{term[2].owner}] if is_thread(term) else [set()] if term == STOP else []


class Interpreter:
    def __init__(self, spec, scale, budget):
        self.spec, self.scale, self.budget = spec, scale, budget

    def value(self, expression, env):
        return dict(env.values)[expression] if isinstance(expression, str) else expression

    def ticks(self, units):
        return None if units is None else units * self.scale

    def enable(self, source, env):
        """Each way in which the behaviour can start out."""
        match source:
            case ("stop",):
                return [STOP]
            case ("exit", window):
                return [("exit", self.ticks(window))]
            case ("delay", low, high, then):
                return [("delayed", then, env, n) for n in range(self.ticks(low), self.ticks(high) + 1)]
            case ("guard", (name, relation, bound), then):
                value = self.value(name, env)
                return self.enable(then, env) if (value <= bound if relation == "<=" else value >= bound) else [STOP]
            case ("choice" | "disable" as operator, left, right):
                return [(operator, *sides) for sides in product(self.enable(left, env), self.enable(right, env))]
            case ("par", left, right, names):
                gates = names if names is None else frozenset(dict(env.gates)[name] for name in names)
                return [("par", *sides, gates) for sides in product(self.enable(left, env), self.enable(right, env))]
            case ("then", left, right):
                return [("then", side, right, env) for side in self.enable(left, env)]
            case ("hide", body, name, duration):
                others = {gate.level for key, gate in env.gates if key != name}
                length = dict(env.gates)[name].duration if duration is None else duration
                gate = Gate(name, length, min(set(range(1, 9)) - others))
                inner = env._replace(gates=put(env.gates, name, gate))
                return [("hide", each, gate) for each in self.enable(body, inner)]
            case ("call", name, actual, argument):
                gates = put(env.gates, "f", dict(env.gates)[actual])
                return self.enable(self.spec.processes[name], Env(name, gates, (("n", self.value(argument, env)),)))
        return [("offer", source, env, 0)]

    def window(self, leaf):
        return self.ticks(leaf[1][1]) if leaf[0] == "offer" else None

    def offered(self, leaf):
        _, (kind, window, *rest), env, age = leaf
        due = window is None or age == self.ticks(window)
        match kind, *rest:
            case "act", name, condition, timed, then:
                inside = [
                    low * self.scale <= age and (high is None or age <= high * self.scale) for low, high in condition
                ]
                if timed:
                    env = env._replace(values=put(env.values, "t", min(age / self.scale, 9)))
                gate = dict(env.gates)[name]
                return [Move(("gate", gate), ("fired", then, env, None), gate.level > 0)] if any(inside) else []
            case "i", then:
                return [Move(("i",), ("fired", then, env, None), due)]
            case "out", channel, value, then:
                return [Move(("out", channel, self.value(value, env)), ("fired", then, env, None), due)]
            case "in", channel, then:
                return [Move(("in", channel), ("fired", then, env, "x"), True)]
            case _, target, body:
                return [Move((kind, target, (body, env)), ("fired", EXIT, env, None), window is None)]

    def moves(self, term):
        """The starts of actions, and `exit`."""
        if not parts(term):
            return self.offered(term) if term[0] == "offer" else [Move(("exit",), STOP, True)] * (term[0] == "exit")
        kind, left, *rest = term
        first = self.moves(left)
        onward = [move._replace(term=(kind, move.term, *rest)) for move in first if move.label != ("exit",)]
        exits = [move for move in first if move.label == ("exit",)]
        if kind == "choice":
            return first + self.moves(rest[0])
        if kind == "disable":
            return onward + exits + self.moves(rest[0])
        if kind == "then":
            return onward + [Move(("i",), ("fired", *rest, None), True) for _ in exits[:1]]
        if kind == "hide":
            return [
                m._replace(label=("hidden", rest[0])) if m.label == ("gate", rest[0]) else m for m in onward
            ] + exits
        right, gates = rest
        second = self.moves(right)

        def joint(move):
            return move.label == ("exit",) or (move.label[0] == "gate" and (gates is None or move.label[1] in gates))

        found = [move for move in onward if not joint(move)]
        found += [move._replace(term=(kind, left, move.term, gates)) for move in second if not joint(move)]
        pairs = [(a, b) for a in first for b in second if joint(a) and a.label == b.label]
        return found + [a._replace(term=(kind, a.term, b.term, gates)) for a, b in pairs]

    def rewrite(self, term, change):
        """All the trees in which each leaf has become one of `change(leaf)`."""
        if not parts(term):
            return change(term)
        return [
            (term[0], *inner, *term[1 + len(inner) :])
            for inner in product(*[self.rewrite(p, change) for p in parts(term)])
        ]

    def one_leaf(self, term, change):
        """All the trees in which one leaf has become one of `change(leaf)`."""
        if not parts(term):
            return change(term)
        return [
            (*term[:at], new, *term[at + 1 :])
            for at, part in enumerate(parts(term), 1)
            for new in self.one_leaf(part, change)
        ]

    def tidy(self, term):
        """An alternative that can do nothing is none."""
        if not parts(term):
            return term
        inner = [self.tidy(part) for part in parts(term)]
        dead = [not self.moves(part) and not any(map(is_thread, leaves(part))) for part in inner]
        if term[0] == "choice" and any(dead):
            return STOP if all(dead) else inner[dead[0]]
        if term[0] == "disable" and dead[1]:
            return inner[0]
        if term[0] == "hide" and (inner[0][0] in ("stop", "exit") or (inner[0][0], inner[0][-1]) == ("hide", term[2])):
            return inner[0]
        if term[0] == "par" and term[3] == frozenset() and EXIT in inner:
            return inner[inner[0] == EXIT]
        return (term[0], *inner, *term[1 + len(inner) :])

    def state(self, state, automata):
        self.budget -= 1
        if self.budget < 0:
            raise TooLarge
        if sum(len(leaves(term)) for _, term in automata) + len(state.running) > 14 or len(state.queue) > 4:
            raise TooLarge
        if any(repr(term).count("'then'") + repr(term).count("'hide'") > 200 for _, term in automata):
            raise TooLarge
        return state._replace(automata=tuple(sorted(((where, self.tidy(term)) for where, term in automata), key=repr)))

    def initial(self):
        env = Env("main", tuple(sorted((name, Gate(name, d, 0)) for name, d in self.spec.durations.items())), ())
        empty = State((), frozenset(), (), frozenset(where for where, _ in self.spec.system), False)
        ways = product(*[[(where, term) for term in self.enable(body, env)] for where, body in self.spec.system])
        return [self.state(empty, automata) for automata in ways]

    def finish(self, state, action):
        def resume(leaf):
            return self.enable(leaf[1], leaf[2]) if leaf[0] == "running" and leaf[3] == action.number else [leaf]

        ways = [[(where, new) for new in self.rewrite(term, resume)] for where, term in state.automata]
        ways += [[(action.target, term) for term in self.enable(*action.cargo)]] if action.cargo else []
        rest = state._replace(running=state.running - {action})
        return [self.state(rest, automata) for automata in product(*ways)]

    def begin(self, state, starts, duration, gate=None, target=None, cargo=None, value=None):
        """`starts` gives the new tree of each automaton that takes part."""
        automata, actions = list(state.automata), []
        for at, term in starts.items():
            number = min(set(range(99)) - {each.number for each in (*state.running, *actions)})

            def run(leaf, number=number):
                if leaf[0] != "fired":
                    return [leaf]
                env = leaf[2]._replace(values=put(leaf[2].values, leaf[3], value)) if leaf[3] else leaf[2]
                return [("running", leaf[1], env, number)]

            automata[at] = automata[at][0], self.rewrite(term, run)[0]
            actions.append(Running(number, self.ticks(duration), gate, automata[at][0], target, cargo))
        states = [self.state(state._replace(running=state.running | set(actions)), automata)]
        for action in () if duration else actions:
            states = [after for each in states for after in self.finish(each, action)]
        return states

    def starts(self, state, at, move, inputs):
        """The events, the states that result, and whether it is forced."""
        durations, own = self.spec.durations, {at: move.term}
        match move.label:
            case ("exit",):
                yield [], [state._replace(automata=state.automata[:at] + state.automata[at + 1 :])], True
            case ("i",):
                yield [], self.begin(state, own, 0), move.forced
            case "gate" | "hidden", gate:
                events = [("start", gate.name)] + [("end", gate.name)] * (gate.duration == 0)
                yield events, self.begin(state, own, gate.duration, gate.name), move.forced
            case "out", "o", value:
                yield [("send", "o", value), ("recv", "o", value)], self.begin(state, own, durations["o"]), False
            case "in", "o":
                for value in (0, 1):
                    yield (
                        [("send", "o", value), ("recv", "o", value)],
                        self.begin(state, own, durations["o"], value=value),
                        False,
                    )
            case "out", "q", value:
                yield (
                    [("send", "q", value)],
                    self.begin(state._replace(queue=(*state.queue, value)), own, durations["q"]),
                    move.forced,
                )
            case "in", "q" if state.queue:
                value, rest = state.queue[0], state._replace(queue=state.queue[1:])
                yield [("recv", "q", value)], self.begin(rest, own, durations["q"], value=value), True
            case "out", "r", value:
                for other, taken in inputs:
                    if other != at:
                        after = self.begin(state, {**own, other: taken.term}, durations["r"], value=value)
                        yield [("send", "r", value), ("recv", "r", value)], after, True
            case "go", target, cargo if target in state.localities:
                yield [("go", target)], self.begin(state, own, durations["go"], None, target, cargo), move.forced
            case "create", target, cargo:
                wider = state._replace(localities=state.localities | {target})
                yield (
                    [("create", target)] * (wider != state),
                    self.begin(wider, own, durations["create"], None, target, cargo),
                    True,
                )

    def changed(self, state, change):
        return [
            self.state(state, (*state.automata[:at], (where, new), *state.automata[at + 1 :]))
            for at, (where, term) in enumerate(state.automata)
            for new in self.one_leaf(term, change)
        ]

    def deletions(self, state):
        held = {each for action in state.running for each in (action.locality, action.target)}
        held |= {where for where, term in state.automata if self.moves(term) or any(map(is_thread, leaves(term)))}
        for name in state.localities - held:
            left = tuple(each for each in state.automata if each[0] != name)
            ruined = state.ruined or left != state.automata
            yield (
                [("delete", name)],
                [state._replace(automata=left, localities=state.localities - {name}, ruined=ruined)],
                True,
            )

    def lapse(self, leaf):
        forced = leaf[0] == "offer" and (leaf[1][0] == "i" or (leaf[1][0], leaf[1][2]) == ("out", "q"))
        return (
            [STOP]
            if leaf == ("exit", 0) or (leaf[0] == "offer" and not forced and leaf[3] == self.window(leaf))
            else []
        )

    def aged(self, leaf):
        if leaf[0] == "exit":
            return [("exit", leaf[1] and leaf[1] - 1)]
        if leaf[0] == "delayed":
            return [(*leaf[:3], leaf[3] - 1)]
        timed = leaf[0] == "offer" and (
            leaf[1][1] is not None or (leaf[1][0] == "act" and (leaf[1][4] or leaf[1][3] != ((0, None),)))
        )
        return [(*leaf[:3], min(leaf[3] + 1, 4 * self.scale + 1))] if timed else [leaf]

    def threads(self, state):
        return [thread for _, term in state.automata for thread in threads(term)] + [set()] * state.ruined

    def look(self, state, word, subject=None):
        match word:
            case "running":
                return any(action.gate == subject for action in state.running)
            case "exists":
                return subject in state.localities
            case "len":
                return len(state.queue)
        return not (state.automata or state.ruined or any(action.cargo for action in state.running))

    def successors(self, state):
        """Pairs of the events of a step, or `TICK`, and the next state."""
        moves = [(at, move) for at, (_, term) in enumerate(state.automata) for move in self.moves(term)]
        inputs = [(at, move) for at, move in moves if move.label == ("in", "r")]
        steps = [step for at, move in moves for step in self.starts(state, at, move, inputs)]
        for action in state.running:
            if action.left == 0:
                steps.append(([("end", action.gate)] * bool(action.gate), self.finish(state, action), True))
        woken = self.changed(
            state, lambda leaf: self.enable(*leaf[1:3]) if leaf[0] == "delayed" and not leaf[3] else []
        )
        steps += [([], woken, True)] * bool(woken) + list(self.deletions(state))
        if not any(forced for _, _, forced in steps):
            running = frozenset(action._replace(left=action.left - 1) for action in state.running)
            later = [(where, self.rewrite(term, self.aged)[0]) for where, term in state.automata]
            lapsed = self.changed(state, self.lapse)
            steps.append(
                ([], lapsed, True) if lapsed else (TICK, [self.state(state._replace(running=running), later)], False)
            )
        return {(events if events is TICK else tuple(events), after) for events, states, _ in steps for after in states}
