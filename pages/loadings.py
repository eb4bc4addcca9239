"""Where and when does each pattern happen?"""

from collections.abc import Callable
from functools import partial

from tfmcp.interpretation.views import flow_modes, views
from tfmcp.ui.core.page import open_fitted_page, rerun_alone, show_open_tab
from tfmcp.ui.panels import loadings
from tfmcp.ui.panels.display import choose_display

analysis = choose_display(open_fitted_page("loadings"))

tabs: dict[str, Callable[[], object]] = {"Patterns": partial(loadings.show_charts, analysis)}
if any(view.is_spatial for view in views(analysis)):
    tabs[loadings.LARGE_MAP] = partial(loadings.show_large_map, analysis)
if ends := flow_modes(analysis):
    tabs["Flows"] = partial(loadings.show_flows, analysis, ends)
tabs["Numbers"] = partial(loadings.show_table, analysis)
rerun_alone(show_open_tab, tabs, key=loadings.TAB_KEY)
