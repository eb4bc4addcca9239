"""Do other methods, subsets and models agree?"""

import streamlit as st

from tfmcp.ui import compare
from tfmcp.ui.compare_choices import choosers
from tfmcp.ui.page import open_analysis

analysis = open_analysis("compare")
ways = choosers(analysis)
*tabs, models = st.tabs([*ways, "Other models"], key="compare-tab", on_change="rerun")

for tab, choose in zip(tabs, ways.values(), strict=True):
    if tab.open:
        with tab:
            compare.show_fits(analysis, choose())
if models.open:
    with models:
        compare.show_models(analysis)
