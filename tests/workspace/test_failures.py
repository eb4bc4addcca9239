"""A kill in the middle of a save, a lack of room, and damaged files."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.planted import commuting, counted
from tests.workspace.tabs import MODEL, names, reopened, saved, tab, with_data
from tfmcp.data.preparation import Log
from tfmcp.errors import InputError
from tfmcp.workspace import index

DATA = commuting()

# For each n, a forked process changes a copy of the workspace and dies at its nth act on the disk.
_KILLED = """
import itertools, os, shutil, signal, sys
from pathlib import Path
from tests.workspace.test_failures import DATA, change, counted

fit, root = counted().fit, Path(sys.argv[1])
for n in itertools.count():
    shutil.copytree(root / "start", root / str(n))
    if not (child := os.fork()):
        acts = itertools.count()
        def die(event, _):
            if event in ("os.rename", "os.remove") and next(acts) == n:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(die)
        change(root / str(n), fit)
        os._exit(0)
    if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
        break
"""


def change(path, fit):
    workspace = reopened(path)
    workspace.revise(workspace.dataset.with_step(Log()))
    workspace.add(DATA.with_name("Second"), MODEL)
    workspace.set_model(MODEL, fit)
    saved(workspace)


def contents(path):
    workspace, found = tab(path), {}
    for entry in workspace.entries():
        workspace.select(entry.id)
        assert workspace.dataset.raw_digest == DATA.digest
        found[entry.name] = len(workspace.dataset.steps), workspace.fit(MODEL) is not None
    return found


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="it needs fork and SIGKILL")
def test_a_kill_at_any_moment_leaves_the_old_work_or_the_new(tmp_path):
    with_data(tmp_path / "start", DATA)
    root = Path(__file__).parents[2]
    subprocess.run([sys.executable, "-c", _KILLED, tmp_path], cwd=root, check=True, timeout=300)
    folders = sorted(tmp_path.glob("[0-9]*"), key=lambda path: int(path.name))
    old, new = {DATA.name: (0, False)}, {DATA.name: (1, False), "Second": (0, True)}
    found = list(map(contents, folders))
    n_old = found.count(old)
    assert found == [old] * n_old + [new] * (len(found) - n_old)
    assert 5 < n_old < len(found) - 1
    for folder in folders:  # The next save clears up.
        workspace = reopened(folder)
        workspace.remember("again", True)
        named = index.files_of(saved(workspace).folder.read())
        assert {path.name for path in folder.iterdir()} - {"lock", "workspace.json"} == named


def test_what_passes_the_cap_stays_in_use_and_is_saved_once_there_is_room(tmp_path):
    size = sum(with_data(tmp_path, DATA).folder.sizes().values())
    workspace = tab(tmp_path, max_bytes=int(1.5 * size))
    [first] = workspace.entries()
    workspace.add(DATA.with_name("Second"), MODEL)
    assert "Delete another data set" in saved(workspace).why_unsaved(workspace.current)
    assert (workspace.dataset.name, names(tab(tmp_path))) == ("Second", [DATA.name])
    assert sum(workspace.folder.sizes().values()) == size
    workspace.delete(first.id)
    assert not saved(workspace).why_unsaved(workspace.current)
    assert reopened(tmp_path).dataset.name == "Second"


def test_a_full_disk_is_named_and_spoils_nothing(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    workspace = with_data(tmp_path, DATA)
    monkeypatch.setattr(np, "save", fail)
    workspace.revise(workspace.dataset.with_step(Log()))
    assert "full" in saved(workspace).why_unsaved(workspace.current)
    assert (len(workspace.dataset.steps), contents(tmp_path)) == (1, {DATA.name: (0, False)})


def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    (tmp_path / "file").touch()
    workspace = with_data(tmp_path / "file" / "below", DATA)
    assert "TFMCP_WORKSPACE_DIR" in workspace.problem
    assert workspace.dataset is DATA


def test_an_open_tab_saves_its_work_again_if_the_folder_goes(tmp_path):
    workspace = with_data(tmp_path / "w", DATA)
    shutil.rmtree(tmp_path / "w")
    workspace.refresh()
    saved(workspace)
    assert contents(tmp_path / "w") == {DATA.name: (0, False)}


@pytest.mark.parametrize("kind", ["values", "labels", "zones"])
@pytest.mark.parametrize("share", [0, 0.5, None])
def test_a_damaged_file_is_reported_by_its_data_set(kind, share, tmp_path):
    with_data(tmp_path, DATA)
    path = next(tmp_path.glob(f"{kind}-*"))
    path.unlink() if share is None else os.truncate(path, int(share * path.stat().st_size))
    with pytest.raises(InputError, match=f"{DATA.name} cannot be opened. Its saved files"):
        reopened(tmp_path)


def test_a_damaged_fit_is_left_to_be_made_again(tmp_path):
    change(with_data(tmp_path, DATA).folder.path, counted().fit)
    os.truncate(next(tmp_path.glob("fit-*")), 100)
    assert reopened(tmp_path).fit(MODEL) is None


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:-9], "cannot be read"),
        (lambda text: text.replace('"values-', '"../values-'), "cannot be read"),
        (lambda text: text.replace('"dataset":', '"other":'), "cannot be read"),
        (lambda text: json.dumps({**json.loads(text), "format": 99}), "format 99.*Update tfmcp"),
    ],
)
def test_an_index_that_cannot_be_read_is_never_written_over(edit, message, tmp_path):
    with_data(tmp_path, DATA)
    path = tmp_path / "workspace.json"
    path.write_text(text := edit(path.read_text()))
    before = tab(tmp_path).folder.sizes()
    workspace = with_data(tmp_path, DATA)
    with pytest.raises(InputError, match=message):
        raise InputError(workspace.problem)
    assert (path.read_text(), workspace.folder.sizes()) == (text, before)
