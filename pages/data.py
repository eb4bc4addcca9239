"""What am I analysing?"""

import streamlit as st

from tfmcp.ui.core.page import open_page
from tfmcp.ui.importers import own_data, taxi_download, upload_box
from tfmcp.ui.importers.own_data import panel
from tfmcp.ui.panels import data_sources, data_summary, preparation

open_page("data")
upload_box.restore_form()
summary = st.container(border=True)

ON_DEMAND = {
    "Samples": data_sources.samples,
    "Simulate": data_sources.simulator,
    "New York taxis": taxi_download.render,
    "Prepare": preparation.render,
}
files, *others, zones = st.tabs(
    ["Your files", *ON_DEMAND, "Zones"], key="data-tab", on_change="rerun"
)

with summary, panel():
    data_summary.render()
# An upload box forgets its files on any run that does not draw it, so these two are always drawn.
with files:
    own_data.render(is_open=bool(files.open))
with zones:
    own_data.render_zones(is_open=bool(zones.open))
upload_box.save_form()
for tab, render in zip(others, ON_DEMAND.values(), strict=True):
    if tab.open:
        with tab, panel():
            render()
