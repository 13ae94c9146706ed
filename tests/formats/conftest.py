import pytest

from dynsp_cli import read_network


@pytest.fixture
def read(tmp_path):
    """Save some text or bytes under a name, and read that as a network."""

    def read(content, name="links.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_network(tmp_path / name, **options)

    return read
