"""The level of a whole series over time."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from tfmcp.data.calendar import gaps, period_of
from tfmcp.data.summary import Summary
from tfmcp.plots.theme import PATTERN_COLORS, escape, new_figure
from tfmcp.series import dates

_MOST_POINTS = 4000
# Beyond this, gaps are part of the rhythm, as weekends are, and would shred the line.
_MOST_BREAKS = 30


def level_over_time(series: xr.DataArray, summary: Summary) -> go.Figure:
    """One line, broken at gaps in the dates. A long series is averaged over runs of steps."""
    index = dates(series)
    times = series.get_index(series.dims[0])
    if index is None and not pd.api.types.is_numeric_dtype(times):
        times = pd.RangeIndex(1, len(times) + 1)
    level = pd.Series(summary.level, times)
    title = f"{'Total' if summary.is_total else 'Mean'} for each {period_of(index) or 'time step'}"
    if units := series.attrs.get("units"):
        title += f" ({escape(units)})"
    if (run := -(-len(level) // _MOST_POINTS)) > 1:
        level = level.groupby(np.arange(len(level)) // run).mean().set_axis(times[::run])
        title += f", averaged over {run} steps"
    elif 0 < len(holes := gaps(index)) <= _MOST_BREAKS:
        middles = [gap.after + (gap.before - gap.after) / 2 for gap in holes]
        level = pd.concat([level, pd.Series(np.nan, middles)]).sort_index()
    figure = new_figure(170, title={"text": title, "font": {"size": 13, "weight": 400}})
    return figure.add_scatter(
        x=level.index,
        y=level.to_numpy(),
        mode="lines+markers" if len(level) < 30 else "lines",
        line={"color": PATTERN_COLORS[0], "width": 1.3},
        hovertemplate="%{x}: %{y:,.6~r}<extra></extra>",
    )
