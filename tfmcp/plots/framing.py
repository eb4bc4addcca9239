"""Which part of the earth a map shows."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tfmcp.data.zones import Zones
from tfmcp.plots.panels import Spec
from tfmcp.series import Array

HELD = 0.8
"""The share of the weight that a frame holds at least."""
NAMED = 3
"""How many leading zones are named, and so always in the frame."""
FEW_ZONES = 12
"""A map of no more zones is always whole."""
# As shares of the whole map: a closer view loses its bearings, and a wider one gains nothing.
_CLOSEST, _WIDEST = 0.15, 0.75
_LAST_LATITUDE = 85


class Extent(NamedTuple):
    """In degrees of longitude both ways, as the Mercator projection draws them."""

    west: float
    south: float
    east: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    def padded(self, share: float) -> "Extent":
        pad = share * (max(self.width, self.height) or 0.01)
        return Extent(self.west - pad, self.south - pad, self.east + pad, self.north + pad)

    def span(self, shape: float) -> float:
        """The width of the smallest view, of this height over width, that holds it."""
        return max(self.width, self.height / shape)

    def filling(self, shape: float, least: float = 0) -> "Extent":
        """Widened about its middle to this height over width."""
        half = max(self.span(shape), least) / 2
        x, y = (self.west + self.east) / 2, (self.south + self.north) / 2
        return Extent(x - half, y - half * shape, x + half, y + half * shape)

    def axes(self) -> Spec:
        """For a Plotly map, whose own fitting squeezes it into a square."""
        return {
            "lonaxis": {"range": [self.west, min(self.east, self.west + 360)]},
            "lataxis": {"range": latitude(np.array([self.south, self.north])).tolist()},
        }


def northing(latitudes: Array) -> Array:
    within = np.clip(latitudes, -_LAST_LATITUDE, _LAST_LATITUDE)
    return np.degrees(np.arcsinh(np.tan(np.radians(within))))


def latitude(northings: Array) -> Array:
    found = np.degrees(np.arctan(np.sinh(np.radians(np.clip(northings, -360, 360)))))
    return np.clip(found, -_LAST_LATITUDE, _LAST_LATITUDE)


def extent_of(zones: Zones, keys: Iterable[str] | None = None) -> Extent:
    """Of the zones with these IDs, of which there must be one at least, or else of all."""
    if keys is None:
        west, south, east, north = zones.bounds
    elif zones.is_points:
        places = np.array([zones.centers[key] for key in keys if key in zones.centers])
        (west, south), (east, north) = places.min(axis=0).tolist(), places.max(axis=0).tolist()
    else:
        west, south, east, north = zones.select(keys).bounds
    low, high = northing(np.array([south, north])).tolist()
    return Extent(west, low, east, high)


def _around(extents: Sequence[Extent]) -> Extent:
    return Extent(*np.min(extents, axis=0)[:2].tolist(), *np.max(extents, axis=0)[2:].tolist())


class Layer(NamedTuple):
    """Zones with a weight for each ID in `keys`."""

    zones: Zones
    keys: Sequence[str]
    weights: Array | None = None


def whole_extent(layers: Sequence[Layer]) -> Extent:
    """Every zone that has a label, with room for the markers of points."""
    extents = [
        extent_of(zones, None if zones.names.keys() <= set(keys) else keys)
        for zones, keys, _ in layers
    ]
    return _around(extents).padded(0.08 if layers[0].zones.is_points else 0.005)


def focused_extent(layers: Sequence[Layer], shape: float) -> Extent | None:
    """The heaviest zones of every layer. None if that is much the same as the whole map."""
    extents = []
    for zones, keys, weights in layers:
        if weights is None or len(zones) <= FEW_ZONES:
            return None
        sizes = np.abs(np.nan_to_num(weights)) * [key in zones.names for key in keys]
        if not sizes.any():
            return None
        extents.append(_holding(zones, np.array(keys)[sizes > 0], sizes[sizes > 0], shape))
    whole, near = whole_extent(layers), _around(extents).padded(0.06)
    if near.span(shape) > _WIDEST * whole.span(shape):
        return None
    view = near.filling(shape, _CLOSEST * whole.span(shape))
    east = _shift((view.west, view.east), (whole.west, whole.east))
    north = _shift((view.south, view.north), (whole.south, whole.north))
    return Extent(view.west + east, view.south + north, view.east + east, view.north + north)


def _holding(zones: Zones, keys: Array, sizes: Array, shape: float) -> Extent:
    """Around the heaviest zones or the most central, since a far airport may be heavy."""
    lon, lat = np.array([zones.centers[key] for key in keys]).T
    places = np.column_stack([lon, northing(lat) / shape])
    middle = np.quantile(places, 0.5, axis=0, weights=sizes, method="inverted_cdf")
    heaviest = np.argsort(-sizes, kind="stable")
    extents = []
    for order in (heaviest, np.argsort(np.abs(places - middle).max(axis=1), kind="stable")):
        count = int(np.searchsorted(np.cumsum(sizes[order]), HELD * sizes.sum())) + 1
        extents.append(extent_of(zones, keys[np.union1d(order[:count], heaviest[:NAMED])].tolist()))
    return min(extents, key=lambda extent: extent.span(shape))


def _shift(view: tuple[float, float], whole: tuple[float, float]) -> float:
    """The move that trades empty space on one side for zones on the other."""
    low, high = whole[0] - view[0], whole[1] - view[1]
    return (low + high) / 2 if low > high else float(np.clip(0, low, high))
