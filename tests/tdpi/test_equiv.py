import pytest
from expectations import ROOT, kcheck

TYPED = "k[[ a?(x) ]] with {{ k: loc{{ a: {} }} }}".format
PAIRS = {
    "order of threads": ("k[[ a!<1> | b^4?(x) ]]", "k[[ b^4?(x) ]] | k[[ a!<1> ]]", [], 0),
    "messages are not seen": ("k[[ a!<1> ]]", "k[[ a!<2> ]]", [], 0),
    "directions are seen": ("k[[ a!<1> ]]", "k[[ a?(x) ]]", [], 1),
    "a private exchange is a tick like a move": ("k[[ new c in c!<>.a!<> | c?() ]]", "l[[ go k.a!<> ]]", [], 0),
    "ticks are counted": ("k[[ go k.a!<> ]]", "k[[ go k.go k.a!<> ]]", ["--no-timers"], 1),
    "timers": ("k[[ P ]] def P = a^3!<>.(stop, P)", "k[[ a!<> ]]", [], 1),
    "no timers": ("k[[ P ]] def P = a^3!<>.(stop, P)", "k[[ a!<> ]]", ["--no-timers"], 0),
    "locations": ("k[[ a!<> ]]", "l[[ a!<> ]]", [], 1),
    "no locations": ("k[[ a!<> ]]", "l[[ a!<> ]]", ["--no-locations"], 0),
    "types": (TYPED("res{r<int>}"), TYPED("res{r<int>, w<int>}"), [], 1),
    "no types": (TYPED("res{r<int>}"), TYPED("res{r<int>, w<int>}"), ["--no-types"], 0),
    "types that are subtypes of each other": (TYPED("res{r<int>}"), TYPED("res{r<number>, r<int>}"), [], 0),
    "a replication's timer stands still": ("k[[ *a^5!<> ]]", "k[[ *a^5!<> | a^5!<> ]]", [], 1),
    "an early choice is not a late one": (
        "k[[ go k.(go k.a!<> + go k.b!<>) ]]",
        "k[[ go k.go k.a!<> + go k.go k.b!<> ]]",
        [],
        1,
    ),
    "long waits": ("k[[ a^1000000000!<> ]]", "k[[ a^1000000001!<> ]]", ["--no-timers", "--max-states", "50"], 1),
    "a counter that decides nothing": (
        "k[[ P(0) ]] def P(n) = a^2!<n>.(stop, P(n + 1))",
        "k[[ a!<> ]]",
        ["--no-timers"],
        0,
    ),
    "a counter that decides": ("k[[ P(0) ]] def P(n) = go k.if n < 9 then P(n + 1) else a!<>", "k[[ stop ]]", [], 1),
    "a drawn real": ("k[[ if random() < 0.5 then a!<> ]]", "k[[ if choose((true, false)) then a!<> ]]", [], 0),
    "a runtime error is seen": ("k[[ go k.a!<1 / 0> ]]", "k[[ stop ]]", [], 1),
    "growth": ("k[[ P ]] def P = go k.(P | a!<>)", "k[[ go k.a!<> ]]", ["--max-threads", "9"], 3),
    "growth with a difference": ("k[[ P ]] def P = go k.(P | a!<>)", "k[[ go k.a^5!<> ]]", ["--no-timers"], 1),
    "too many states": (
        "k[[ P(1) ]] def P(n) = go k.if n > 0 then P(n - n % 2 + 3)",
        "k[[ stop ]]",
        ["--max-states", "20"],
        3,
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_equiv_gives_the_same_status_either_way_round(name, save):
    first, second, flags, status = PAIRS[name]
    paths = save(f"system {first}"), save(f"system {second}")
    assert [kcheck("equiv", *order, *flags).status for order in (paths, paths[::-1])] == [status, status]


def test_a_difference_comes_with_its_moves_and_its_observation(save):
    first, second = (save(f"system k[[ c!<7> | c?(x).go l.a^{timer}!<x> | b?() ]]") for timer in (5, 6))
    (result,) = kcheck("equiv", first, second, "--format", "json").results
    difference = result["difference"]
    assert (result["verdict"], difference["time"]) == ("violated", "2")
    assert difference["barbs"] == {"first": ["a^5! @ l", "b? @ k"], "second": ["a^6! @ l", "b? @ k"]}
    events = [event for each in difference["rounds"] for step in each["first"] for event in step["events"]]
    assert events == ["send(c, 7)", "recv(c, 7)", "go(l)"]
    text = kcheck("equiv", first, second).out
    assert all(part in text for part in ("are not bisimilar", "c ! 7", "at time 2", "a^5! @ l", "a^6! @ l"))


def test_a_constant_is_set_in_whichever_model_has_it(save):
    first, second = save("const T = 3 system k[[ a^T!<> ]]"), save("system k[[ a^4!<> ]]")
    assert [kcheck("equiv", first, second, "--set", each).status for each in ("T=4", "T=5", "U=4")] == [0, 1, 2]


def test_equal_runtime_errors_are_bisimilar_with_a_warning(save):
    path = save("system k[[ a!<1 / 0> ]]")
    (result,) = kcheck("equiv", path, path, "--format", "json").results
    assert (result["verdict"], result["warnings"][0]["code"]) == ("holds", "runtime-error")


def test_a_language_without_barbs_is_refused(save):
    ran = kcheck("equiv", save("system k[[ stop ]]"), ROOT / "examples/fischer.klt")
    assert ran.status == 2
    assert ".tdpi" in ran.err
