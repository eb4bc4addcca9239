"""Where and when does each pattern happen?"""

from functools import partial

from tfmcp.interpretation.views import flow_modes
from tfmcp.ui.core.page import open_fitted_page, show_open_tab
from tfmcp.ui.panels import loadings
from tfmcp.ui.panels.display import choose_display

analysis = open_fitted_page("loadings")
scaled = choose_display(analysis)

tabs = {"Patterns": partial(loadings.show_charts, scaled)}
if ends := flow_modes(analysis):
    tabs["Flows"] = partial(loadings.show_flows, scaled, ends)
tabs["One label"] = partial(loadings.show_one_label, scaled)
tabs["Numbers"] = partial(loadings.show_table, scaled)
show_open_tab(tabs, key="loadings-tab")
