import os
import signal
import threading
import time
from fractions import Fraction

import pytest
from expectations import ROOT
from expectations import kcheck as run
from samples import COUNTING, FLOOD, IN_TIME, LATE, PING, STUCK

import kcheck

FORKING = """\
process Handler[back](who):
  wait between(1, 3) -> send who to back
process Server[calls]:
  receive (who, back) from calls ->
    par
      Handler[back](who)
      Server[calls]
process Client[calls](me):
  sync channel reply in
    send (me, reply) to calls -> receive x from reply -> assert x = me -> Client[calls](me)
main
  sync channel calls in
    par
      Server[calls]
      Client[calls](1)
      Client[calls](2)
"""

SPAWNING = """\
process Worker[]:
  wait 100 -> nil
process Boss[]:
  wait 1 ->
  par
    Worker[]
    Boss[]
main
  Boss[]
"""

REALS = """\
const MARGIN = 2.5
main
  sync channel beat in
    par
      wait between(2, 4) -> send unit to beat -> wait between(2, 4) -> send unit to beat
      receive first from beat at gap ->
        timeout
          receive second from beat
        after gap + MARGIN -> print "suspect"
"""

QUEUED_REALS = """\
main
  channel c in
    let a = between(1, 2) in
      send a to c -> send 2 * a to c -> receive x from c -> receive y from c -> assert y - x <= 2 -> assert y < 4
"""

STOPPED = """\
system:stopped
event:ask
event:answer
clock:1:x
process:P
location:P:idle{initial:}
location:P:held{invariant: x<=1}
location:P:done
edge:P:idle:held:ask{do: x=0}
edge:P:held:done:answer{provided: x>=2}
"""

SPINNING = """\
process Spin[]:
  print "spin" -> Spin[]
main
  print "ask" -> Spin[]
"""


@pytest.fixture
def check(tmp_path):
    def verify(text, prop, kind="klt", constants=None, **options):
        (path := tmp_path / f"model.{kind}").write_text(text, encoding="utf-8")
        return kcheck.verify(kcheck.load(path, constants=constants), prop, kcheck.Options(engine="bmc", **options))

    return verify


def test_a_late_response_comes_with_a_timed_run(check):
    result = check(PING, LATE)
    assert (result.verdict, result.reason, result.engine) == ("violated", "deadline-missed", "bmc")
    assert result.trace.end_time > 5 and result.trace.bindings == (("id", "1"),)


def test_induction_proves_a_response_of_a_system_that_never_ends(check):
    result = check(PING, IN_TIME)
    assert (result.verdict, result.warnings) == ("holds", ())


def test_a_deadlock_is_found(check):
    assert check(STUCK, "deadlock-free").reason == "deadlock"


def test_the_depth_counts_the_steps_of_the_system(check):
    prop = "never recv(c, 1)"
    found = check(COUNTING, prop)
    steps = len(found.trace.steps)
    assert check(COUNTING, prop, depth=steps).verdict == "violated"
    assert check(COUNTING, prop, depth=steps - 1).reason == "depth"


def test_a_fault_beyond_the_depth_is_unknown_and_never_a_proof(check):
    result = check(COUNTING, "error-free", depth=8)
    assert (result.verdict, result.reason) == ("unknown", "depth")
    assert "8 steps" in result.message


def test_threads_and_channels_that_are_created_on_the_way_are_followed(check):
    result = check(FORKING, "always count(Handler) <= 1")
    assert result.verdict == "violated" and len(result.trace.steps) == 2


def test_slots_are_added_for_as_many_threads_as_a_run_needs(check):
    assert check(SPAWNING, "always count(Worker) <= 3").verdict == "violated"
    assert check(SPAWNING, "always count(Worker) <= 9", depth=5).verdict == "unknown"


@pytest.mark.parametrize(("text", "bound"), [(FLOOD, {"max_queue": 2}), (SPAWNING, {"max_threads": 3})])
def test_a_bound_that_a_run_passes_is_named(check, text, bound):
    assert check(text, "error-free", depth=8, **bound).reason == next(iter(bound)).replace("_", "-")


def test_a_queue_grows_as_far_as_a_run_needs(check):
    assert check(FLOOD, "always len(c) <= 4").verdict == "violated"


def test_measured_times_are_added_exactly(check):
    assert check(REALS, "never timeout(main)").verdict == "holds"
    assert check(REALS, "never timeout(main)", constants={"MARGIN": Fraction(2)}).verdict == "violated"


def test_reals_keep_their_order_in_a_queue(check):
    result = check(QUEUED_REALS, "error-free")
    assert result.reason == "runtime-error" and result.span.text.endswith("y < 4")


def test_a_trigger_that_never_occurs_is_reported(check):
    result = check(PING, "send(req, 7) leadsto recv(ack) within 1")
    assert (result.verdict, [warning.code for warning in result.warnings]) == ("holds", ["vacuous"])


def test_a_response_is_not_proved_where_time_stops(check):
    assert check(STOPPED, "send(ask) leadsto send(answer) within 5", kind="tck").reason == "timelock"
    assert check(SPINNING, 'print("ask") leadsto print("answer") within 5', depth=8).verdict == "unknown"


@pytest.mark.parametrize("prop", ["send(req) leadsto recv(ack)", "latency send(req) to recv(ack)"])
def test_a_property_of_endless_runs_is_unknown_with_the_reason(check, prop):
    result = check(PING, prop)
    assert (result.verdict, result.reason) == ("unknown", "unsupported") and "no limit" in result.message


def test_a_loop_that_is_too_long_to_unroll_proves_nothing(check):
    text = """int n; int[0,200] m;
    void count() { int i = 0; while (i < m) i++; n = i; }
    process P() { state a, b, c; init a; trans a -> b { assign m = 100; }, b -> c { assign count(); }; }
    system P;"""
    assert check(text, "A[] n < 100", kind="xta").reason == "unsupported"
    assert check(text.replace("100", "10"), "A[] n < 10", kind="xta").verdict == "violated"


@pytest.mark.parametrize("operator", ["&", "|", "^", "/", "%", "*", ">>", "<<", "<?"])
def test_arithmetic_on_unknown_integers_is_that_of_the_interpreter(check, operator):
    right = 2 if operator in ("<<", ">>") else -3
    text = f"""int[-9,9] a; int[-4,4] b; int c;
    process P() {{ state s, t, u; init s;
      trans s -> t {{ assign a = -7, b = {right}; }}, t -> u {{ assign c = a {operator} b; }}; }}
    system P;"""
    value = dict(check(text, "E<> P.u", kind="xta").trace.steps[-1].after.variables)["c"]
    assert check(text, f"A[] P.u imply c == {value}", kind="xta").verdict == "holds"


def test_a_wide_model_is_searched_without_listing_its_states():
    model = kcheck.load(ROOT / "benchmarks/models/sensors.klt", constants={"N": 12, "CODE": "(9, 2, 11)"})
    result = kcheck.verify(model, 'never print("maintenance")', kcheck.Options(engine="bmc"))
    assert result.verdict == "violated" and result.stats.stored == 0


def test_the_timeout_stops_the_solver():
    model = kcheck.load(ROOT / "examples/fischer.klt", constants={"N": 6})
    options = kcheck.Options(engine="bmc", depth=500, timeout=1)
    assert kcheck.verify(model, "always count(Critical) <= 1", options).reason == "timeout"


def test_ctrl_c_stops_the_solver():
    model = kcheck.load(ROOT / "examples/fischer.klt", constants={"N": 6})
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    began = time.process_time()

    def once_it_runs(progress):
        if timer.ident is None and time.process_time() > began + 1.5:  # By then nearly all the work is Z3's.
            timer.start()

    with pytest.raises(kcheck.Interrupted) as stopped:
        kcheck.verify(
            model, "always count(Critical) <= 1", kcheck.Options(engine="bmc", depth=500, progress=once_it_runs)
        )
    assert stopped.value.result.reason == "interrupted"


def test_allow_bounded_accepts_a_search_that_only_the_depth_cut(tmp_path):
    (path := tmp_path / "counting.klt").write_text(COUNTING)
    arguments = "verify", path, "--prop", "error-free", "--engine", "bmc", "--depth", 4
    assert (run(*arguments).status, run(*arguments, "--allow-bounded").status) == (3, 0)
