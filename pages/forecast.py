"""What comes next?"""

from functools import partial

import streamlit as st

from tfmcp.plots.forecast import HOW_MADE
from tfmcp.ui.core import state
from tfmcp.ui.core.page import open_page, rerun_alone, show_open_tab
from tfmcp.ui.panels import forecast

open_page("forecast")
analysis = state.current_analysis()
st.caption(HOW_MADE)
forecast.choose(analysis)
whole = forecast.chosen_forecast(analysis)

first = "Total, zone or cell" if analysis.dataset.zones else "Total, label or cell"
tabs = {
    first: partial(forecast.show_part, analysis, whole),
    "One future step": partial(forecast.show_step, analysis, whole),
    "Factors": partial(forecast.show_factors, analysis),
}
rerun_alone(show_open_tab, tabs, key="forecast-tab")
