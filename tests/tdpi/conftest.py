from itertools import count

import pytest


@pytest.fixture
def save(tmp_path):
    """Writes a tDπ model, and gives its path."""
    numbers = count()

    def write(text):
        path = tmp_path / f"model{next(numbers)}.tdpi"
        path.write_text(text, encoding="utf-8")
        return path

    return write
