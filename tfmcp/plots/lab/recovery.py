"""Estimates drawn over the truth."""

import numpy as np
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tfmcp.interpretation.scaled_fit import default_name
from tfmcp.model import Loadings
from tfmcp.plots import theme
from tfmcp.plots.lab.common import finished
from tfmcp.series import Array

_STEPS_SHOWN = 150
_LEAST_ROW_HEIGHT = 85


def loadings_over_truth(truth: Loadings, estimate: Loadings, height: int = 300) -> go.Figure:
    """Patterns down and modes across: the truth as bars, the estimate as dots."""
    r = truth[0].shape[1]
    figure = _rows(r, [f"Mode {k + 1}" for k in range(len(truth))])
    for k, (true, found) in enumerate(zip(truth, estimate, strict=True)):
        common = {"x0": 1, "hovertemplate": "Label %{x}: %{y:.3f}"}
        for i in range(r):
            bars = go.Bar(y=true[:, i], name="True", marker_color=theme.pattern_color(i, 0.4))
            dots = go.Scatter(
                y=found[:, i],
                name="Estimated",
                mode="markers",
                marker={"color": theme.pattern_color(i), "size": 7 if len(true) <= 30 else 5},
            )
            figure.add_traces([bars.update(common), dots.update(common)], i + 1, k + 1)
    figure.update_xaxes(title_text="Label", row=r)
    return finished(figure, max(height, r * _LEAST_ROW_HEIGHT), showlegend=False)


def factors_over_truth(truth: Array, estimate: Array, height: int = 300) -> go.Figure:
    """The first steps of each weighted factor: the truth as a broad line, the estimate thin."""
    r = truth.shape[1]
    figure = _rows(r, [""])
    for i in range(r):
        for name, scores, line in (
            ("True", truth, {"color": theme.pattern_color(i, 0.35), "width": 7}),
            ("Estimated", estimate, {"color": theme.pattern_color(i), "width": 1.5}),
        ):
            shown = scores[:_STEPS_SHOWN, i].astype(np.float32)
            trace = go.Scatter(y=shown, x0=1, name=name, mode="lines", line=line)
            figure.add_trace(trace, i + 1, 1)
    part = f" (the first {_STEPS_SHOWN} of {len(truth):,})" if len(truth) > _STEPS_SHOWN else ""
    figure.update_xaxes(title_text=f"Time step{part}", row=r)
    return finished(figure, max(height, r * _LEAST_ROW_HEIGHT), showlegend=False)


def _rows(r: int, columns: list[str]) -> go.Figure:
    figure = make_subplots(
        r,
        len(columns),
        shared_xaxes=True,
        shared_yaxes=True,
        column_titles=columns,
        horizontal_spacing=0.03,
        vertical_spacing=0.04,
    )
    for i in range(r):
        figure.update_yaxes(title_text=default_name(i), nticks=4, row=i + 1, col=1)
    return figure
