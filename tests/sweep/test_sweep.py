import csv
import importlib.util
import io
import sys
from xml.etree import ElementTree

import pytest
from expectations import ROOT, kcheck

from kcheck.cli.grid import axes_of

QUEUE = ROOT / "examples/queue.vpspa"
MEASURE = ["--measure", "rate send(lost)", "--horizon", 50, "--runs", 50, "--seed", 3]
needs_matplotlib = pytest.mark.skipif(not importlib.util.find_spec("matplotlib"), reason="matplotlib is not installed")


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.vpspa").write_text(
        "const A = 1\nconst B = 1\nconst C = 6 / B\nsystem a!(-); uniform(A, A + B); b!(-)"
    )
    return tmp_path / "m.vpspa"


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1..3", ["1", "2", "3"]),
        ("-1..1,8", ["-1", "0", "1", "8"]),
        ("0..0.3:0.1", ["0", "0.1", "0.2", "0.3"]),
        ("1/3..1:1/3", ["1/3", "2/3", "1"]),
        ('(1, 2), "a,b..c", true', ["(1, 2)", '"a,b..c"', "true"]),
    ],
)
def test_the_values_of_an_axis_are_read(text, values):
    assert axes_of([f"N={text}"]) == {"N": values}


def test_every_point_gets_its_verdict_in_the_order_of_the_grid(model):
    grid = ["--set", "A=1..2", "--set", "B=1,2"]
    ran = kcheck("sweep", model, *grid, "--prop", "eventually send(b) within 3", "--format", "csv")
    rows = [(row["A"], row["B"], row["verdict"]) for row in csv.DictReader(io.StringIO(ran.out))]
    assert rows == [("1", "1", "holds"), ("1", "2", "holds"), ("2", "1", "holds"), ("2", "2", "violated")]
    assert ran.status == 1


def test_the_table_shows_latencies(model):
    ran = kcheck("sweep", model, "--set", "B=1,3", "--prop", "latency send(a) to send(b)")
    head, *rows = [line.split() for line in ran.out.splitlines()]
    assert head == ["B", "property", "verdict", "min", "max", "states"]
    assert [row[-3:-1] for row in rows] == [["1", "2"], ["1", "4"]]


@pytest.mark.parametrize("mode", [[], ["--estimate", "--horizon", 9]], ids=["verify", "estimate"])
def test_a_wrong_point_does_not_stop_the_others(model, mode):
    ran = kcheck("sweep", model, "--set", "B=0..2", "--format", "json", *mode)
    assert (ran.status, [result["point"] for result in ran.results]) == (2, [{"B": "1"}, {"B": "2"}])
    assert "division by zero" in ran.err


def test_a_point_of_a_sweep_is_the_estimate_of_that_point():
    swept = kcheck("sweep", QUEUE, "--set", "K=1,3", *MEASURE, "--format", "json").results
    alone = kcheck("estimate", QUEUE, "--set", "K=3", *MEASURE, "--format", "json", "--jobs", 1).results
    assert swept[1] == {"point": {"K": "3"}, **alone[0]}
    assert swept[0]["low"] > swept[1]["high"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "nothing to sweep"),
        (["--set", "K=3..1"], "empty range"),
        (["--set", "K=1...3"], "no value and no range"),
        (["--set", "K=1..1000", "--set", "MU=1..1000"], "limit"),
        (["--set", "KK=1,2"], "no constant `KK`"),
        (["--set", "K=1,2", "--seed", 1], "--seed does not apply"),
        (["--set", "K=1,2", "--certify", *MEASURE], "--certify does not apply"),
        (["--set", "K=1,2", "--plot", "plot.doc"], "plots end in"),
    ],
)
def test_a_wrong_command_is_refused_once(arguments, words):
    ran = kcheck("sweep", QUEUE, *arguments)
    assert (ran.status, ran.out, ran.err.count("error"), words in ran.err) == (2, "", 1, True), ran.err


@needs_matplotlib
@pytest.mark.parametrize(
    ("arguments", "labels"),
    [
        (
            ["--prop", "eventually send(b) within 3", "--prop", "latency send(a) to send(b)"],
            {"violated", "B = 2", "latency"},
        ),
        (["--measure", 'rate send(a, "$<b>$")', "--horizon", 5], {'rate send(a, "$<b>$")', "B = 2", "A"}),
    ],
)
def test_a_plot_names_its_axes_and_series_as_plain_text(model, tmp_path, arguments, labels):
    kcheck("sweep", model, "--set", "A=1..2", "--set", "B=1,2", *arguments, "--plot", tmp_path / "p.svg")
    assert labels <= {element.text for element in ElementTree.parse(tmp_path / "p.svg").iter()}


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("matplotlib", ["--plot", "p.png"], "plot"), ("distributed", ["--cluster", "127.0.0.1:1"], "cluster")],
)
def test_a_missing_extra_is_named(module, arguments, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    ran = kcheck("sweep", QUEUE, "--set", "K=1,2", *arguments)
    assert (ran.status, f"kcheck[{extra}]" in ran.err) == (2, True)
