"""Where a visitor's files come from: an upload box, or the one folder named at start-up."""

import os
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import TypeVar

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.io.arrays.source import is_zarr
from tfmcp.ui.importers.upload_box import upload_box

T = TypeVar("T")

DATA_DIR_VARIABLE = "TFMCP_DATA_DIR"
_MOST_LISTED = 2000


def choose_files(label: str, *, key: str) -> list[Path]:
    """The files in an upload box, and those picked on the server, in the order that they came.

    An upload keeps its name and has the same path for as long as it is in the box.
    """
    folder = os.environ.get(DATA_DIR_VARIABLE)
    left, right = st.columns([3, 2]) if folder else (st.container(), None)
    with left:
        paths = upload_box(label, key)
    if folder and right:
        listed = server_files(Path(folder))
        picked = right.multiselect(
            "Or pick from the server's data folder",
            listed,
            key=f"{key}-server",
            persist_state="session",
            wrap=True,
        )
        paths += [listed[name] for name in picked if name in listed]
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
