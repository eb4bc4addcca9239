"""How does the method work, and when does it fail?"""

import streamlit as st

from tfmcp.ui.core.page import open_page, show_open_tab
from tfmcp.ui.lab import experiments, lessons, playground, share, steps

VIEWS = {
    "Lessons": lessons.render,
    "Playground": playground.render,
    "Step by step": steps.render,
    "Experiments": experiments.render,
}

open_page("lab")
st.sidebar.caption("The Lab simulates its own series. These settings are for the other pages.")
show_open_tab(VIEWS, key="view", bind="query-params")
share.render()
