"""JUnit and SARIF. Their schemas are other people's, so the tests find them through environment variables."""

import json
import os
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from expectations import kcheck
from samples import FLOOD, IN_TIME, LATE, PING

ODD = '<b a="1">&\x1b]]>[x](y)'


def schema_at(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"set {variable} to the path of {what}")
    return Path(os.environ[variable])


@pytest.fixture
def report(verify):
    """Of a folder with every kind of outcome."""
    Path("my specs").mkdir()
    files = {
        "broken.klt": "main Nobody[]",
        "flood.klt": FLOOD,
        "odd.klt": f"main print {json.dumps(ODD).replace(chr(92) + 'u001b', chr(27))} -> assert false",
        "ping.klt": PING,
        "ping.props": f"in time: {IN_TIME}\nlate: {LATE}\nsend(req, 7) leadsto recv(ack) within 1\n",
    }
    for name, text in files.items():
        Path("my specs", name).write_text(text)
    return lambda form: kcheck("verify", "my specs", "--format", form).out


def test_junit_has_a_case_for_each_property_and_each_error(report):
    root = ElementTree.fromstring(report("junit"))
    cases = [(case.get("classname")[9:], case[0].tag, case[0].get("type")) for case in root.iter("testcase")]
    assert cases == [
        ("broken.klt", "error", "unknown-name"),
        ("flood.klt", "error", "max-queue"),
        ("odd.klt", "failure", "runtime-error"),
        ("ping.klt", "system-out", None),
        ("ping.klt", "failure", "deadline-missed"),
        ("ping.klt", "system-out", None),
    ]
    assert [root.get(total) for total in ("tests", "failures", "errors")] == ["6", "2", "2"]
    odd, late = root.iter("failure")
    assert r"&\x1b]]>" in odd.text
    assert "Client(1) → Server" in late.text


def test_junit_skips_what_allow_bounded_lets_pass(verify):
    root = ElementTree.fromstring(verify(PING, "--depth", 1, "--allow-bounded", "--format", "junit").out)
    assert (root.get("errors"), root[0].get("skipped")) == ("0", "1")


def test_junit_is_valid_against_its_schema(report):
    path = schema_at("KCHECK_JUNIT_SCHEMA", "junit-10.xsd")
    import xmlschema

    xmlschema.XMLSchema(path).validate(report("junit"))


def test_sarif_carries_a_trace_as_a_code_flow_on_the_lines_of_the_model(report):
    (run,) = json.loads(report("sarif"))["runs"]
    found = {result["ruleId"]: result for result in run["results"]}
    assert {rule: result["level"] for rule, result in found.items()} == {
        "unknown-name": "error",
        "max-queue": "warning",
        "runtime-error": "error",
        "deadline-missed": "error",
        "vacuous": "warning",
    }
    assert [rule["id"] for rule in run["tool"]["driver"]["rules"]] == list(found)
    flow = [each["location"] for each in found["deadline-missed"]["codeFlows"][0]["threadFlows"][0]["locations"]]
    assert [each["physicalLocation"]["region"]["startLine"] for each in flow] == [3, 9, 9]
    assert flow[0]["physicalLocation"]["artifactLocation"]["uri"] == "my%20specs/ping.klt"
    assert flow[0]["message"]["text"] == "time 0: Client(1) → Server: req ! 1 (the trigger)"
    assert (
        r"\[x\](y)"
        in found["runtime-error"]["codeFlows"][0]["threadFlows"][0]["locations"][0]["location"]["message"]["text"]
    )


def test_sarif_is_valid_against_its_schema(report):
    path = schema_at("KCHECK_SARIF_SCHEMA", "sarif-schema-2.1.0.json")
    import jsonschema

    jsonschema.validate(
        json.loads(report("sarif")), json.loads(path.read_text()), format_checker=jsonschema.FormatChecker()
    )


def test_junit_has_the_attributes_that_readers_require(report):
    root = ElementTree.fromstring(report("junit"))
    assert (root.tag, {suite.tag for suite in root}) == ("testsuites", {"testsuite"})
    for suite in root:
        assert suite.attrib.keys() == {"name", "tests", "failures", "errors", "skipped", "time"}
        assert int(suite.get("tests")) == len(suite) > 0
        for case in suite:
            assert (case.tag, case.attrib.keys()) == ("testcase", {"name", "classname", "time"})
            assert float(case.get("time")) >= 0


def test_sarif_has_the_fields_that_readers_require(report):
    log = json.loads(report("sarif"))
    (run,) = log["runs"]
    assert (log["version"], run["tool"]["driver"]["name"]) == ("2.1.0", "kcheck")
    assert run["invocations"] == [{"executionSuccessful": False}]
    assert len(run["results"]) == 5
    for result in run["results"]:
        (place,) = [each["physicalLocation"] for each in result["locations"]]
        assert result["message"]["text"]
        assert Path(unquote(place["artifactLocation"]["uri"])).is_file()
        assert min(place["region"].values()) >= 1
