"""One pattern as several fits see it: a row for each fit."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tfmcp.comparison.matched_fits import MatchedFits, MatchedPattern, Member
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import on_grid
from tfmcp.interpretation.views import View, views
from tfmcp.plots.cards import card_layout, inset
from tfmcp.plots.factors import draw_line
from tfmcp.plots.maps import draw_grid, draw_zones
from tfmcp.plots.panels import Box, Panels, label_ticks, shortened
from tfmcp.plots.theme import escape, pattern_color
from tfmcp.plots.values import color_axis
from tfmcp.series import Array
from tfmcp.wording import two_places


def match_card(matched: MatchedFits, match: MatchedPattern) -> go.Figure:
    analysis, panels = matched.analysis.rescaled(shares=False), Panels()
    shown = [
        view for view in views(matched.analysis) if len(analysis.loading_values(view.mode)) > 1
    ]
    members, color = match.members.values(), pattern_color(match.color)
    if fields := [_values(analysis, view, m) for view in shown if view.is_spatial for m in members]:
        panels.layout["coloraxis"] = {**color_axis(fields, signed=True), "showscale": False}
    spans, height = card_layout(matched.analysis, shown)
    for row, (label, member) in enumerate(match.members.items()):
        [heading] = panels.row([(0, 1)], 0)
        alike = f" · similarity {two_places(member.similarity)}" if row else ""
        panels.title(heading, f"<b>{escape(shortened(label, 80))}</b>{alike}")
        *boxes, last = panels.row(spans, 0.8 * height, titled=not row)
        for view, box in zip(shown, boxes, strict=True):
            every = np.array([_values(analysis, view, each) for each in members])
            box = box if view.kind == "map" else inset(box)
            _draw(panels, box, analysis, view, every[row], color, every)
            if not row:
                panels.title(box, escape(view.title))
        if not row:
            panels.title(inset(last), "strength over time")
        times = member.factor.index
        if not (isinstance(times, pd.DatetimeIndex) or pd.api.types.is_numeric_dtype(times)):
            times = pd.RangeIndex(1, len(times) + 1)
        place = panels.axes(inset(last), {"nticks": 5}, {"nticks": 3, "rangemode": "tozero"})
        draw_line(panels, place, times, member.factor.to_numpy(), color, label)
    return panels.figure(t=0, b=0)


def _values(analysis: ScaledFit, view: View, member: Member) -> Array:
    loadings = [member.loadings[analysis.fit.modes.index(mode)] for mode in view.modes]
    return on_grid(analysis, view, *loadings) if view.kind == "grid" else loadings[0]


def _draw(
    panels: Panels,
    box: Box,
    analysis: ScaledFit,
    view: View,
    values: Array,
    color: str,
    every: Array,
) -> None:
    """`every` holds the values of all the rows, which share their scale."""
    if view.kind == "grid":
        draw_grid(panels, box, analysis, view, values)
        return
    labels = analysis.labels(view.mode)
    texts = [f"{escape(label)}: {value:.3f}" for label, value in zip(labels, values, strict=True)]
    if view.kind == "map":
        draw_zones(panels, box, analysis, view.mode, values, texts)
        return
    low, high = np.nanmin(every, initial=0), np.nanmax(every, initial=0)
    y = {"range": [1.05 * low, 1.05 * high], "nticks": 3, "zeroline": True}
    place = panels.axes(box, {**label_ticks(labels, 4, 7), "tickangle": 0}, y)
    hover = {"y": values, "hovertext": texts, "hoverinfo": "text"}
    if view.is_ordered:
        panels.add("scatter", place, mode="lines", line={"color": color}, **hover)
    else:
        panels.add("bar", place, marker={"color": color, "line": {"width": 0}}, **hover)
