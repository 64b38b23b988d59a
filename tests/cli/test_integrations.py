"""The pytest plug-in, the pre-commit hooks and the GitHub workflow."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from expectations import ROOT, kcheck
from ruamel.yaml import YAML
from samples import IN_TIME, LATE

from kcheck.languages import BY_EXTENSION

pytestmark = pytest.mark.usefixtures("folder")
WORKFLOW = ROOT / "docs/github-workflow.yml"


def test_pytest_runs_each_property_as_a_test_and_leaves_other_props_files_alone():
    Path("ping.props").write_text(f"in time: {IN_TIME}\nlate: {LATE}\nnever send(rqe)\n")
    Path("Directory.Build.props").write_text("<Project/>")
    command = [sys.executable, "-m", "pytest", "-p", "kcheck.pytest_plugin", "-v"]
    alone = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONUTF8": "1"}
    output = subprocess.run(command, env=alone, capture_output=True, encoding="utf-8", timeout=120).stdout
    assert re.findall(r"^(\S+)::(.+) ([A-Z]+) ", output, re.MULTILINE) == [
        ("ping.props", "in time", "PASSED"),
        ("ping.props", "late", "FAILED"),
        ("ping.props", "is well formed", "FAILED"),
    ]
    assert "the response is now late" in output
    assert "did you mean `req`?" in output


@pytest.mark.parametrize("hook", YAML().load(ROOT / ".pre-commit-hooks.yaml"), ids=lambda hook: hook["id"])
def test_a_hook_covers_the_languages_and_fails_on_a_broken_model(hook):
    shared_with_other_programs = {".xml", ".lot", ".ddl"}
    assert {each for each in BY_EXTENSION if not re.search(hook["files"], f"model{each}")} <= shared_with_other_programs
    command = [*hook["entry"].split()[1:], *hook.get("args", []), *["ping.klt"] * hook.get("pass_filenames", True)]
    assert kcheck(*command).status == 0
    Path("ping.klt").write_text("main Nobody[]")
    assert kcheck(*command).status == 2


def test_the_workflow_is_valid():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows", WORKFLOW]
    ran = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_the_commands_of_the_workflow_write_the_files_that_it_uploads():
    Path("specs").mkdir()
    shutil.copy("ping.klt", "specs")
    Path("specs/ping.props").write_text(LATE)
    steps = YAML().load(WORKFLOW)["jobs"]["verify"]["steps"]
    commands = [shlex.split(step["run"]) for step in steps if step.get("run", "").startswith("kcheck")]
    assert [kcheck(*command[1:]).status for command in commands] == [1, 1]
    uploads = [step["with"][key] for step in steps for key in ("sarif_file", "path") if key in step.get("with", {})]
    assert ["violated" in Path(file).read_text(encoding="utf-8") for file in uploads] == [True, True]
