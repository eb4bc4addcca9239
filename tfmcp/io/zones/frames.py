"""Zones from a GeoDataFrame."""

from typing import Any

import geopandas
import numpy as np
import pandas as pd

from tfmcp.errors import InputError
from tfmcp.io.zones.zone_file import SHRINK, ZONE_SHAPES, ZoneFile, make_zone_file

_NAME = "the GeoDataFrame"


def read_frame(frame: Any) -> ZoneFile:
    """Its index counts as a column, unless it only numbers the rows."""
    if isinstance(frame, geopandas.GeoSeries):
        frame = geopandas.GeoDataFrame(geometry=frame)
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(
            f"zones must be a path or a GeoDataFrame with a geometry column, not a "
            f"{type(frame).__name__} without one. geopandas.read_file makes one."
        )
    ZONE_SHAPES.check(len(frame), f"{_NAME} has", SHRINK)
    attributes = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        attributes = attributes.reset_index(allow_duplicates=True)
    shapes = frame.geometry.to_crs(4326) if frame.crs else frame.geometry
    return make_zone_file(_NAME, attributes, np.asarray(shapes.array), None)
