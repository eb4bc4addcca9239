"""A lookup table, a layer of a zone file at full detail, and the zone that a point lies in."""

import re
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from shapely import affinity

from tfmcp.data.labels import label_key, natural_key
from tfmcp.data.limits import Limit
from tfmcp.errors import InputError
from tfmcp.series import Array

# Columns that GIS programs add by themselves. They match labels by chance as often as by design.
_BOOKKEEPING = re.compile(r"(ogc_|o)?fid_?\d*|object_?id_?\d*|[og]id|cartodb_id|index|row|shape_.*")
_ID_WORDS = re.compile(r"(id|code|key|fips|no|num|number|zip)\d*$")
_NAME_WORDS = re.compile(r"name|^(zone|label|title|nom|nombre|naam)$")
_MOST_GROUP_COLUMNS = 12
ZONE_BYTES = Limit("TFMCP_MAX_ZONE_BYTES", 500_000_000, "bytes")
ZONE_SHAPES = Limit("TFMCP_MAX_ZONE_SHAPES", 500_000, "shapes")
SHRINK = "Keep only the zones that you need, or simplify them in QGIS or mapshaper."

# A CRS can name grid and parameter files for PROJ to open. "@null" is Web Mercator's empty grid.
_CRS_FILES = re.compile(r"parameterfile|grids\s*=(?!@null(?![^\s\"]))|(init|file|model)\s*=", re.I)
# The zones that the New York taxi shapefile labels wrongly: (true ID, the LocationID that it has).
_TLC_SLIPS = {("57", "56"), ("104", "103"), ("105", "103")}


@dataclass(frozen=True, eq=False)
class Lookup:
    name: str
    table: pd.DataFrame
    """Text, with "" where there is none."""
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """What was assumed, mended or left out in reading it."""

    @cached_property
    def id_columns(self) -> list[str]:
        """All columns, the likeliest to hold IDs first."""

        def promise(column: str) -> tuple[bool, bool, bool, int]:
            distinct = self._distinct(column)
            return (
                not _BOOKKEEPING.fullmatch(column.lower()),
                2 * distinct > len(self.table),
                bool(_ID_WORDS.search(column.lower())),
                distinct,
            )

        return sorted(self.table.columns, key=promise, reverse=True)

    def name_column(self, id_column: str) -> str:
        """The column that best names the zones of `id_column`, which may be that column itself."""

        def promise(column: str) -> tuple[bool, bool, bool, float]:
            values = self.table[column]
            one_each = values.groupby(self.table[id_column]).nunique().mean() < 1.1
            # Names hold lower-case or non-Latin letters, or several words. Codes do not.
            wordy = values.str.contains(r"[a-z]{2}|[A-Z]{4}|[A-Z] [A-Z]|[^ -~]").mean()
            telling = 2 * self._distinct(column) > self._distinct(id_column)
            return (
                column == id_column or bool(one_each and telling and wordy > 0.5),
                bool(_NAME_WORDS.search(column.lower())),
                column == id_column and wordy > 0.5,
                wordy,
            )

        return max(self.id_columns, key=promise)

    @cached_property
    def group_columns(self) -> list[str]:
        """The columns in which rows share values, such as boroughs, the coarsest first."""
        shared = [
            column
            for column in self.table.columns
            if 1 < self._distinct(column) < 0.9 * len(self.table)
            and not _BOOKKEEPING.fullmatch(column.lower())
            and not self.table[column].str.fullmatch(r"-?\d*\.\d+").any()
        ]
        return sorted(shared, key=self._distinct)[:_MOST_GROUP_COLUMNS]

    def column(self, wanted: str) -> str:
        """The column of this name, in any letter case."""
        for column in sorted(self.table.columns, key=lambda column: column != wanted):
            if column.casefold() == wanted.strip().casefold():
                return str(column)
        raise InputError(
            f"{self.name} has no column {wanted!r}. Choose from {', '.join(self.table.columns)}."
        )

    def _distinct(self, column: str) -> int:
        return len(set(self.table[column]) - {""})


class UnknownCrsError(InputError):
    """The coordinates cannot be placed on the globe until the user names their CRS."""


@dataclass(frozen=True, eq=False)
class ZoneFile(Lookup):
    """Rows of attributes, each with a valid shape. The shapes are all polygons or all points."""

    shapes: Array

    @property
    def is_points(self) -> bool:
        return bool(shapely.get_dimensions(self.shapes[0]) == 0)


def make_zone_file(
    name: str, attributes: pd.DataFrame, shapes: Array, crs: str | None, notes: Iterable[str] = ()
) -> ZoneFile:
    """Clean what a reader found. `shapes` may hold None, and `crs` is None if the file has none."""
    notes = list(notes)
    shapes = _usable(_in_degrees(shapely.force_2d(shapes), crs, name))
    kept = ~shapely.is_missing(shapes)
    if not kept.any():
        raise InputError(f"{name} holds no outlines or points. Zones must be polygons or points.")
    if not kept.all():
        kind = "outline" if shapely.get_dimensions(shapes).max() == 2 else "point"
        notes.append(f"{(~kept).sum():,} of {len(kept):,} rows have no {kind} and are left out.")
    table = _as_text(attributes, len(shapes))
    _mend_tlc_ids(table, notes)
    return ZoneFile(name, table[kept].reset_index(drop=True), shapes[kept], notes=tuple(notes))


def _in_degrees(shapes: Array, crs: str | None, name: str) -> Array:
    if crs is not None:
        shapes = shapely.transform(shapes, _transformer(crs, name).transform, interleaved=False)
    x, y = shapely.get_coordinates(shapes).T
    if len(outside := np.flatnonzero(~((np.abs(x) <= 360) & (np.abs(y) <= 90.001)))):
        cause = "it names no CRS" if crs is None else "they do not fit its CRS"
        if crs is None and len(outside) <= len(x) / 4:
            raise InputError(
                f"{name} has the point ({x[outside[0]]:g}, {y[outside[0]]:g}), which is not a "
                "longitude and a latitude as the others are. Correct it, or remove its row."
            )
        raise UnknownCrsError(
            f"The coordinates in {name} are not longitudes and latitudes, and {cause}. Give the "
            "coordinate reference system, such as EPSG:2263, or check that longitude comes first."
        )
    return shapes


def _transformer(crs: str, name: str) -> Any:
    import pyproj

    remedy = "Give its EPSG code, such as EPSG:2263, or export the zones in EPSG:4326."
    check_crs(crs, name)
    try:
        return pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError) as error:
        raise UnknownCrsError(
            f"The coordinate reference system of {name} is not recognised. {remedy}"
        ) from error


def check_crs(crs: str, name: str) -> None:
    """Refuse a definition that would have PROJ open a file."""
    as_json = crs.lstrip().startswith("{") or "PROJJSON" in crs.upper()
    if as_json or _CRS_FILES.search(crs):
        raise InputError(
            f"The coordinate reference system of {name} may refer to other files, which a zone "
            "file cannot do. Export the zones in EPSG:4326."
        )


def _usable(shapes: Array) -> Array:
    """Valid polygons if there are any, otherwise points. Every other row becomes None."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero((east - west > 180) & (shapely.get_dimensions(shapes) == 2)):
        shapes[row] = cut_at_180(shapes[row])
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    for row in np.flatnonzero(shapely.get_type_id(shapes) == 7):  # A GeometryCollection.
        parts = shapely.get_parts(shapes[row])
        shapes[row] = shapely.union_all(parts[shapely.get_dimensions(parts) != 1]).buffer(0)
    if (outlined := shapely.area(shapes) > 0).any():
        return np.where(outlined, shapes, np.array(None))
    pointed = (shapely.get_dimensions(shapes) == 0) & ~shapely.is_empty(shapes)
    return np.where(pointed, shapely.centroid(shapes), np.array(None))


def cut_at_180(shape: shapely.Geometry) -> shapely.Geometry:
    """An edge from 179° E to 179° W goes the short way, so its polygon becomes two."""
    pieces = []
    for part in shapely.get_parts(shape):
        rings = shapely.get_rings(part)
        x = shapely.get_coordinates(rings[:1])[:, 0]
        # A ring round a pole does not close when unwrapped, and one round the globe collapses.
        turned = np.unwrap(x, period=360)
        if np.array_equal(x, turned) or abs(turned[0] - turned[-1]) > 1 or not np.ptp(turned):
            pieces.append(part)
            continue
        whole = shapely.transform(part, lambda xy: xy + np.array([360, 0]) * (xy[:, :1] < 0))
        whole = shapely.make_valid(whole, method="structure", keep_collapsed=False)
        beyond = shapely.box(180, -90, 540, 90)
        pieces += [whole - beyond, affinity.translate(whole & beyond, -360)]
    return shapely.union_all(shapely.make_valid(pieces, method="structure", keep_collapsed=False))


def _as_text(attributes: pd.DataFrame, rows: int) -> pd.DataFrame:
    def text(value: Any) -> str:
        if not pd.api.types.is_scalar(value) or isinstance(value, bytes) or pd.isna(value):
            return ""
        return label_key(value)

    table = pd.DataFrame(
        {_encodable(str(name).strip()): [_encodable(text(value)) for value in values]
         for name, values in attributes.items()},
        dtype=str,
    )  # fmt: skip
    table = table.loc[:, (table != "").any()]
    if table.empty:
        return pd.DataFrame({"row": np.arange(1, rows + 1).astype(str)})
    return table


def _encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, which no page or file can hold."""
    return text.encode(errors="replace").decode()


def _mend_tlc_ids(table: pd.DataFrame, notes: list[str]) -> None:
    columns = {re.sub("[^a-z]", "", column.lower()): column for column in table.columns}
    if not {"objectid", "locationid", "zone", "borough"} <= columns.keys():
        return
    true, given = table[columns["objectid"]], table[columns["locationid"]]
    slips = {pair for pair in zip(true, given, strict=True) if pair[0] != pair[1]}
    if slips and slips <= _TLC_SLIPS:
        table[columns["locationid"]] = true
        mended = ", ".join(sorted((zone for zone, _ in slips), key=int))
        notes.append(
            f"These are New York's taxi zones, whose file gives the wrong LocationID to zones "
            f"{mended}. That was mended from OBJECTID."
        )


class ZoneLocator:
    """Bins points by a zone file's full-detail outlines. Make one, and call it on every batch."""

    def __init__(self, zone_file: ZoneFile, id_column: str | None = None) -> None:
        if zone_file.is_points:
            raise InputError(
                f"{zone_file.name} holds points, and nothing can lie inside a point. To bin "
                "longitudes and latitudes, give a zone file with outlines."
            )
        self.zone_file = zone_file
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
