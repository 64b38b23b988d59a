"""Decides properties on the whole graph of the reference interpreter."""

import operator
from collections import defaultdict

from ddlotos.lotos_reference import TICK, Interpreter, TooLarge, threads

RELATIONS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}


def closure(starts, successors):
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        for after in successors(waiting.pop()):
            if after not in seen:
                seen.add(after)
                waiting.append(after)
    return seen


def can_reach(goals, edges):
    before = defaultdict(list)
    for source, target in edges:
        before[target].append(source)
    return closure(goals, before.__getitem__)


def fits(pattern, event):
    return event[: len(pattern)] == pattern


class Oracle:
    def __init__(self, spec, scale, most_states):
        interpreter, numbers = Interpreter(spec, scale, 10 * most_states), {}
        self.scale, self.states, self.edges = scale, [], []

        def number(state):
            if state not in numbers:
                numbers[state] = len(self.states)
                self.states.append(state)
            return numbers[state]

        self.initial = [number(state) for state in interpreter.initial()]
        for state in self.states:
            if len(self.states) > most_states:
                raise TooLarge
            self.edges.append([(events, number(after)) for events, after in interpreter.successors(state)])
        self.every = range(len(self.states))
        self.events = sorted({e for out in self.edges for events, _ in out if events is not TICK for e in events})

    def threads(self, at):
        state = self.states[at]
        return [thread for _, term in state.automata for thread in threads(term)] + [set()] * state.ruined

    def true(self, condition, at, ticks=0):
        state = self.states[at]
        match condition:
            case "and", left, right:
                return self.true(left, at, ticks) and self.true(right, at, ticks)
            case "not", inner:
                return not self.true(inner, at, ticks)
            case ("finished",):
                return not (state.automata or state.ruined or any(action.cargo for action in state.running))
            case "running", gate:
                return any(action.gate == gate for action in state.running)
            case "exists", name:
                return name in state.localities
            case "count", name, relation, bound:
                return RELATIONS[relation](sum(name in thread for thread in self.threads(at)), bound)
            case "len", _, relation, bound:
                return RELATIONS[relation](len(state.queue), bound)
            case "time", relation, bound:
                return RELATIONS[relation](ticks, bound * self.scale)

    def clocked(self, starts, cap, stops=lambda events, after: False):
        """The pairs of a state and the ticks since a start, up to the cap, and the edges between them."""
        edges = []

        def onward(node):
            for events, after in self.edges[node[0]]:
                target = (
                    "stopped"
                    if events is not TICK and stops(events, after)
                    else (after, min(node[1] + (events is TICK), cap))
                )
                edges.append((node, events, target))
                if target != "stopped":
                    yield target

        return closure([(start, 0) for start in starts], onward), edges

    def after(self, pattern):
        """For each event that fits: the later events of its step, and the state that it leads to."""
        steps = [(events, after) for out in self.edges for events, after in out if events is not TICK]
        return [
            (events[at + 1 :], after)
            for events, after in steps
            for at in range(len(events))
            if fits(pattern, events[at])
        ]

    def holds(self, claim):
        return getattr(self, claim[0])(*claim[1:])

    def deadlock_free(self, excused):
        acts = [at for at in self.every if any(events is not TICK for events, _ in self.edges[at])]
        live = can_reach(acts, [(at, after) for at in self.every for events, after in self.edges[at]])
        stuck = [at for at in self.every if at not in live and not self.true(("finished",), at)]
        return all(excused and all(thread & set(excused) for thread in self.threads(at)) for at in stuck)

    def timelock_free(self):
        ticking = [at for at in self.every if any(events is TICK for events, _ in self.edges[at])]
        edges = [(at, after) for at in self.every for _, after in self.edges[at]]
        return len(can_reach(ticking, edges)) == len(self.states)

    def reachable(self, pattern, condition):
        nodes, edges = self.clocked(self.initial, 8 * self.scale + 1)
        if pattern:
            nodes = [node for _, events, node in edges if events is not TICK and any(fits(pattern, e) for e in events)]
        return any(self.true(condition, *node) for node in nodes)

    def precedes(self, earlier, later):
        _, edges = self.clocked(self.initial, 0, lambda events, _: any(fits(earlier, event) for event in events))
        for _, events, _ in edges:
            relevant = [e for e in events if fits(earlier, e) or fits(later, e)] if events is not TICK else []
            if relevant and fits(later, relevant[0]):
                return False
        return True

    def separated(self, pattern, gap):
        limit = gap * self.scale
        _, edges = self.clocked([after for _, after in self.after(pattern)], limit)
        return not any(
            node[1] < limit and events is not TICK and any(fits(pattern, e) for e in events)
            for node, events, _ in edges
        )

    def leadsto(self, trigger, pattern, condition, within):
        def answered(events, after):
            return any(fits(pattern, event) for event in events) if pattern else self.true(condition, after)

        triggers = self.after(trigger) if trigger else [((), start) for start in self.initial]
        limit = within * self.scale
        nodes, edges = self.clocked(
            [after for rest, after in triggers if not answered(rest, after)], limit + 1, answered
        )
        settling = can_reach(["stopped"], [(source, target) for source, _, target in edges])
        return all(node[1] <= limit and node in settling for node in nodes)
