"""Values on zones, on points and on a grid of latitude and longitude."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tfmcp.data.labels import label_key
from tfmcp.data.zones import Zones
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import grid_field
from tfmcp.interpretation.views import View
from tfmcp.plots.panels import WIDTH, Box, Chart, Panels, Spec, columns, even_columns, pattern_title
from tfmcp.plots.theme import NEUTRAL, escape, translucent
from tfmcp.plots.values import color_key, hover_texts, loading_colors
from tfmcp.series import Array

_BORDER = {"color": translucent(NEUTRAL, 0.55), "width": 0.5}
_MUTED = translucent(NEUTRAL, 0.45)
# A click must not dim the other zones, since their colours are the point.
_UNDIMMED = {"unselected": {"marker": {"opacity": 1}}}


def aspect(analysis: ScaledFit, view: View) -> float:
    """Height over width."""
    if view.kind == "grid":
        north, east = (np.ptp(analysis.series[mode].values.astype(float)) for mode in view.modes)
        return float(north / east) if east else 1
    west, south, east, north = analysis.dataset.zones[view.mode].bounds
    width = (east - west) * math.cos(math.radians((north + south) / 2))
    return (north - south) / width if width else 1


def map_layout(analysis: ScaledFit, view: View, count: int) -> tuple[int, float]:
    """How many maps go across, and how high they are."""
    shape = aspect(analysis, view)
    across = even_columns(count, 1 if shape < 0.2 else 3 if shape < 0.8 else 5)
    return across, float(np.clip(WIDTH * 0.92 / across * shape, 120, 340))


def draw_zones(
    panels: Panels,
    box: Box,
    analysis: ScaledFit,
    mode: str,
    values: Array,
    texts: Sequence[str],
    clear: Array | None = None,
) -> Spec:
    """Zones on the figure's colour axis, and grey where a value is NaN or not `clear`.

    Each zone carries its mode's number and its label's position, for a click to report.
    """
    zones, k = analysis.dataset.zones[mode], analysis.fit.modes.index(mode)
    keys = np.array([label_key(label) for label in analysis.series[mode].values])
    mapped = np.array([key in zones.names for key in keys])
    shown = np.isfinite(values) & (True if clear is None else clear)
    place = panels.geo(box, **frame(zones.select(keys)))
    for is_colored in (True, False):
        if not len(rows := np.flatnonzero(mapped & (shown == is_colored))):
            continue
        common = {
            "hovertext": [texts[j] for j in rows.tolist()],
            "hoverinfo": "text",
            "customdata": [[k, j] for j in rows.tolist()],
            **_UNDIMMED,
        }
        if zones.is_points:
            lon, lat = np.array([zones.centers[key] for key in keys[rows]]).T
            fill = (
                {"color": values[rows], "coloraxis": "coloraxis"}
                if is_colored
                else {"color": _MUTED}
            )
            size = float(np.clip(110 / math.sqrt(mapped.sum()), 4, 16))
            marker = {"size": size, "line": {**_BORDER, "width": 1}, **fill}
            panels.add("scattergeo", place, lon=lon, lat=lat, marker=marker, **common)
        else:
            grey = {"z": [0] * len(rows), "colorscale": [_MUTED, _MUTED], "showscale": False}
            fill = {"z": values[rows], "coloraxis": "coloraxis"} if is_colored else grey
            outlines = _outlines(panels, zones)
            panels.add(
                "choropleth",
                place,
                locations=keys[rows].tolist(),
                marker={"line": _BORDER},
                **outlines,
                **fill,
                **common,
            )
    return place


class _NeverCopied(dict[str, Any]):
    """Plotly copies what it is given several times over, and outlines are large."""

    def __deepcopy__(self, memo: object) -> "_NeverCopied":
        return self


def _outlines(panels: Panels, zones: Zones) -> Spec:
    """The first zones of a figure go in its template, which sends them once for all its maps."""
    outlines = {"geojson": _NeverCopied(zones.geojson)}
    [shared] = panels.defaults.setdefault("choropleth", [outlines])
    return {} if shared == outlines else outlines


def frame(zones: Zones, margin: float = 0.005) -> Spec:
    """Plotly's own fitting squeezes a map into a square, and cuts outer markers in half."""
    west, south, east, north = zones.bounds
    pad = (0.12 if zones.is_points else margin) * (max(east - west, north - south) or 0.01)
    return {
        "lonaxis": {"range": [west - pad, min(east + pad, west - pad + 360)]},
        "lataxis": {"range": [max(south - pad, -85), min(north + pad, 85)]},
        **({"bgcolor": translucent(NEUTRAL, 0.06)} if zones.is_points else {}),
    }


def draw_grid(
    panels: Panels, box: Box, analysis: ScaledFit, view: View, field: Array, ticks: bool = True
) -> None:
    """Latitude × longitude values. Cells that are NaN, such as land, show the grey behind."""
    north, east = (analysis.series[mode].values.astype(float) for mode in view.modes)
    rows, cols = np.argsort(north), np.argsort(east)
    axis = {"ticksuffix": "°", "showgrid": False, "zeroline": False, "showticklabels": ticks}
    place = panels.axes(box, axis, {**axis, "nticks": 4})
    panels.layout.setdefault("shapes", []).append(
        {"type": "rect", "layer": "below", "fillcolor": _MUTED, "line": {"width": 0}}
        | {"xref": f"{place['xaxis']} domain", "yref": f"{place['yaxis']} domain"}
        | {"x0": 0, "x1": 1, "y0": 0, "y1": 1}
    )
    first, second = map(escape, view.modes)
    panels.add(
        "heatmap",
        place,
        z=field[np.ix_(rows, cols)].astype(np.float32),
        x=east[cols],
        y=north[rows],
        coloraxis="coloraxis",
        hoverongaps=False,
        hovertemplate=f"{first} %{{y:.4~g}}, {second} %{{x:.4~g}}: %{{z:.3~g}}<extra></extra>",
    )


def spatial_values(analysis: ScaledFit, view: View, i: int) -> Array:
    return (
        grid_field(analysis, view, i)
        if view.kind == "grid"
        else analysis.loading_values(view.mode)[:, i]
    )


def draw_pattern(
    panels: Panels, box: Box, analysis: ScaledFit, view: View, i: int, ticks: bool = True
) -> None:
    values = spatial_values(analysis, view, i)
    if view.kind == "grid":
        draw_grid(panels, box, analysis, view, values, ticks)
    else:
        texts, clear = hover_texts(analysis, view.mode, i), analysis.is_clear(view.mode)[:, i]
        draw_zones(panels, box, analysis, view.mode, values, texts, clear)


def loading_maps(analysis: ScaledFit, spatial: Sequence[View]) -> Chart:
    """Patterns across and spatial modes down, all on one scale."""
    r = len(analysis.names)
    values = [spatial_values(analysis, view, i) for view in spatial for i in range(r)]
    bar = {
        "lenmode": "pixels",
        "len": 220,
        "y": 1,
        "yanchor": "top",
        "title": {"text": analysis.value_name},
    }
    panels = Panels(coloraxis=loading_colors(analysis, values, **bar))
    across = map_layout(analysis, spatial[0], r)[0]
    has_grid = any(view.kind == "grid" for view in spatial)
    spans = columns([1] * across, 0.05 if has_grid else 0.01)
    for first in range(0, r, across):
        for view in spatial:
            boxes = panels.row(spans, map_layout(analysis, view, r)[1], below=28 if has_grid else 6)
            for i, box in zip(range(first, r), boxes, strict=False):
                detail = view.title if len(spatial) > 1 else ""
                panels.title(box, pattern_title(analysis.names[i], i, detail, 88 // across))
                draw_pattern(panels, box, analysis, view, i)
    notes = [color_key(analysis), *dict.fromkeys(map_note(analysis, view) for view in spatial)]
    if analysis.jackknife and any(view.kind == "map" for view in spatial):
        notes.append("Grey zones cannot be told from zero.")
    caption = " ".join(filter(None, ["Where each pattern happens, all on one scale.", *notes]))
    return Chart("maps", panels.figure(), caption)


def map_note(analysis: ScaledFit, view: View) -> str:
    if view.kind == "grid":
        return "" if analysis.dataset.summary.observed.all() else "Grey cells have no data."
    zones = analysis.dataset.zones[view.mode]
    absent = sum(label_key(label) not in zones.names for label in analysis.series[view.mode].values)
    unmapped = (
        f"Labels of {view.mode} with no zone, and so not drawn: {absent:,}." if absent else ""
    )
    return " ".join(filter(None, [zones.note, unmapped]))
