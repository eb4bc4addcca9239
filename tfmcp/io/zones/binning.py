"""Which zone each longitude and latitude lies in."""

import threading

import numpy as np
import shapely
from numpy.typing import ArrayLike

from tfmcp.data.labels import natural_key
from tfmcp.errors import InputError
from tfmcp.io.zones.zone_file import ZoneFile
from tfmcp.series import Array


class ZoneLocator:
    """Bins points by a zone file's full-detail outlines. Make one, and call it on every batch."""

    def __init__(self, zone_file: ZoneFile, id_column: str | None = None) -> None:
        if zone_file.is_points:
            raise InputError(
                f"{zone_file.name} holds points, and nothing can lie inside a point. To bin "
                "longitudes and latitudes, give a zone file with outlines."
            )
        self.id_column = zone_file.column(id_column) if id_column else zone_file.id_columns[0]
        ids = zone_file.table[self.id_column].to_numpy()
        self.labels: list[str] = sorted(set(ids) - {""}, key=natural_key)
        position = {label: number for number, label in enumerate(self.labels)}
        parts, rows = shapely.get_parts(zone_file.shapes[ids != ""], return_index=True)
        zones = np.array([position[label] for label in ids[ids != ""]])[rows]
        # Smallest first: a zone drawn on top of a larger one keeps its points, in any row order.
        order = np.lexsort((zones, shapely.area(parts)))
        self._parts, self._zones = parts[order], zones[order]
        self._bounds = shapely.bounds(self._parts)
        shapely.prepare(self._parts)
        # A prepared geometry builds its index on first use, which is not safe across threads.
        self._lock = threading.Lock()

    def locate(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """Each point's position in `labels`, or −1 if it is in no zone or has no coordinates."""
        x, y = np.asarray(longitude, dtype=float), np.asarray(latitude, dtype=float)
        # Longitudes may run from 0 to 360 on one side and from −180 to 180 on the other.
        west = self._bounds[:, 0].min()
        x = np.where(x < west, x + 360, np.where(x > west + 360, x - 360, x))
        order = np.argsort(x)
        x, y = x[order], y[order]
        starts = np.searchsorted(x, self._bounds[:, 0], side="left")
        stops = np.searchsorted(x, self._bounds[:, 2], side="right")
        found = np.full(len(x), -1, np.int32)
        with self._lock:
            for part in np.flatnonzero(stops > starts):
                strip, (_, south, _, north) = slice(starts[part], stops[part]), self._bounds[part]
                near = (y[strip] >= south) & (y[strip] <= north) & (found[strip] < 0)
                points = strip.start + np.flatnonzero(near)
                inside = shapely.intersects_xy(self._parts[part], x[points], y[points])
                found[points[inside]] = self._zones[part]
        located = np.empty_like(found)
        located[order] = found
        return located
