"""Keys, expiry, the cap on all workspaces, and the switch."""

import os
import stat
import time

import pytest

from tests.planted import commuting
from tests.workspace.tabs import MODEL, names, saved
from tfmcp.data.samples import load_sample
from tfmcp.errors import InputError
from tfmcp.workspace import hosting
from tfmcp.workspace.workspace import Workspace

ONE, OTHER = "a" * 64, "b" * 64


@pytest.fixture(autouse=True)
def _root(tmp_path, monkeypatch):
    monkeypatch.setenv(hosting.DIR_VARIABLE, str(tmp_path))


def visit(key):
    return Workspace(hosting.folder_of(key), "tab", load_sample)


def worked(key):
    workspace = visit(key)
    workspace.add(commuting(), MODEL)
    return saved(workspace)


def test_only_its_key_leads_to_a_workspace_and_the_disk_does_not_hold_the_key(tmp_path):
    folder = worked(ONE).folder.path
    assert (names(visit(ONE)), names(visit(OTHER))) == (["Simulated trips"], [])
    assert names(visit(folder.name)) == []
    for path in tmp_path.rglob("*"):
        assert ONE not in str(path)
        assert path.is_dir() or ONE.encode() not in path.read_bytes()
    assert os.name == "nt" or stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("key", ["", "own", "../own", "a" * 63, "a" * 64 + "\n", None])
def test_anything_else_is_no_key(key):
    with pytest.raises(InputError, match="not the key"):
        hosting.folder_of(key)


def test_a_workspace_expires_counted_from_its_last_visit(tmp_path, monkeypatch):
    monkeypatch.setenv("TFMCP_WORKSPACE_DAYS", "2")
    left, visited = worked(ONE), worked(OTHER)
    (unrelated := tmp_path / "visitors" / "notes").mkdir()
    for path in (left.folder.path, visited.folder.path, unrelated):
        os.utime(path, (time.time() - 3 * 86_400,) * 2)
    visit(OTHER)  # A look that changes nothing counts too.
    hosting.sweep()
    assert set((tmp_path / "visitors").iterdir()) == {visited.folder.path, unrelated}


def test_all_workspaces_together_have_a_cap(monkeypatch):
    size = sum(worked(ONE).folder.sizes().values())
    monkeypatch.setenv("TFMCP_WORKSPACE_TOTAL_BYTES", str(int(1.5 * size)))
    second = worked(OTHER)
    assert "server has no room" in second.why_unsaved(second.current)
    assert not second.folder.sizes()


def test_a_misspelt_switch_is_refused(monkeypatch):
    monkeypatch.setenv(hosting.SWITCH_VARIABLE, "of")
    with pytest.raises(InputError, match="on, off or own"):
        hosting.mode()


@pytest.mark.parametrize(
    ("headers", "is_direct"),
    [
        ({}, True),
        ({"Host": "localhost:8501", "Origin": "http://localhost:8501"}, True),
        ({"X-Forwarded-For": "192.0.2.1"}, False),
        ({"Host": "class.example"}, False),
        ({"Origin": "https://class.example"}, False),
        ({"Origin": "http://127.0.0.1:9000"}, False),
        ({"Origin": ""}, False),
    ],
)
def test_a_request_through_a_proxy_is_not_the_owners(headers, is_direct):
    plain = {"Host": "127.0.0.1:8501", "Origin": "http://127.0.0.1:8501"}
    assert hosting.is_direct(plain | headers, 8501) == is_direct
