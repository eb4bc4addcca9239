"""The widgets that many pages have, most with a value that outlasts them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.ui.core.text import escape


@contextmanager
def panel() -> Iterator[None]:
    """Bad input ends one panel with its message, and leaves the rest of the page."""
    try:
        yield
    except InputError as error:
        st.error(escape(error), icon=":material/error:")


def lasting(key: str) -> dict[str, Any]:
    """Options for a widget whose value outlasts the runs that do not draw it."""
    return {"key": key, "persist_state": "session"}


def switch(label: str, options: Iterable[Any], key: str, **look: Any) -> Any:
    """A row of buttons, of which one is always on. By default only screen readers get the label."""
    options = list(options)
    usual = {"default": options[0], "required": True, "label_visibility": "collapsed"}
    return st.segmented_control(label, options, **usual | lasting(key) | look)


def pick(label: str, names: Sequence[str], key: str, **look: Any) -> Any:
    """The position of the chosen name, since two may be the same."""
    return st.selectbox(
        label, range(len(names)), format_func=names.__getitem__, **lasting(key) | look
    )


def download(label: str, make: Callable[[], bytes | str], file: str, **look: Any) -> None:
    """The file is made only when the button is pressed, which leaves the page as it is."""
    st.download_button(label, make, file, on_click="ignore", icon=":material/download:", **look)


def mirror(
    widget: Callable[..., Any], name: str, value: Any, apply: Callable[[Any], None], **options: Any
) -> None:
    """A widget that shows `value`, wherever that was set, and hands a change to `apply`."""
    key = f"sidebar-{name}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    # Only a lasting value is sent again if a rerun comes before the browser has drawn the widget.
    widget(on_change=lambda: apply(st.session_state[key]), **lasting(key), **options)
