"""The lessons' figures: the simulated shops, and measurements beside what theory says of them."""

import numpy as np
import pandas as pd

from tfmcp.plots import theme
from tfmcp.plots.lab.common import BELOW, HEIGHT, HIDDEN, Slide, log_axis, method_color, numbered
from tfmcp.plots.panels import WHOLE_WIDTH, Chart, Spec, columns
from tfmcp.plots.text import pattern_title
from tfmcp.plots.theme import pattern_color
from tfmcp.simulation.design import LABELS
from tfmcp.simulation.lab.lessons import HOURS, NAMES, SHARED_NOISE, SHOPS, CountsLesson, ToyExample
from tfmcp.wording import rounded

_SHOPS: Spec = {"title": "Shop", "dtick": 1}
_BARS = {False: ("All values", theme.NEUTRAL), True: ("Outliers set aside", theme.pattern_color(0))}


def one_day(shops: ToyExample, day: int) -> Chart:
    """The table of `day`, counted from 1, as the sum of its parts, above the two factors."""
    tiles = {f"Day {day} =": shops.series[day - 1]}
    for i, score in enumerate(shops.scores[day - 1]):
        weight = rounded(score, "+.0f" if i else ".0f")
        tiles[f"{weight} ×<br>{NAMES[i].split()[0]}"] = score * shops.patterns[i]
    tiles["+ noise"] = shops.noise[day - 1]
    panels = Slide()
    panels.color_tiles(float(np.quantile(np.abs(shops.series), 0.99)))
    [row] = panels.row(WHOLE_WIDTH, 135, titled=2, below=40)
    for n, (box, title) in enumerate(zip(row.split(4, 0.025), tiles, strict=True)):
        panels.title(box, title)
        y = HIDDEN if n else _SHOPS
        panels.tile(box, tiles[title], {"ticksuffix": " h"}, y, x=HOURS, y=SHOPS)
    key = "  ".join(map(pattern_title, NAMES, range(2)))
    place = panels.axes(panels.row(WHOLE_WIDTH, 90)[0], {"title": "Day"}, {"title": "Factor"}, key)
    for i, name in enumerate(NAMES):
        panels.line(place, None, shops.scores[:, i], pattern_color(i), 1.5, x0=1, name=name)
    panels.upright(place, day)
    return panels.chart(t=0, b=BELOW)


def pca_against_hope(shops: ToyExample) -> Chart:
    found = {
        "The true<br>patterns": shops.patterns,
        "PCA's<br>components": shops.principal_components(),
        "HOPE's<br>patterns": shops.found_by_hope(),
    }
    panels = Slide()
    panels.color_tiles(float(np.abs([*found.values()]).max()))
    for i, x in enumerate((HIDDEN, {"title": "Hour"})):
        [row] = panels.row(WHOLE_WIDTH, 135, titled=2 * (not i), below=12)
        for n, (box, title) in enumerate(zip(row.split(3, 0.04), found, strict=True)):
            panels.title(box, "" if i else title)
            panels.tile(box, found[title][i], x, HIDDEN if n else _SHOPS, x=HOURS, y=SHOPS)
    return panels.chart(t=0, b=BELOW - 12)


def rotation(shops: ToyExample, degrees: float) -> Chart:
    """The hour loadings after the rotation, and how well each model does at every angle."""
    panels, angles = Slide(), list(range(0, 91, 5))
    left, right = panels.row(columns([1, 1], 0.13), HEIGHT, below=BELOW)
    title = "Hour loadings (true ones faint)"
    place = panels.axes(left, {"title": "Hour"}, {"range": [-0.6, 0.6]}, title)
    for i, name in enumerate(NAMES):
        panels.line(place, HOURS, shops.loadings[1][:, i], pattern_color(i, 0.3), 7, name=name)
        panels.line(place, HOURS, shops.rotated(degrees)[1][:, i], pattern_color(i), 3, name=name)
    shares = pd.DataFrame(map(shops.reproduced, angles), index=angles)
    x = {"title": "Rotation", "ticksuffix": "°", "dtick": 30}
    y = {"tickformat": ".0%", "range": [shares["CP"].min() - 0.06, 1.01]}
    place = panels.axes(right, x, y, "Signal reproduced")
    for model, color in (("Tucker", pattern_color(3)), ("CP", pattern_color(6))):
        named: Spec = {"mode": "lines+text", "text": [model * (angle == 45) for angle in angles]}
        named |= {"textposition": "bottom center", "textfont": {"color": color, "size": 17}}
        panels.line(place, angles, shares[model], color, 3, name=model, **named)
    panels.upright(place, degrees)
    return panels.chart()


def multiplying_overlap(by_modes: pd.DataFrame) -> Chart:
    panels, x = Slide(), {"title": LABELS["modes"], "dtick": 1}
    left, right = panels.row(columns([1, 1], 0.1), HEIGHT, below=BELOW)
    for box, title, name, color in (
        (left, "Cosine of the whole patterns", "overlap", theme.NEUTRAL),
        (right, "cPCA's error on endless data", "bias", method_color("cpca")),
    ):
        place = panels.axes(box, x, {"range": [0, 1.05]}, title)
        panels.bars(place, by_modes.index, by_modes[name], color, **numbered("%{y:.2f}"))
    return panels.chart()


def error_against_rate(points: pd.DataFrame, constant: float) -> Chart:
    panels, ends = Slide(showlegend=True), points["rate"].agg(["min", "max"])
    x, y = (
        {"title": t, **log_axis()} for t in ("The rate that theory gives", "HOPE's measured error")
    )
    place = panels.wide(HEIGHT, x, y)
    panels.reference(place, ends, constant * ends, f"{constant:.1f} × rate")
    for i, (name, rows) in enumerate(points.groupby("setting", sort=False)):
        marker = {"size": 13, "symbol": i, "color": theme.pattern_color(i)}
        texts = [f"{name} = {row.value:g}: error {row.error:.3f}" for row in rows.itertuples()]
        panels.dots(
            place, rows["rate"], rows["error"], marker, name=f"Changing {name}", hovertext=texts
        )
    return panels.chart(b=BELOW)


def lag_removes_noise(by_lag: pd.DataFrame) -> Chart:
    panels, lags = Slide(showlegend=True), ["Same step<br>(lag 0)", "Next step<br>(lag 1)"]
    place = panels.wide(HEIGHT, None, {"title": "Covariance"})
    for i, name in enumerate(by_lag):
        color = theme.NEUTRAL if name == SHARED_NOISE else theme.pattern_color(i)
        texts = [f"{value:z.0f}" for value in by_lag[name]]
        panels.bars(place, lags, by_lag[name], color, name=name, text=texts, **numbered("%{text}"))
    return panels.chart(b=BELOW)


def noise_and_errors(found: CountsLesson) -> Chart:
    panels, cells = Slide(showlegend=True, legend={"x": 1, "xanchor": "right"}), found.cells
    left, right = panels.row(columns([2, 3], 0.11), HEIGHT - 26, below=BELOW)
    x, y = ({"title": title, "type": "log", "dtick": 1} for title in ("Mean count", "Variance"))
    place = panels.axes(left, x, y, "Noise in each cell")
    marker = {"color": theme.translucent(theme.NEUTRAL, 0.6), "size": 5}
    hover = "Mean %{x:.3~g}, variance %{y:.3~g}<extra></extra>"
    panels.dots(
        place, cells["mean"], cells["variance"], marker, hovertemplate=hover, showlegend=False
    )
    place = panels.axes(right, None, {"range": [0, 1.1]}, "Loading error")
    for set_aside, (name, color) in _BARS.items():
        errors = found.errors[set_aside]
        panels.bars(place, errors.index, errors, color, name=name, **numbered("%{y:.2f}"))
    return panels.chart()
