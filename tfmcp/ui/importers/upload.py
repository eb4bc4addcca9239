"""A visitor's files, from an upload box or from the one folder named at start-up.

A file waits in the tab's form in the workspace until an import takes it out, so it outlasts the
page and the session. Streamlit's own widget only hands it over, and is then drawn empty again.
"""

import json
import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import TypeVar

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.uploaded_file_manager import DeletedFile

from tfmcp.errors import InputError
from tfmcp.io.arrays.source import is_zarr
from tfmcp.io.files import TemporaryFolder, atomic_path, link_or_copy, safe_name
from tfmcp.ui.core import state, visitor
from tfmcp.ui.core.page import link
from tfmcp.ui.core.results import QUEUE, let_streamlit_interrupt
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import mirror
from tfmcp.workspace import index
from tfmcp.workspace.index import Record

T = TypeVar("T")

DATA_DIR_VARIABLE = "TFMCP_DATA_DIR"
_MOST_LISTED = 2000
_OUTCOME = "import-outcome"
# Stands for the session's folder in saved answers, whose keys hold the paths of their files.
_ROOT = "<uploads>"


def choose_files(label: str, *, key: str) -> list[Path]:
    """The files that wait in this box, in the order that they came. Each keeps its path."""
    folder = os.environ.get(DATA_DIR_VARIABLE)
    listed = server_files(Path(folder)) if folder else {}
    _restore(key)
    box = [each for each in _box(key) if "file" in each or each["name"] in listed]
    left, right = st.columns([3, 2]) if folder else (st.container(), None)
    widget = st.session_state.setdefault(f"uploader-{key}", index.new_id())
    left.file_uploader(
        label, accept_multiple_files=True, key=widget, on_change=_receive, args=(key, widget)
    )
    if right:
        mirror(
            right.multiselect,
            f"{key}-server",
            [each["name"] for each in box if "file" not in each],
            lambda names: _pick(key, names),
            label="Or pick from the server's data folder",
            options=listed,
            wrap=True,
        )
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        for each in (each for each in box if "file" in each):
            st.button(
                escape(each["name"]),
                key=f"remove-{each['file']}",
                icon=":material/close:",
                icon_position="right",
                help="Take this file out.",
                on_click=_take_out,
                args=(key, [each]),
            )
    return list(map(_path, box))


def is_for_current(paths: Collection[Path]) -> bool:
    """Whether these were dropped for the data set on show. If not, nothing uses them unasked."""
    own = state.workspace()
    files = (each for box in own.form()["boxes"].values() for each in box)
    return all(each.get("dataset") == own.current for each in files if _path(each) in paths)


def finish(used: Collection[Path], *outcome: str) -> None:
    """These files have gone into the current data set, so those that came with them are for it."""
    own = state.workspace()
    for key, box in own.form()["boxes"].items():
        owners = {each.get("dataset") for each in box if _path(each) in used}
        rest = [each for each in box if _path(each) not in used]
        _put(key, [e | {"dataset": own.current} if e.get("dataset") in owners else e for e in rest])
    if outcome:
        then, earlier = st.session_state.get(_OUTCOME, (own.revision, ()))
        st.session_state[_OUTCOME] = own.revision, earlier * (then.id == own.current) + outcome
    st.rerun()


def show_outcome() -> bool:
    """What the last import did, for as long as the data set is as that left it."""
    revision, lines = st.session_state.get(_OUTCOME, (None, ()))
    if is_shown := revision == state.workspace().revision:
        st.success("  \n".join(map(escape, lines)), icon=":material/check_circle:")
        link("overview", "See the patterns")
    return is_shown


def _box(key: str) -> list[Record]:
    """Each file's `name`, the `dataset` that it was dropped for, and an upload's own `file`."""
    return state.workspace().form()["boxes"].get(key, [])


def _path(each: Record) -> Path:
    if "file" in each:
        return Path(_folder(), Path(each["file"]).stem, safe_name(each["name"]))
    return Path(os.environ.get(DATA_DIR_VARIABLE, "")).resolve() / each["name"]


def _folder() -> str:
    return str(kept("upload-folder", None, TemporaryFolder).path)


def _receive(key: str, widget: str) -> None:
    # A click that is sent before the box is drawn empty names its files again.
    uploads = [each for each in st.session_state[widget] if not isinstance(each, DeletedFile)]
    if not uploads:
        return
    new = {}
    for upload in uploads:
        each = new[upload.name] = {"name": upload.name, "file": index.new_file("upload", ".bin")}
        _path(each).parent.mkdir()
        with atomic_path(_path(each)) as draft:
            draft.write_bytes(upload.getvalue())
    st.session_state[f"uploader-{key}"] = index.new_id()
    if run := get_script_run_ctx():  # Streamlit would keep its copies until the session ends.
        run.uploaded_file_mgr.remove_session_files(run.session_id)
    _add(key, list(new.values()))


def _pick(key: str, names: list[str]) -> None:
    picked = {each["name"]: each for each in _box(key) if "file" not in each}
    _take_out(key, [each for name, each in picked.items() if name not in names])
    _add(key, [{"name": name} for name in names if name not in picked])


def _add(key: str, new: list[Record]) -> None:
    """A file takes the place of one with the same name."""
    st.session_state.pop(_OUTCOME, None)
    names, current = {each["name"] for each in new}, state.workspace().current
    old = [each for each in _box(key) if each["name"] not in names]
    _put(key, old + [each | {"dataset": current} for each in new])


def _take_out(key: str, gone: list[Record]) -> None:
    """Those that stay may have been meant for these, and so are for no data set now."""
    if gone:
        _put(key, [each | {"dataset": None} for each in _box(key) if each not in gone])


def _put(key: str, box: list[Record]) -> None:
    for gone in index.files_of(_box(key)) - index.files_of(box):
        shutil.rmtree(Path(_folder(), Path(gone).stem), ignore_errors=True)
    save_form({key: box})


def _restore(key: str) -> None:
    """Bring back the uploads and the answers that an earlier session left."""
    own = state.workspace()
    for each in _box(key):
        if own.folder and "file" in each and not _path(each).exists():
            _path(each).parent.mkdir(exist_ok=True)
            try:
                link_or_copy(own.folder.path / each["file"], _path(each))
            except InputError:
                visitor.tell(f"{each['name']} could not be brought back. Drop it again.")
                _put(key, [other for other in _box(key) if other != each])
    for name, answer in _with_root(own.form()["choices"], _ROOT, _folder()).items():
        st.session_state.setdefault(name, answer)


def save_form(changed: Record | None = None) -> None:
    """Keep the boxes, and each plain value in the session whose key holds the path of a file."""
    own = state.workspace()
    boxes = {key: box for key, box in (own.form()["boxes"] | (changed or {})).items() if box}
    paths = {each.get("file", each["name"]): _path(each) for box in boxes.values() for each in box}
    known = _with_root(own.form()["choices"], _ROOT, _folder()) | st.session_state.to_dict()
    answers = {}
    for key, answer in known.items():
        if any(str(path) in key for path in paths.values()):
            with suppress(TypeError, ValueError):
                answers[key] = json.loads(json.dumps(answer))
    own.set_form(boxes, _with_root(answers, _folder(), _ROOT), paths)


def _with_root(answers: Record, old: str, new: str) -> Record:
    old, new = json.dumps(old)[1:-1], json.dumps(new)[1:-1]
    return dict(json.loads(json.dumps(answers).replace(old, new)))


def stamps(paths: list[Path]) -> list[tuple[Path, int]]:
    """What changes when a file does."""
    try:
        return [(path, path.stat().st_mtime_ns) for path in paths]
    except OSError as error:
        name = Path(error.filename).name
        raise InputError(f"{name} is no longer there. Choose it again.") from error


def kept(name: str, inputs: object, compute: Callable[[], T]) -> T:
    """`compute()`, kept in the visitor's session until `inputs` change."""
    if name not in st.session_state or st.session_state[name][0] != inputs:
        QUEUE.take_turn(let_streamlit_interrupt)  # A class's uploads would stop every page.
        st.session_state[name] = (inputs, compute())
    return st.session_state[name][1]


def server_files(folder: Path) -> dict[str, Path]:
    """Files and Zarr stores under `folder`, by relative name. No link leads out of it."""
    root = folder.resolve()
    return {
        path.relative_to(root).as_posix(): path
        for path in islice(_walk(root), _MOST_LISTED)
        if path.resolve().is_relative_to(root)
    }


def _walk(folder: Path) -> Iterator[Path]:
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        found = [(path, path.is_file() or is_zarr(path)) for path in entries]
    except OSError:
        return
    for path, is_data in found:
        if is_data:
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _walk(path)
