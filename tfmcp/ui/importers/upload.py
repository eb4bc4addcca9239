"""Where a visitor's files come from: an upload box, or the one folder named at start-up."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.io.arrays.source import is_zarr
from tfmcp.io.files import atomic_path, safe_name

T = TypeVar("T")

DATA_DIR_VARIABLE = "TFMCP_DATA_DIR"
_MOST_LISTED = 2000


def choose_files(label: str, *, key: str) -> list[Path]:
    """The files in an upload box, and those picked on the server, in the order that they came.

    An upload keeps its name and has the same path for as long as it is in the box.
    """
    folder = os.environ.get(DATA_DIR_VARIABLE)
    left, right = st.columns([3, 2]) if folder else (st.container(), None)
    uploads = left.file_uploader(label, accept_multiple_files=True, key=key)
    paths = _saved(uploads or [], key)
    if folder and right:
        listed = server_files(Path(folder))
        picked = right.multiselect(
            "Or pick from the server's data folder", listed, key=f"{key}-server"
        )
        paths += [listed[name] for name in picked if name in listed]
    return paths


def _saved(uploads: list[Any], key: str) -> list[Path]:
    # The folder deletes itself when the visitor's session is dropped.
    if f"{key}-folder" not in st.session_state:
        st.session_state[f"{key}-folder"] = tempfile.TemporaryDirectory(
            prefix="tfmcp-upload-", ignore_cleanup_errors=True
        )
    root = Path(st.session_state[f"{key}-folder"].name)
    paths = [root / safe_name(upload.file_id) / safe_name(upload.name) for upload in uploads]
    for stale in set(root.glob("*")) - {path.parent for path in paths}:
        shutil.rmtree(stale, ignore_errors=True)
    for upload, path in zip(uploads, paths, strict=True):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as preview:
                preview.write_bytes(upload.getvalue())
    return paths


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
