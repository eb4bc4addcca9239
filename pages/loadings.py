"""Where and when does each pattern happen?"""

from functools import partial

from tfmcp.analysis.interpretation.views import flow_modes
from tfmcp.ui import loadings
from tfmcp.ui.display import choose_display
from tfmcp.ui.page import open_analysis, show_open_tab

analysis = open_analysis("loadings")
scaled = choose_display(analysis)

tabs = {"Patterns": partial(loadings.show_charts, scaled)}
if ends := flow_modes(analysis):
    tabs["Flows"] = partial(loadings.show_flows, scaled, ends)
tabs["One label"] = partial(loadings.show_one_label, scaled)
tabs["Numbers"] = partial(loadings.show_table, scaled)
show_open_tab(tabs, key="loadings-tab")
