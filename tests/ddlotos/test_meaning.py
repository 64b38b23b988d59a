"""What the random specifications do not reach: open bounds, values in times, scopes of names, growth and traces."""

from fractions import Fraction

import pytest
from ddlotos.models import expect, latency, spec

import kcheck


def test_a_visible_gate_may_have_a_condition_with_open_ends():
    model = spec("g", "g@t[t > 1 and t < 3 and t != 2]; exit")
    holds = ["never start(g) when time <= 1 or time >= 3 or time = 2", "reachable start(g) when time = 2.5"]
    expect(model, holds, ["deadlock-free"])


@pytest.mark.parametrize(("ready", "start"), [(0, 1), (1.5, 1.5), (2, 4), (3, 4), (5, 5), (5.5, None)])
def test_a_hidden_gate_starts_at_the_first_instant_that_suits_all(ready, start):
    model = spec("g", f"hide g in g@t[t >= 1 and t < 2 or 2 * t >= 8 and t <= 5]; exit |[g]| delay({ready}) g; exit")
    if start is None:
        expect(model, ["never start(g)", "timelock-free"], ["deadlock-free"])
    else:
        expect(model, [f"eventually start(g) within {start}", f"never start(g) when time < {start}", "deadlock-free"])


def test_a_condition_still_holds_at_its_last_instant_for_a_partner_that_the_environment_brings():
    model = spec("g, v, late", "hide g in g@t[t <= 2]; exit |[g]| v@u[u = 2]; g; exit")
    expect(model, ["start(v) leadsto start(g) within 0"])


def test_a_measured_time_can_set_a_delay_and_a_condition():
    model = spec("a, b, c", "a@t[t <= 3]; hide b, c in delay(3 - t) b; c@u[u >= t]; exit")
    expect(
        model, ["never start(b) when time != 3", "start(b) leadsto start(c) within 3"], ["never start(c) when time = 4"]
    )


def test_the_right_side_of_a_disabling_may_be_any_behaviour():
    model = spec("a:5, b:1, c:2", "hide a, b, c in a; stop [> (delay(1) b; exit |[b]| b; c; exit)")
    expect(model, ["eventually finished within 4", "reachable finished and running(a)", "eventually end(a) within 5"])


def test_no_property_sees_a_crowd_that_is_half_disabled():
    where = "process P := a; P endproc  process Q := b; exit >> Q endproc"
    model = spec("a:2, b:1, c:1", "(P ||| Q ||| P ||| delay(9) Q) [> delay(3) exit", where)
    expect(model, ["always finished or count(P) = 2", "never finished and active(Q)"])
    model = spec("a:2, b:1, c:1", "(P ||| Q ||| P ||| delay(9) Q) [> c; exit", where)
    holds = ["never running(c) and active(P)", "never start(b) when running(c)", "start(a) leadsto end(a) within 2"]
    expect(model, [*holds, "reachable finished and running(a)", "start(c) leadsto finished within 1", "deadlock-free"])


@pytest.mark.parametrize("behaviour", ["stop [> (exit >> a; exit)", "stop ||| (exit [] (exit >> a; exit))"])
def test_a_locality_is_not_deleted_while_an_undecided_exit_can_still_happen(behaviour):
    expect(spec("a", f"l(hide a in {behaviour})"), ["start(a) precedes delete(l)"])


def test_a_duration_belongs_to_the_actual_gate():
    model = spec("a:1, b:5", "hide a, b in P[b]", "process P[a] := a; exit endproc")
    assert latency(model, "latency start(b) to finished") == (5, 5)


def test_a_hidden_gate_takes_its_duration_from_the_nearest_one_of_its_name():
    model = spec("g:1", "P(2)", "process P(n) := hide g:n + 1 in hide g in Q endproc  process Q := g; exit endproc")
    assert latency(model, "latency start(g) to finished") == (3, 3)


def test_a_hidden_gate_is_fresh():
    model = spec("g:1", "P[g] |[g]| stop", "process P[x] := hide g in (g; exit ||| x; exit) endproc")
    expect(model, ["eventually start(g) within 0", "start(g) separated by 9"])


def test_an_inner_process_sees_the_gates_and_values_of_the_one_around_it():
    where = "process P[out](n) := Q where process Q := out!n; P[out](1 - n) endproc endproc"
    expect(spec("c:1", "P[c](0)", where, "open c"), ["send(c, 0) precedes send(c, 1)", "reachable send(c, 1)"])


def test_recursion_behind_a_guard_starts_many_branches():
    where = (
        "process Many(n) := [n > 0] -> (One ||| Many(n - 1)) [] [n = 0] -> exit endproc process One := a; exit endproc"
    )
    expect(spec("a:1", "Many(3)", where), ["reachable count(One) = 3", "always count(One) <= 3", "deadlock-free"])


def test_a_choice_counts_for_each_process_that_offers_in_it():
    where = "process P := c?x endproc  process Q := c?y endproc  process R := c?z endproc"
    holds = ["always count(P) = 1 and count(Q) = 1", "deadlock-free except P, R"]
    expect(spec("c", "(P [] Q) ||| R", where), holds, ["deadlock-free except P, Q"])


def test_a_message_is_unpacked_and_another_shape_is_a_runtime_error():
    expect(spec("c, d", "l(c!(1, (2, 3))) | k(c?(x, (_, y)); d!x + y)", "", "open d"), ["reachable send(d, 4)"])
    assert kcheck.verify(spec("c", "l(c!1) | k(c?(x, y))")).reason == "runtime-error"


@pytest.mark.parametrize("behaviour", ["delay(0 - 1) exit", "delay(2, 1) exit", "a{true}; exit", "[1] -> exit"])
def test_a_wrong_operand_is_a_runtime_error(behaviour):
    assert kcheck.verify(spec("a", f"i; {behaviour}"), "error-free").reason == "runtime-error"


def test_a_serial_number_that_decides_nothing_takes_no_room():
    where = "process Send(n) := c!n; Send(n + 1) endproc  process Take := c?n; Take endproc"
    expect(spec("c:1", "l(Send(0)) | k(Take)", where), ["deadlock-free"])


@pytest.mark.parametrize(
    "body",
    [
        "a; (b; exit ||| P)",
        "a; (b; stop ||| P)",
        "a; (P ||| hide g in (g; exit |[g]| g; exit))",
        "a; (P ||| (b; exit >> b; exit))",
        "a; (P ||| (exit{0} ||| b; exit >> b; exit))",
        "a; (P ||| (b; stop [> delay(1) i; exit >> stop))",
        "a; (P |[g]| exit)",
        "a; exit >> P",
        "a; P >> b; exit",
        "hide g in a; g; P",
        "a; stop [> b; P",
        "a; P [> delay(0) [false] -> exit",
        "a; P [> g{0}; exit |[g]| stop",
        "g; exit [] delay(1) P",
        "a; (go(main, b; exit) >> P)",
        "a; (create(main, g{0}; exit) >> P)",
        "a; (create(other, stop) >> P)",
    ],
)
def test_what_has_ended_or_can_never_act_again_takes_no_room(body):
    model = spec("a:1, b:1, g", "hide a, b in P", f"process P := {body} endproc")
    expect(model, ["error-free", "timelock-free"], max_threads=12)


@pytest.mark.parametrize(
    "body",
    [
        "a; (c?x ||| P)",
        "a; (P >> exit) [] exit{0}",
        "a; P [> c?x",
        "a; (P |[g]| g; exit)  [] g; stop",
        "c!choose((1, 2)) [] delay(1) P",
        "c?x [] (c?y ||| delay(1) P)",
        "a; (create(main, c?x) >> P)",
    ],
)
def test_real_growth_ends_in_unknown_with_the_bound(body):
    model = spec("a:1, c, g", "(hide a in P) |[g]| c?x; g; stop", f"process P := {body} endproc")
    result = kcheck.verify(model, "error-free", kcheck.Options(max_threads=8))
    assert (result.verdict, result.reason) == ("unknown", "max-threads")


def test_a_trace_tells_of_localities_starts_ends_lapses_and_migrations():
    where = "process Agent(n) := hide work in work; go(k, c!n{1}) endproc"
    model = spec("work:2, c, go:0.5", "l(Agent(7)) | k(delay(9) stop)", where)
    trace = kcheck.verify(model).trace
    told = [
        (step.time, each.kind, each.what, each.actors[0].instance, each.actors[0].locality)
        for step in trace.steps
        for each in step.happenings
        if each.kind != "action"
    ]
    assert told[:4] == [
        (0, "start", "work starts (takes 2)", "Agent(7)", "l"),
        (2, "end", "work ends", "Agent(7)", "l"),
        (2, "migration", "migrates to k (takes 1/2)", "Agent(7)", "l"),
        (Fraction(7, 2), "lapse", "the offer c!n{1} lapses", "Agent(7)", "k"),
    ]
    assert [event for step in trace.steps for event in step.events][-2:] == ["delete(l)", "delete(k)"]


def test_a_trace_says_what_was_disabled():
    trace = kcheck.verify(spec("a, b", "a{3}; stop [> b; exit"), "reachable finished").trace
    assert "is disabled at a{3}" in repr(trace.steps)
