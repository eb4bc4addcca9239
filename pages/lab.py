"""How does the method work, and when does it fail?"""

import streamlit as st

from tfmcp.ui.core.page import open_page, show_open_tab
from tfmcp.ui.lab import controls, experiments, lessons, playground, running

VIEWS = {
    "Lessons": lessons.render,
    "Playground": playground.render,
    "Step by step": playground.render_steps,
    "Experiments": experiments.render,
}

heading = open_page("lab")
st.sidebar.caption("The Lab has its own series. These settings are for the other pages.")
controls.opening_link()
show_open_tab(VIEWS, key="view", **controls.BOUND)
controls.offer_link(heading, running.link_query())
