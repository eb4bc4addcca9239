"""One pattern at a glance: each of its modes, and its factor, in a single row."""

import numpy as np
import plotly.graph_objects as go

from tfmcp.interpretation.scale import Scaled
from tfmcp.interpretation.study import Analysis
from tfmcp.interpretation.views import View, views
from tfmcp.plots.factors import draw_line, factor_title
from tfmcp.plots.labels import draw_bars, draw_profile
from tfmcp.plots.maps import aspect, draw_pattern, spatial_values
from tfmcp.plots.panels import Box, Panels, Span, columns, label_ticks
from tfmcp.plots.theme import escape, pattern_color
from tfmcp.plots.values import loading_colors, value_axis

_BARS = 7
_TICKS = 26


def pattern_card(scaled: Scaled, i: int) -> go.Figure:
    analysis = scaled.analysis
    shown = [view for view in views(analysis) if len(scaled.loading(view.mode)) > 1]
    spatial = [view for view in shown if view.is_spatial]
    panels = Panels()
    if spatial:
        colors = loading_colors(scaled, [spatial_values(scaled, view, i) for view in spatial])
        panels.layout["coloraxis"] = {**colors, "showscale": False}
    *boxes, last = panels.row(*card_layout(analysis, shown))
    for view, box in zip(shown, boxes, strict=True):
        _draw(panels, box, scaled, view, i)
    last = inset(last)
    panels.title(last, escape(factor_title(scaled)))
    place = panels.axes(last, {"nticks": 5}, {"nticks": 4, "rangemode": "tozero"})
    # Net of negative shares, so that the line agrees with the share in the card's sentence.
    trend = scaled.volumes if scaled.as_shares else scaled.factors
    draw_line(panels, place, scaled.times, trend[:, i], pattern_color(i), scaled.names[i])
    return panels.figure(t=0, b=0)


def card_layout(analysis: Analysis, shown: list[View]) -> tuple[list[Span], float]:
    """A span for each view and one for the factor, and their height."""
    shapes = {view: aspect(analysis, view) for view in shown if view.is_spatial}
    widths = [1 / float(np.clip(shapes[v], 0.33, 1.4)) if v in shapes else 1.3 for v in shown]
    return columns([*widths, 1.9], 0.02), 240 if max(shapes.values(), default=0) > 1.2 else 170


def _draw(panels: Panels, box: Box, scaled: Scaled, view: View, i: int) -> None:
    if view.is_ordered:
        box = inset(box)
        labels = scaled.labels(view.mode)
        x = {**label_ticks(labels, 4, 8), "tickangle": 0}
        place = panels.axes(box, x, {**value_axis(scaled), "nticks": 4, "rangemode": "tozero"})
        draw_profile(
            panels, place, scaled, view.mode, i, fill="tozeroy", fillcolor=pattern_color(i, 0.15)
        )
    elif view.kind == "map":
        draw_pattern(panels, box, scaled, view, i)
    elif view.kind == "grid":
        draw_pattern(panels, box := inset(box), scaled, view, i)
    else:
        draw_bars(panels, inset(box, 0), scaled, view.mode, i, _BARS)
    panels.title(box, escape(view.title))


def inset(box: Box, left: float = 0.035) -> Box:
    """Leaves room for tick labels."""
    return Box((box.across[0] + left, box.across[1]), (box.down[0], box.down[1] - _TICKS))
