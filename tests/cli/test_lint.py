from pathlib import Path

import pytest
from expectations import kcheck
from samples import FLOOD

pytestmark = pytest.mark.usefixtures("folder")


def test_a_clean_model_and_a_library_pass():
    Path("library.klt").write_text("process Nap[]:\n  wait 1 -> done\n")
    ran = kcheck("lint", "ping.klt", "library.klt")
    assert (ran.status, ran.out, ran.err) == (0, "0 errors, 0 warnings in 2 files\n", "")


def test_every_error_of_a_file_is_told():
    Path("bad.klt").write_text("main\n  par\n    One[]\n    Two[]\n")
    ran = kcheck("lint", "bad.klt")
    assert ran.status == 2
    assert "bad.klt:3:5: error" in ran.err
    assert "bad.klt:4:5: error" in ran.err


def test_a_warning_fails_only_with_strict():
    Path("flood.klt").write_text(FLOOD)
    ran = kcheck("lint", "flood.klt")
    assert ran.status == 0
    assert "flood.klt:4:11: warning" in ran.out + ran.err
    assert kcheck("lint", "flood.klt", "--strict").status == 2


def test_the_properties_beside_a_model_are_read_too():
    Path("ping.props").write_text("never send(rqe)\nnever send(req, hello)\n")
    ran = kcheck("lint", ".", "--format", "json")
    (found,) = ran.results
    assert ran.status == 2
    assert [(each["file"], each["line"]) for each in found["errors"]] == [("ping.props", 1)]
    assert [(each["file"], each["line"]) for each in found["warnings"]] == [("ping.props", 2)]
