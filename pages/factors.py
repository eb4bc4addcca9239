"""How does each pattern move over time?"""

import streamlit as st

from tfmcp.interpretation.rhythm import days_of
from tfmcp.interpretation.tables import factor_table
from tfmcp.interpretation.unusual import HOW_FOUND, unusual_steps
from tfmcp.plots.factors import factor_charts
from tfmcp.ui.core import charts
from tfmcp.ui.core.page import open_fitted_page
from tfmcp.ui.panels.display import choose_display

analysis = choose_display(open_fitted_page("factors"), intervals=False)

for position, (heading, chart) in enumerate(factor_charts(analysis).items()):
    if position:
        st.subheader(heading, anchor=False)
    charts.show(chart)

st.subheader("Unusual steps" if days_of(analysis) is None else "Unusual days", anchor=False)
unusual = unusual_steps(analysis)
st.caption(("Nothing stands out. " if unusual.empty else "") + HOW_FOUND)
if not unusual.empty:
    formats = {"Departure": "%.1f×", "Total against usual": "percent"}
    numbers = {name: st.column_config.NumberColumn(format=spec) for name, spec in formats.items()}
    st.dataframe(unusual.round(2), hide_index=True, column_config=numbers)

with st.expander("The factors as numbers", key="factor-numbers", on_change="rerun") as numbers_box:
    if numbers_box.open:
        st.dataframe(factor_table(analysis), hide_index=True)
