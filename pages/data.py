"""What am I analysing?"""

import streamlit as st

from tfmcp.ui.core.page import open_page, show_open_tab
from tfmcp.ui.core.widgets import panel
from tfmcp.ui.importers import own_data, taxi_download, upload
from tfmcp.ui.panels import data_sources, data_summary, preparation

TABS = {
    "Your files": own_data.render,
    "Add new steps": own_data.render_new_steps,
    "Samples": data_sources.samples,
    "Simulate": data_sources.simulator,
    "New York taxis": taxi_download.render,
    "Prepare": preparation.render,
    "Zones": own_data.render_zones,
}

open_page("data")
with st.container(border=True), panel():
    data_summary.render()
show_open_tab({title: panel()(render) for title, render in TABS.items()}, key="data-tab")
upload.save_form()
