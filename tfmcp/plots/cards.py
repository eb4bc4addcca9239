"""One pattern at a glance: each of its modes, and its factor, in a single row."""

import numpy as np
import plotly.graph_objects as go

from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.views import View, views
from tfmcp.plots.factors import draw_line, factor_title
from tfmcp.plots.labels import draw_bars, draw_profile
from tfmcp.plots.maps import aspect, draw_pattern, spatial_values
from tfmcp.plots.panels import (
    WHOLE_WIDTH,
    Box,
    Panels,
    Span,
    columns,
    label_ticks,
    pattern_title,
    shortened,
)
from tfmcp.plots.theme import escape, pattern_color
from tfmcp.plots.values import loading_colors, value_axis

_BARS = 7
_TICKS = 26


def pattern_card(analysis: ScaledFit, i: int) -> go.Figure:
    panels = Panels()
    _draw_card(panels, analysis, i)
    return panels.figure(t=0, b=0)


def all_cards(analysis: ScaledFit) -> go.Figure:
    """Every pattern's card under its name and its sentence, each on its own colour scale."""
    panels = Panels()
    for i, name in enumerate(analysis.names):
        [heading] = panels.row(WHOLE_WIDTH, 0, below=2)
        sentence = escape(shortened(describe_pattern(analysis, i), 130))
        panels.title(heading, f"{pattern_title(name, i)}  {sentence}")
        first = len(panels.traces)
        _draw_card(panels, analysis, i)
        if colors := panels.layout.pop("coloraxis", None):
            panels.recolor(first, f"coloraxis{i + 2}", colors)
    return panels.figure()


def _draw_card(panels: Panels, analysis: ScaledFit, i: int) -> None:
    shown = [view for view in views(analysis) if len(analysis.loading_values(view.mode)) > 1]
    if spatial := [view for view in shown if view.is_spatial]:
        colors = loading_colors(analysis, [spatial_values(analysis, view, i) for view in spatial])
        panels.layout["coloraxis"] = {**colors, "showscale": False}
    *boxes, last = panels.row(*card_layout(analysis, shown))
    for view, box in zip(shown, boxes, strict=True):
        _draw(panels, box, analysis, view, i)
    last = inset(last)
    panels.title(last, escape(factor_title(analysis)))
    place = panels.axes(last, {"nticks": 5}, {"nticks": 4, "rangemode": "tozero"})
    trend = analysis.factor_values
    draw_line(panels, place, analysis.times, trend[:, i], pattern_color(i), analysis.names[i])


def card_layout(analysis: ScaledFit, shown: list[View]) -> tuple[list[Span], float]:
    """A span for each view and one for the factor, and their height."""
    shapes = {view: aspect(analysis, view) for view in shown if view.is_spatial}
    widths = [1 / float(np.clip(shapes[v], 0.33, 1.4)) if v in shapes else 1.3 for v in shown]
    return columns([*widths, 1.9], 0.02), 240 if max(shapes.values(), default=0) > 1.2 else 170


def _draw(panels: Panels, box: Box, analysis: ScaledFit, view: View, i: int) -> None:
    if view.is_ordered:
        box = inset(box)
        labels = analysis.labels(view.mode)
        x = {**label_ticks(labels, 4, 8), "tickangle": 0}
        place = panels.axes(box, x, {**value_axis(analysis), "nticks": 4, "rangemode": "tozero"})
        draw_profile(
            panels, place, analysis, view.mode, i, fill="tozeroy", fillcolor=pattern_color(i, 0.15)
        )
    elif view.kind == "map":
        draw_pattern(panels, box, analysis, view, i)
    elif view.kind == "grid":
        draw_pattern(panels, box := inset(box), analysis, view, i)
    else:
        draw_bars(panels, inset(box, 0), analysis, view.mode, i, _BARS)
    panels.title(box, escape(view.title))


def inset(box: Box, left: float = 0.035) -> Box:
    """Leaves room for tick labels."""
    return Box((box.across[0] + left, box.across[1]), (box.down[0], box.down[1] - _TICKS))
