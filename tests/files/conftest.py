import pytest


@pytest.fixture
def save(tmp_path):
    """Write a table, as text or as bytes, and return its path."""

    def write(content, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write
