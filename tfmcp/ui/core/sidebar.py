"""The sidebar: the data set, the subset and the settings of the fit, on every page."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.data.calendar import has_days
from tfmcp.series import dates
from tfmcp.ui.core import state
from tfmcp.ui.core.sidebar_data import choose_dataset
from tfmcp.ui.core.sidebar_days import choose_dates, choose_days
from tfmcp.ui.core.sidebar_model import choose_model, choose_options, explain_choice


def render() -> DeltaGenerator:
    """Returns the place for the progress of the automatic choice."""
    with st.sidebar:
        choose_dataset()
        index = dates(state.current_dataset().raw)
        choose_days(index)
        choose_model()
        search_slot = explain_choice()
        # Drawn only when open, since these widgets take longer than many a page.
        if index is not None:
            title = "Dates and holidays" if has_days(index) else "Dates"
            with st.expander(title, key="sidebar-dates", on_change="rerun") as box:
                if box.open:
                    choose_dates(index)
        with st.expander("More options", key="sidebar-more", on_change="rerun") as box:
            if box.open:
                choose_options()
    return search_slot
