"""Zones with no values on them, to check a zone file by eye."""

import plotly.graph_objects as go

from tfmcp.data.zones import Zones
from tfmcp.plots.theme import PATTERN_COLORS, new_figure, translucent


def zone_preview(zones: Zones) -> go.Figure:
    ids = list(zones.names)
    figure = new_figure(
        300, geo={"visible": False, "fitbounds": "locations", "projection_type": "mercator"}
    )
    fill = translucent(PATTERN_COLORS[0], 0.3)
    return figure.add_choropleth(
        geojson=zones.geojson,
        locations=ids,
        z=[0] * len(ids),
        colorscale=[fill, fill],
        showscale=False,
    )
