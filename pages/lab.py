"""How does the method work, and when does it fail?"""

import streamlit as st

from tfmcp.ui.lab import experiments, lessons, playground, share, steps
from tfmcp.ui.page import open_page

VIEWS = {
    "Lessons": lessons.render,
    "Playground": playground.render,
    "Step by step": steps.render,
    "Experiments": experiments.render,
}

open_page("lab")
st.sidebar.caption("The Lab simulates its own series. These settings are for the other pages.")
for tab, render in zip(
    st.tabs(list(VIEWS), key="view", bind="query-params"), VIEWS.values(), strict=True
):
    if tab.open:
        with tab:
            render()
share.render()
