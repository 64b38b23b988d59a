"""What the search stores, and what it leaves out."""

from fractions import Fraction

import pytest
from expectations import ROOT

import kcheck

MODELS = ROOT / "benchmarks" / "models"
EXCLUSION = "always count(Critical) <= 1"
WORKERS = """\
process Worker[](id):
  wait 5 -> print id * id -> if id < 0 then nil else Worker[](id)
main
  par { Worker[](id) } for id in range(0, 20)
"""
REPLIES = """\
process Server[ask](back):
  receive who from ask -> wait between(1, 2) -> send who to back[who] -> Server[ask](back)
process Client[ask](back, me):
  wait between(1, 3) -> send me to ask -> receive answer from back[me] -> assert answer = me -> Client[ask](back, me)
main
  channel ask in
  sync channels back[5] in
    par { Server[ask](back), par { Client[ask](back, me) } for me in range(0, 5) }
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **constants):
        (tmp_path / "model.klt").write_text(text)
        return kcheck.load(tmp_path / "model.klt", constants=constants)

    return load


def stored(model, prop="deadlock-free", **options):
    result = kcheck.verify(model, prop, kcheck.Options(**options))
    assert result.verdict == "holds"
    return result.stats.stored


def test_symmetry_leaves_a_twentieth_of_fischers_states():
    model = kcheck.load(MODELS / "fischer.klt", constants={"N": 5})
    assert 20 * stored(model, EXCLUSION) <= stored(model, EXCLUSION, reduce=False)


def test_members_stay_symmetric_when_they_index_channels(load):
    assert 20 * stored(load(REPLIES)) <= stored(load(REPLIES), reduce=False)


def test_the_clocks_of_interchangeable_clients_and_their_handlers_are_sorted():
    assert stored(kcheck.load(MODELS / "forking_server.klt", constants={"N": 8})) < 2000


def test_a_symmetric_counterexample_has_the_real_identities(load):
    result = kcheck.verify(load(REPLIES), "send(ask, id) leadsto recv(back, id) within 7")
    events = [event for step in result.trace.steps for event in step.events]
    ((_, late),) = result.trace.bindings
    assert f"send(ask, {late})" in events
    assert f"recv(back[{late}], {late})" not in events
    assert all(event[10] == event[14] for event in events if event.startswith("recv(back"))


def test_twenty_workers_that_wake_together_cost_hundreds_of_states(load):
    assert stored(load(WORKERS)) < 1000


def test_steps_that_the_property_sees_are_taken_in_every_order(load):
    assert kcheck.verify(load(WORKERS), "print(0) precedes print(361)").verdict == "violated"


def test_a_loop_of_invisible_steps_does_not_hide_the_others(load):
    model = load("process Spin[]:\n  assert true -> Spin[]\nmain\n  par { Spin[], print 1 }\n")
    assert kcheck.verify(model, "reachable print(1)").verdict == "holds"


def test_data_that_decides_nothing_takes_no_room(load):
    text = (
        "const JUNK = (0,)\nprocess P[c](x):\n  send (x, choose(JUNK)) to c -> receive y from c -> wait 1 -> P[c](y)\n"
    )
    text += "main\n  channel c in P[c](0)\n"
    assert stored(load(text, JUNK="range(0, 50)")) <= stored(load(text)) < 10


def test_a_counterexample_is_as_short_as_can_be(load):
    text = WORKERS.replace(
        "par { Worker[](id) } for id in range(0, 20)", "par { Worker[](1), Worker[](2), Worker[](3) }"
    )
    trace = kcheck.verify(load(text), "never print(9)").trace
    assert [(step.time, step.events) for step in trace.steps] == [(5, ()), (5, ("print(9)",))]


def test_an_open_end_of_a_latency_is_not_attained(load):
    latency = kcheck.verify(
        load("main\n  print 1 -> wait 1 + random() / 3 -> print 2\n"), "latency print(1) to print(2)"
    ).latency
    assert (latency.min, latency.max, latency.min_attained, latency.max_attained) == (1, Fraction(4, 3), True, False)


@pytest.mark.parametrize(("guard", "verdict"), [("x<=2", "violated"), ("x<=3", "holds")])
def test_time_can_stop_in_a_part_of_a_zone_that_is_on_no_cycle(tmp_path, guard, verdict):
    path = tmp_path / "model.tck"
    path.write_text(
        "system:s\nevent:go\nclock:1:x\nprocess:P\n"
        f"location:P:a{{initial: : invariant:x<=3}}\nlocation:P:b\nedge:P:a:b:go{{provided:{guard}}}\n"
    )
    for prop in ("timelock-free", "eventually P.b within 5", "eventually P.b"):
        result = kcheck.verify(kcheck.load(path), prop)
        assert result.verdict == verdict
        assert verdict == "holds" or (result.reason == "timelock" and 2 < result.trace.end_time <= 3)


@pytest.mark.parametrize("limit", ["", " within 16"])
def test_a_response_among_busy_timers_needs_no_search_for_timelocks_or_cycles(limit):
    model = kcheck.load(MODELS / "fischer.klt", constants={"N": 8})
    assert stored(model, f"active(Critical) leadsto owner = 0{limit}", timeout=60) < 5 * stored(model)


def test_a_proof_with_an_array_keyed_by_members_is_certified(load):
    text = REPLIES.replace("back[5]", "back[2]").replace("range(0, 5)", "range(0, 2)")
    assert kcheck.verify(load(text), "deadlock-free", kcheck.Options(certify=True)).certified
