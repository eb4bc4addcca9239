"""What are the patterns in this data?"""

import streamlit as st

from tfmcp.interpretation.sentences import describe_data, describe_fit
from tfmcp.ui.core.page import link, open_fitted_page
from tfmcp.ui.core.text import escape
from tfmcp.ui.panels.overview import card

analysis = open_fitted_page("overview")

simulated = " :orange-badge[Simulated]" if analysis.series.attrs.get("simulated") else ""
with st.container(gap="xsmall"):
    st.markdown(
        f"**{escape(analysis.dataset.name)}**{simulated} · {escape(describe_data(analysis))}"
    )
    st.caption(
        f"{escape(describe_fit(analysis))} A pattern is a fixed shape along each axis (its "
        "*loadings*), whose strength rises and falls over time (its *factor*)."
    )

for i in range(analysis.fit.r):
    card(analysis, i)

st.subheader("Where to go next", anchor=False)
with st.container(horizontal=True):
    link("loadings", "Look closer")
    link("diagnostics", "Check this fit")
    link("tune", "Choose the number of patterns")
    link("data", "Use your own data")
    link("lab", "Learn how it works")
    link("export", "Share a report")
