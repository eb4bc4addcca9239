"""How does each pattern move over time?"""

from dataclasses import replace

import streamlit as st

from tfmcp.interpretation.tables import factor_table
from tfmcp.interpretation.titles import shown_names
from tfmcp.plots.factors import factor_charts
from tfmcp.plots.truth import true_factors
from tfmcp.ui.core import charts
from tfmcp.ui.core.page import link, open_fitted_page
from tfmcp.ui.panels.display import choose_display
from tfmcp.ui.panels.loadings import show_truth

analysis = choose_display(open_fitted_page("factors"), intervals=False)

show_truth(true_factors, analysis)
for position, (heading, draw) in enumerate(charts.shared(factor_charts, analysis).items()):
    if position or analysis.dataset.truth:
        st.subheader(heading, anchor=False)
    charts.show_cached(draw, analysis)

link("changes", "Unusual days and lasting breaks")

with st.expander("The factors as numbers", key="factor-numbers", on_change="rerun") as numbers_box:
    if numbers_box.open:
        st.dataframe(factor_table(replace(analysis, names=shown_names(analysis))), hide_index=True)
