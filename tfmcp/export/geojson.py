"""Zones with their loadings, for a GIS."""

import json
import math
from typing import Any

from tfmcp.data.labels import label_key
from tfmcp.interpretation.scale import Scaled
from tfmcp.interpretation.tables import loading_table


def to_geojson(scaled: Scaled, mode: str) -> bytes:
    """A feature for each label of `mode` that has a zone, with its row of the loading table."""
    import shapely

    zones = scaled.analysis.dataset.zones[mode]
    geometries = {zone["id"]: zone["geometry"] for zone in zones.geojson["features"]}
    labels = scaled.analysis.series[mode].values
    features = []
    for label, row in zip(labels, loading_table(scaled, mode).to_dict("records"), strict=True):
        if (key := label_key(label)) in geometries:
            # The standard winds rings the other way from Plotly.
            shape = shapely.orient_polygons(shapely.geometry.shape(geometries[key]))
            features.append(
                {
                    "type": "Feature",
                    "id": key,
                    "properties": {name: _or_null(value) for name, value in row.items()},
                    "geometry": shapely.geometry.mapping(shape),
                }
            )
    note = {"note": zones.note} if zones.note else {}
    collection = {"type": "FeatureCollection", **note, "features": features}
    return json.dumps(collection, ensure_ascii=False, default=str).encode()


def _or_null(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
