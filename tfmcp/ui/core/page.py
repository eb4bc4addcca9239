"""What every page begins with."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit
from tfmcp.ui.core import navigation, state
from tfmcp.ui.core.results import QUEUE
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import panel


def open_page(stem: str) -> DeltaGenerator:
    """The first call of every page. It draws the heading, and gives its row.

    From here on, an InputError ends the page with its message and leaves the sidebar working.
    """
    if not navigation.routed.get():
        # Until some visitor has reached the router, Streamlit runs a linked page without it.
        navigation.run()
        st.stop()
    row = st.container(horizontal=True, vertical_alignment="bottom", key="page-heading")
    row.title(stem.title(), anchor=False, width="content")
    row.caption(navigation.PAGES[stem], width="content")
    return row


def open_fitted_page(stem: str) -> ScaledFit:
    """`open_page`, then the current fit, with its warnings shown."""
    open_page(stem)
    analysis = state.current_analysis()
    # The eigenvalue floor is a term for experts, which the first page spares its readers.
    show_notices(analysis, hidden=("floor",) if stem == "overview" else ())
    return analysis


def show_notices(analysis: ScaledFit, hidden: Collection[str] = ()) -> None:
    """Warnings come first on the page. Routine remarks go under the settings in the sidebar."""
    with st.container():
        if (choice := state.current_choice()) and not choice.sound:
            st.warning(escape(choice.reason), icon=":material/warning:")
        for notice in analysis.fit.notices:
            if notice.kind in hidden:
                continue
            if notice.kind == "set_aside":
                show_set_aside(analysis.fit, notice.message)
            elif notice.kind in ("floor", "missing", "held", "extended"):
                st.sidebar.caption(escape(notice.message))
            else:
                st.warning(escape(notice.message), icon=":material/warning:")


def link(stem: str, label: str | None = None) -> None:
    """A link to another page."""
    st.page_link(
        navigation.page_file(stem), label=label or stem.title(), icon=":material/arrow_forward:"
    )


def show_open_tab(tabs: Mapping[str, Callable[[], object]], key: str, **options: Any) -> None:
    """Tabs of which only the open one does any work."""
    options = options or {"on_change": "rerun"}
    for tab, render in zip(st.tabs(list(tabs), key=key, **options), tabs.values(), strict=True):
        if tab.open:
            with tab:
                render()


@st.fragment
def rerun_alone(render: Callable[..., object], *arguments: Any, **options: Any) -> None:
    """A part of the page whose controls rerun nothing else. They must not change the model."""
    with QUEUE.drawing(), panel():
        render(*arguments, **options)


def show_set_aside(fit: Fit, message: str) -> None:
    with st.expander(escape(message), key="set-aside", on_change="rerun") as details:
        if details.open:
            table = fit.set_aside_table().rename(columns={"observed": "Observed", "usual": "Usual"})
            times = table.index.get_level_values(0)
            daily = isinstance(times, pd.DatetimeIndex) and times.equals(times.normalize())
            if daily:
                table = table.rename(index=lambda day: day.strftime("%Y-%m-%d"), level=0)
            st.dataframe(table, height="auto" if len(table) < 8 else 280, width="content")
        st.button(
            "Put back into the fit",
            on_click=state.update_settings,
            kwargs={"r": fit.r, "set_aside": False},
            help="To set them aside again, use the switch under **More options**.",
        )
