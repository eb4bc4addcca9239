"""What happened, when and where?"""

from collections.abc import Callable
from functools import partial

from tfmcp.changes.descriptions import by_news
from tfmcp.changes.events import drivers_at_steps, events_of
from tfmcp.plots.changes import by_group
from tfmcp.plots.changes_where import busiest_chart
from tfmcp.ui.core import charts
from tfmcp.ui.core.page import open_fitted_page, rerun_alone, show_open_tab
from tfmcp.ui.panels import changes

analysis = open_fitted_page("changes")

changes.choose_sensitivity()
limits = changes.chosen_limits()
changes.show_findings(analysis)
changes.show_timeline(analysis)

groups = by_group(analysis, limits)
tabs: dict[str, Callable[[], object]] = {
    name: partial(changes.show_group, analysis, name, found) for name, found in groups.items()
}
tabs["Two periods"] = partial(changes.show_periods, analysis)
if not drivers_at_steps(analysis).empty:
    tabs["When a driver is above…"] = partial(changes.show_driver_days, analysis)
tabs["Busiest"] = lambda: charts.show_cached(busiest_chart, analysis)
# At the usual sensitivity, since the tabs would start anew if their default changed.
usual = by_group(analysis)
first = by_news(usual["Breaks"], events_of(analysis))[:1]
leading = (name for each in first for name in usual if each in usual[name])
rerun_alone(
    show_open_tab, tabs, changes.TAB_KEY, default=next(leading, "Two periods"), on_change="rerun"
)
