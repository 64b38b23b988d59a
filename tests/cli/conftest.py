import pytest
from samples import PING


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with `ping.klt` in it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    (tmp_path / "ping.klt").write_text(PING)
    return tmp_path
