import pytest

from tests.io.taxi.mirror import Mirror
from tfmcp.io.taxi import download


@pytest.fixture(autouse=True)
def mirror(tmp_path, monkeypatch):
    """Every test here has a loopback server in place of the TLC's, and an empty cache."""
    with Mirror() as server:
        monkeypatch.setenv("TFMCP_TLC_URL", server.url)
        monkeypatch.setenv("TFMCP_CACHE_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "RETRY_WAITS", (0, 0, 0))
        yield server
