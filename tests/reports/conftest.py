import pytest
from expectations import kcheck


@pytest.fixture
def verify(tmp_path, monkeypatch):
    """Verifies a text as `model.klt` in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(text, *arguments, name="model.klt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return kcheck("verify", name, *arguments)

    return run
