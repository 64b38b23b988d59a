"""The `# ? VERDICT: PROPERTY [| OPTIONS]` lines in examples and in the manual, and how to run the command line."""

import contextlib
import io
import json
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from kcheck.cli import main

ROOT = Path(__file__).parent.parent
EXPECTATION = re.compile(r"^\s*# \? ([^:\n]+): (.+?)(?: \| (.+))?$", re.MULTILINE)
STATUS = {"holds": 0, "violated": 1, "error": 2, "unknown": 3}


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def results(self):
        return json.loads(self.out)["results"]


def kcheck(*arguments):
    """Runs the command line in this process."""
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()) as err:
        status = main([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def check_expectation(model, expected, prop, options):
    ran = kcheck("verify", model, "--prop", prop, "--format", "json", "--timeout", 120, *shlex.split(options))
    if ran.status == STATUS["unknown"] and "--timeout" not in options:
        assert ran.results[0]["reason"] not in ("timeout", "interrupted"), f"{prop} {options} does not end"
    verdict, *details = expected.split()
    if verdict == "latency":
        latency = ran.results[0]["latency"]
        assert [latency["min"], latency["max"]] == details
        verdict = "violated" if details[1] == "inf" else "holds"
    assert ran.status == STATUS[verdict], f"{prop}\n{ran.err}{ran.out[:2000]}"
    if details == ["vacuous"]:
        assert "vacuous" in [warning["code"] for warning in ran.results[0]["warnings"]]
