"""The router: the list of pages, and the frame that is drawn around each."""

from contextvars import ContextVar
from pathlib import Path
from typing import Any

import streamlit as st

from tfmcp.resources import APP_ROOT
from tfmcp.ui.core import charts, sidebar, sidebar_data, state, visitor
from tfmcp.ui.core.results import QUEUE
from tfmcp.ui.core.widgets import panel

MENU = {
    "": {
        "overview": "What are the patterns in this data?",
        "explore": "What happens here, at this hour, on this day?",
    },
    "Patterns": {
        "loadings": "Where and when does each pattern happen?",
        "factors": "How does each pattern move over time?",
        "drivers": "What goes with its ups and downs?",
    },
    "Changes and forecast": {
        "changes": "What happened, when and where?",
        "forecast": "What comes next?",
    },
    "Data and export": {
        "data": "What am I analysing?",
        "export": "How do I keep and share this?",
    },
    "Check the fit": {
        "tune": "How many patterns, and which lag?",
        "diagnostics": "Can I trust this fit?",
        "compare": "Do other methods, subsets and models agree?",
    },
    "Learn": {
        "lab": "How does the method work, and when does it fail?",
    },
}
"""The pages, grouped by what the user is doing. Those of the first group stand on their own."""
PAGES = {stem: question for group in MENU.values() for stem, question in group.items()}
"""The question that each page answers, by its address, which is also its file's stem."""

_HOME = "overview"
_STATIC = Path(__file__).parent / "static"

routed: ContextVar[bool] = ContextVar("routed", default=False)
"""Whether the code that is running was reached through `run`."""


def page_file(stem: str) -> Path:
    return APP_ROOT / "pages" / f"{stem}.py"


def run() -> None:
    """Draw the page that the visitor asked for, with the sidebar."""
    page = st.navigation(_pages(), position="top", expanded=True)
    st.set_page_config(
        page_title=f"{page.title} · tfmcp",
        page_icon=_STATIC / "icon.svg",
        layout="wide",
        initial_sidebar_state=264,
    )
    visitor.identify()
    state.take_up()
    token, save = routed.set(True), state.workspace().save
    try:
        with panel():
            with QUEUE.drawing():
                _draw(page)
            save()
            state.prepare_other_pages()
    finally:
        routed.reset(token)
        save()


def _draw(page: Any) -> None:
    shown = _choices()
    sidebar.render()
    with st.sidebar:
        _add_assets()
    # One element, so that the page keeps its place whether or not there is anything in it.
    with st.container(key="messages"):
        sidebar_data.show_messages()
        if page.title != "Lab" and sidebar_data.offer_recent_work():
            st.switch_page(page_file("data"))
    page.run()
    if _choices() != shown:
        st.rerun()


def _pages() -> dict[str, list[Any]]:
    home = st.Page(page_file(_HOME), title=_HOME.title(), url_path="home", default=True)
    groups = {
        heading: [st.Page(page_file(stem), title=stem.title()) for stem in group if stem != _HOME]
        for heading, group in MENU.items()
    }
    # Streamlit serves its default page at the root alone, so that page's own address redirects.
    alias = st.Page(
        lambda: st.switch_page(home), title=_HOME.title(), url_path=_HOME, visibility="hidden"
    )
    return groups | {"": [home, *groups[""], alias]}


def _choices() -> tuple[object, ...]:
    return state.current_dataset(), state.current_subset(), state.current_settings()


def _add_assets() -> None:
    st.html(_STATIC / "app.css")
    script = (_STATIC / "save_svg.js").read_text(encoding="utf-8")
    st.html(f"<script>{script}</script>", unsafe_allow_javascript=True)
    charts.watch_screen()
