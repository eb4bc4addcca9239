"""The list of what a fit set aside, with the way to put it back."""

import pandas as pd
import streamlit as st

from tfmcp.model import Fit
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape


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
