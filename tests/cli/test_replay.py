import json
from pathlib import Path

import pytest
from expectations import kcheck
from samples import COUNTING, LATE, PING, RETRYING, STUCK

pytestmark = pytest.mark.usefixtures("folder")
TWO_SLOW_ROUNDS = "never recv(ack, 0) when time > 12"


def save(text, prop, *arguments):
    Path("model.klt").write_text(text)
    kcheck("verify", "model.klt", "--prop", prop, "--format", "json", "--output", "saved.json", *arguments)


def replayed(text=None, *arguments):
    if text:
        Path("model.klt").write_text(text)
    ran = kcheck("replay", "model.klt", "saved.json", "--format", "json", *arguments)
    (result,) = ran.results
    return ran.status, result


@pytest.mark.parametrize(
    ("text", "prop"),
    [
        (PING, LATE),
        (PING, TWO_SLOW_ROUNDS),
        (PING, "send(req) separated by 4"),
        (PING, "recv(ack) precedes send(req)"),
        (PING, "always time < 3"),
        (STUCK, "deadlock-free"),
        (COUNTING.replace("100", "3"), "error-free"),
        ("main wait 1 / 0 -> done", "deadlock-free"),
        (RETRYING, 'eventually print("done")'),
        ("process Spin[]:\n  print 1 -> Spin[]\nmain wait 1 -> Spin[]", "timelock-free"),
    ],
)
def test_a_counterexample_survives_an_edit_that_only_moves_lines(text, prop):
    save(text, prop)
    status, result = replayed("# a remark\n\n" + text)
    assert (status, result["applies"], result["violated"], result["stops_at"]) == (1, True, True, None)
    saved = json.loads(Path("saved.json").read_text())["results"][0]["trace"]
    assert [each["line"] for step in result["trace"] for each in step["where"]] == [
        each["line"] + 2 for step in saved for each in step["where"]
    ]


def test_it_says_at_which_step_a_trace_stops_applying_and_what_could_happen_instead():
    save(PING, TWO_SLOW_ROUNDS)
    status, result = replayed(PING.replace("wait 1 ->", "wait 2 ->"))
    assert (status, result["applies"], result["violated"], result["stops_at"]) == (0, False, False, 4)
    text = kcheck("replay", "model.klt", "saved.json").out
    assert "stops applying at step 4 of 7" in text
    assert "wakes" in text.partition("possible instead:")[2]


def test_a_missed_deadline_is_gone_once_time_cannot_pass_so_far():
    save(PING, LATE)
    status, result = replayed(None, "--set", "SLOWEST=5")
    assert (status, result["applies"], result["violated"], result["followed"]) == (0, False, False, 1)
    assert "time cannot pass" in result["message"]


def test_a_trace_can_apply_and_no_longer_violate():
    save(COUNTING, "error-free", "--set", "LAST=3")
    assert replayed()[1]["violated"], "the saved constant counts"
    status, result = replayed(None, "--set", "LAST=4")
    assert (status, result["applies"], result["violated"]) == (0, True, False)


def test_draws_are_found_anew_when_the_model_makes_them_in_another_way():
    save(PING, TWO_SLOW_ROUNDS)
    status, result = replayed(PING.replace("between(2, SLOWEST)", "between(1, 3) + 3 * between(1/3, 1)"))
    assert (status, result["applies"]) == (1, True)


def test_a_real_in_an_event_must_be_the_saved_one():
    text = "main\n  let x = between(0, 9) in print (x, 1) -> wait x -> print 2"
    save(text, "never print(2) when time > 7")
    assert replayed()[1]["applies"]
    assert replayed(text.replace("wait x", "wait x + 1"))[1]["stops_at"] == 2


def test_a_saved_constant_that_is_gone_is_dropped():
    save(PING, LATE, "--set", "SLOWEST=7")
    assert replayed(PING.replace("const SLOWEST = 6", "").replace("SLOWEST", "7"))[0] == 1


def test_a_witness_that_no_longer_fits_is_unknown():
    save(PING, "reachable recv(ack) when time > 5")
    assert replayed()[0] == 0
    assert replayed(None, "--set", "SLOWEST=4")[0] == 3


def test_the_promised_fields_are_enough():
    step = {
        "time": "0",
        "events": ["send(req, 1)", "recv(req, 1)"],
        "where": [{"process": "Client"}, {"process": "Server"}],
    }
    result = {"property": LATE, "verdict": "violated", "trace": [step]}
    Path("saved.json").write_text(json.dumps({"schema": 1, "results": [result]}), encoding="utf-16")
    assert replayed(PING)[0] == 1


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\xfd",
        b"[" * 100_000,
        b"[]",
        b'{"schema": 2, "results": []}',
        b'{"schema": 1, "results": [{"trace": null}]}',
        b'{"schema": 1, "results": [{"trace": [7]}]}',
        b'{"schema": 1, "results": [{"trace": [{"time": "1e999999999", "events": [], "where": []}]}]}',
        b'{"schema": 1, "results": [{"trace": [], "settings": {"constants": {"SLOWEST": []}}}]}',
    ],
    ids=range(9),
)
def test_a_file_that_is_no_result_is_refused(content):
    Path("saved.json").write_bytes(content)
    ran = kcheck("replay", "ping.klt", "saved.json")
    assert (ran.status, ran.out) == (2, "")
    assert "saved.json" in ran.err
