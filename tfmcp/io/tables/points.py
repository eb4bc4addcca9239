"""Labels for longitudes and latitudes: the zones that they fall in, or squares of a grid."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import xarray as xr

from tfmcp.data.zones import Zones, feature
from tfmcp.io.table_files.database import Connection, connect
from tfmcp.io.table_files.numbers import number_sql
from tfmcp.io.table_files.table import SourceTable, TableFile
from tfmcp.io.tables.axes import spelling_key
from tfmcp.io.tables.spec import TableSpec
from tfmcp.series import Array

_FIRST_ROWS = 500_000


def degrees_sql(part: TableFile, pair: tuple[str, str]) -> list[str]:
    """SQL for a longitude and a latitude. They never reach 1,000, so any mark is a decimal one."""
    return [
        f"{part.sql(column)}::DOUBLE"
        if part.is_number(column)
        else number_sql(f"replace({part.sql(column)}::VARCHAR, ',', '.')", ".")
        for column in pair
    ]


def label_points(
    table: SourceTable, column: str, pair: tuple[str, str], labels: Iterable[Any], value: str | None
) -> dict[str, list[float]]:
    """Where each label is: the middle of the coordinates in its rows, or those of its largest
    value. The first rows place most labels, and only the others are sought in whole files."""
    found: dict[str, list[float]] = {}
    wanted = set(map(spelling_key, labels))
    with connect() as connection:
        for limit in ("",) if value else (f"LIMIT {_FIRST_ROWS}", ""):
            for part in table.parts:
                if wanted <= set(found):
                    break
                x, y = degrees_sql(part, pair)
                size = number_sql(f"{part.sql(value)}::VARCHAR", ".") if value else "0"
                middle = "arg_max({}, coalesce(size, 0))" if value else "approx_quantile({}, 0.5)"
                query = (
                    f"SELECT label, {middle.format('x')}, {middle.format('y')} FROM (SELECT "
                    f"{part.sql(column)}::VARCHAR AS label, {x} AS x, {y} AS y, {size} AS size "
                    f"FROM {part.scan} WHERE {part.kept} {limit}) WHERE abs(x) <= 360 AND "
                    "abs(y) <= 90 AND (x <> 0 OR y <> 0) AND label NOT IN (SELECT unnest(?)) "
                    "GROUP BY label"
                )
                with part.scanning(connection):
                    rows = connection.execute(query, [["", *found]]).fetchall()
                found = {spelling_key(label): point for label, *point in rows} | found
    return found


def point_zones(labels: Iterable[Any], points: Mapping[str, list[float]]) -> Zones:
    features = [
        feature(key, key, points[key], {"type": "Point", "coordinates": points[key]})
        for key in map(spelling_key, labels)
        if key in points
    ]
    return Zones({"type": "FeatureCollection", "features": features})


def with_coordinates(series: xr.DataArray, zones: Mapping[str, Zones]) -> xr.DataArray:
    """The series with its points as `<mode>_longitude` and `<mode>_latitude`, NaN if unknown."""
    for mode, found in zones.items():
        centres = found.centers
        points = [centres.get(spelling_key(label), (np.nan,) * 2) for label in series[mode].values]
        names = f"{mode}_longitude", f"{mode}_latitude"
        columns = zip(names, np.transpose(points), strict=True)
        series = series.assign_coords({name: (mode, degrees) for name, degrees in columns})
    return series


def zones_of_coordinates(series: xr.DataArray) -> dict[str, Zones]:
    """The points that `with_coordinates` gave a series."""
    zones: dict[str, Zones] = {}
    for mode in map(str, series.dims[1:]):
        names = f"{mode}_longitude", f"{mode}_latitude"
        if all(name in series.coords and series[name].dims == (mode,) for name in names):
            labels, points = series[mode].values, np.column_stack([series[n] for n in names])
            pairs = zip(map(spelling_key, labels), points.tolist(), strict=True)
            places = {key: point for key, point in pairs if np.isfinite(point).all()}
            zones |= {mode: point_zones(labels, places)} if places else {}
    return zones


def define_locate(connection: Connection, spec: TableSpec) -> None:
    """Give SQL the function locate(longitude, latitude), which is NULL where there is no zone."""
    zones = pa.array(spec.locator.labels if spec.locator else [], pa.string())

    def locate(longitudes: Any, latitudes: Any) -> Any:
        x, y = (column.to_numpy(zero_copy_only=False) for column in (longitudes, latitudes))
        # Receivers without a fix report (0, 0).
        valid = (abs(x) <= 360) & (abs(y) <= 90) & ((x != 0) | (y != 0))
        positions = np.full(len(x), -1)
        if spec.locator:
            labels = zones
            positions[valid] = spec.locator.locate(x[valid], y[valid])
        else:
            names, positions[valid] = _squares(x[valid], y[valid], spec.grid)
            labels = pa.array(names, pa.string())
        return labels.take(pa.array(positions, mask=positions < 0))

    options: dict[str, Any] = {"type": "arrow", "null_handling": "special"}
    double, text = connection.type("DOUBLE"), connection.type("VARCHAR")
    connection.create_function("locate", locate, [double, double], text, **options)


def _squares(x: Array, y: Array, size: float) -> tuple[list[str], Array]:
    """Each square is called after its centre, as "latitude, longitude"."""
    squares, positions = np.unique(
        np.round(y / size) + 1j * np.round(x / size), return_inverse=True
    )
    centres = zip(squares.real * size + 0.0, squares.imag * size + 0.0, strict=True)
    return [f"{a:.10g}, {b:.10g}" for a, b in centres], positions


def square_zones(labels: Iterable[str], size: float) -> Zones:
    """The outlines of squares, so that they can be mapped."""
    features = []
    for label in map(str, labels):
        y, x = map(float, label.split(","))
        clockwise = ((-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1))
        ring = [[round(x + i * size / 2, 7), round(y + j * size / 2, 7)] for i, j in clockwise]
        features.append(feature(label, label, (x, y), {"type": "Polygon", "coordinates": [ring]}))
    return Zones({"type": "FeatureCollection", "features": features})
