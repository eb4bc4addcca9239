"""What are the patterns in this data?"""

import streamlit as st

from tfmcp.plots.all_patterns import all_patterns
from tfmcp.plots.cards import card_key
from tfmcp.ui.core import charts
from tfmcp.ui.core.page import link, open_fitted_page
from tfmcp.ui.core.text import escape
from tfmcp.ui.panels import overview
from tfmcp.ui.panels.loadings import choose_framing

analysis = open_fitted_page("overview")

with st.container(gap="xsmall"):
    lead = st.container()
    overview.show_summary(analysis)
    verdict = st.container(gap="xsmall")
    if analysis.fit.r > 1:
        charts.show_cached(all_patterns, analysis)
    findings = st.container(gap="xsmall")

with st.container(horizontal=True, vertical_alignment="center"):
    st.caption(escape(charts.shared(card_key, analysis)))
    framing = choose_framing(analysis)
for i in range(analysis.fit.r):
    overview.card(analysis, i, framing)
changes = st.container()

st.subheader("Where to go next", anchor=False)
with st.container(horizontal=True):
    link("loadings", "Look closer")
    link("diagnostics", "Check this fit")
    link("tune", "Choose the number of patterns")
    link("data", "Use your own data")
    link("lab", "Learn how it works")
    link("export", "Share a report")

# These take passes over the data, so the patterns are drawn first.
with verdict:
    overview.show_verdict(analysis)
with findings:
    overview.show_main_changes(analysis)
with changes:
    overview.show_timeline(analysis)
    overview.show_latest(analysis, lead)
