"""The simulated shops: how a day is made, what PCA and HOPE find, and rotated loadings."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tfmcp.plots import theme
from tfmcp.plots.lab.common import add_tiles, finished
from tfmcp.plots.panels import Spec
from tfmcp.plots.theme import REFERENCE_LINE
from tfmcp.simulation.lab.toy_example import HOURS, NAMES, SHOPS, ToyExample

_HEIGHT = 380
_LABELS: Spec = {"x": HOURS, "y": SHOPS}


def one_day(shops: ToyExample, day: int) -> go.Figure:
    """The table of `day`, counted from 1, as the sum of its parts, above the two factors."""
    scores = shops.scores[day - 1]
    tiles = {
        f"Day {day} =": shops.series[day - 1],
        f"{scores[0]:.0f} ×<br>{NAMES[0]}".replace("-", "−"): scores[0] * shops.patterns[0],
        f"{scores[1]:+.0f} ×<br>{NAMES[1]}".replace("-", "−"): scores[1] * shops.patterns[1],
        "+ noise": shops.noise[day - 1],
    }
    figure = make_subplots(
        2,
        len(tiles),
        specs=[[{}] * len(tiles), [{"colspan": len(tiles)}, None, None, None]],
        subplot_titles=list(tiles),
        row_heights=[0.6, 0.4],
        horizontal_spacing=0.025,
        vertical_spacing=0.25,
    )
    placed = {(1, column): tile for column, tile in enumerate(tiles.values(), start=1)}
    add_tiles(figure, placed, float(np.quantile(np.abs(shops.series), 0.99)), **_LABELS)
    for i, name in enumerate(NAMES):
        line = {"color": theme.pattern_color(i), "width": 1.5}
        figure.add_scatter(y=shops.scores[:, i], x0=1, name=name, line=line, row=2, col=1)
    figure.add_vline(day, line=REFERENCE_LINE, opacity=1, row=2, col=1)
    figure.update_xaxes(ticksuffix=" h", row=1)
    figure.update_yaxes(title_text="Shop", dtick=1, row=1, col=1)
    figure.update_xaxes(title_text="Day", row=2)
    figure.update_yaxes(title_text="Factor", row=2)
    return finished(figure, _HEIGHT).update_layout(margin_t=48, legend={"y": 0.3})


def pca_against_hope(shops: ToyExample) -> go.Figure:
    found = {
        "The true patterns": shops.patterns,
        "PCA's components": shops.principal_components(),
        "HOPE's patterns": shops.found_by_hope(),
    }
    figure = make_subplots(
        2, 3, column_titles=list(found), horizontal_spacing=0.04, vertical_spacing=0.06
    )
    tiles = {(i + 1, j + 1): pair[i] for j, pair in enumerate(found.values()) for i in range(2)}
    add_tiles(figure, tiles, **_LABELS)
    figure.update_xaxes(showticklabels=False, row=1)
    figure.update_xaxes(title_text="Hour", row=2)
    figure.update_yaxes(title_text="Shop", dtick=1, col=1)
    return finished(figure, _HEIGHT)


def rotation(shops: ToyExample, degrees: float) -> go.Figure:
    """The hour loadings after the rotation, and how well each model does at every angle."""
    titles = ["Hour loadings (true ones faint)", "Signal reproduced"]
    figure = make_subplots(1, 2, subplot_titles=titles, horizontal_spacing=0.13)
    for i, name in enumerate(NAMES):
        for loadings, opacity, width in ((shops.loadings, 0.3, 7), (shops.rotated(degrees), 1, 3)):
            line = {"color": theme.pattern_color(i, opacity), "width": width}
            figure.add_scatter(x=HOURS, y=loadings[1][:, i], name=name, mode="lines", line=line)
    angles = list(range(0, 91, 5))
    shares = pd.DataFrame(map(shops.reproduced, angles), index=angles)
    for model, color in (("Tucker", theme.pattern_color(3)), ("CP", theme.pattern_color(6))):
        figure.add_scatter(
            x=angles,
            y=shares[model],
            name=model,
            mode="lines+text",
            text=[model if angle == 45 else "" for angle in angles],
            textposition="bottom center",
            textfont={"color": color, "size": 17},
            line={"color": color, "width": 3},
            row=1,
            col=2,
        )
    figure.add_vline(degrees, line=REFERENCE_LINE, opacity=1, row=1, col=2)
    figure.update_xaxes(title_text="Hour", col=1)
    figure.update_xaxes(title_text="Rotation", ticksuffix="°", dtick=30, col=2)
    figure.update_yaxes(range=[-0.6, 0.6], col=1)
    figure.update_yaxes(tickformat=".0%", range=[shares["CP"].min() - 0.06, 1.01], col=2)
    return finished(figure, _HEIGHT, showlegend=False)
