"""What comes next?"""

from functools import partial

import streamlit as st

from tfmcp.plots.forecast import HOW_MADE
from tfmcp.ui.core import state
from tfmcp.ui.core.page import open_page, show_open_tab
from tfmcp.ui.panels import forecast

open_page("forecast")
analysis = state.current_analysis()
st.caption(HOW_MADE)
forecast.choose(analysis)
lazy_forecast = forecast.chosen_forecast(analysis)

views = {
    "Total, zone or cell" if analysis.dataset.zones else "Total, label or cell": forecast.show_part,
    "One future step": forecast.show_step,
    "Factors": forecast.show_factors,
}
show_open_tab(
    {t: partial(show, analysis, lazy_forecast) for t, show in views.items()}, key="forecast-tab"
)
forecast.show_backtest(analysis)
