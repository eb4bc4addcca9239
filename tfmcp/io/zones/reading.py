"""Read a user's zone file: GeoJSON, a shapefile, a GeoPackage or a table, zipped or not."""

import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from tfmcp.data.labels import name_words
from tfmcp.data.limits import UNPACKED_BYTES
from tfmcp.errors import InputError
from tfmcp.io.files import paths_in, unpack
from tfmcp.io.muting import muted
from tfmcp.io.table_files.encoding import find_encoding
from tfmcp.io.table_files.numbers import to_numbers
from tfmcp.io.table_files.sources import TABLE_SUFFIXES, open_table, read_text_table
from tfmcp.io.zones.zone_file import SHRINK, ZONE_BYTES, ZONE_SHAPES, ZoneFile, make_zone_file

_GEOJSON = (".geojson", ".json", ".geojsonl", ".geojsons", ".topojson")
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
ZONE_SUFFIXES = (*_GEOJSON, ".gpkg", *_SHAPEFILE_PARTS, ".zip", ".gz")
_NAME = "the GeoDataFrame"
# Words that mark a column as each coordinate, the surest first.
_EASTWARD = ("longitude", "lon", "lng", "long", "easting", "x")
_NORTHWARD = ("latitude", "lat", "northing", "y")
_WKT = r"(?i)(?:MULTI)?(?:POLYGON|POINT)\s*[ZM]*\s*\("
# "EPSG:2263", "urn:ogc:def:crs:EPSG::2263" or ".../def/crs/EPSG/0/2263"
_CRS_CODE = re.compile(r"(EPSG|ESRI)[:/](?:[\d.]*[:/])?(\d+)$", re.I)
# All but white space, and the record separator that GeoJSON sequences put between features.
_START = re.compile(r"[^\s\x1e]")


def read_zone_file(zones: Any, crs: str | None = None) -> ZoneFile:
    """The one layer of zones in a file. `crs`, such as "EPSG:2263", overrides the file's own."""
    first, *others = read_layers(zones, crs)
    if others:
        names = ", ".join(layer.name for layer in (first, *others))
        raise InputError(f"There are several layers of zones: {names}. Export the one to use.")
    return first


def read_layers(zones: Any, crs: str | None = None) -> list[ZoneFile]:
    """Those of a file, of files that belong together, or of a GeoDataFrame. At least one."""
    if not (given := paths_in(zones)):
        return [read_frame(zones)]
    for one in given:
        if not one.is_file():
            raise InputError(f"There is no file {one}. Check the path of the zone file.")
    try:
        if len(given) == 1 and given[0].suffix.lower() == ".shp":
            stem = given[0].stem.lower()
            beside = (path for path in given[0].parent.iterdir() if path.stem.lower() == stem)
            given += [path for path in beside if path.suffix.lower() in _SHAPEFILE_PARTS[1:]]
        with tempfile.TemporaryDirectory() as folder:
            limit = min(ZONE_BYTES, UNPACKED_BYTES, key=lambda limit: limit.value)
            files = [file for one in given for file in unpack(one, Path(folder), limit)]
            size = sum(file.stat().st_size for file in files)
            ZONE_BYTES.check(size, f"{given[0].name} holds", SHRINK)
            tables = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES]
            layers = _gis_layers(files, crs) or [read_table(file, crs) for file in tables]
    except OSError as error:
        raise InputError(f"{given[0].name} cannot be read: {error.strerror}.") from error
    except MemoryError as error:
        raise InputError(f"{given[0].name} needs more memory than is free. {SHRINK}") from error
    if not layers:
        raise InputError(
            f"{given[0].name} holds no zones. Give GeoJSON, a zipped shapefile, a GeoPackage with "
            "polygons or points, or a table with longitude and latitude columns."
        )
    return layers


def _gis_layers(files: list[Path], crs: str | None) -> list[ZoneFile]:
    """An archive often holds roads or metadata beside its zones: those are passed over."""
    from tfmcp.io.zones import gis  # GDAL is slow to load.

    layers: list[ZoneFile] = []
    refusals: list[InputError] = []
    for file in files:
        try:
            match file.suffix.lower():
                case ".shp":
                    layers.append(gis.read_shapefile(file, files, crs))
                case ".gpkg":
                    layers += gis.read_geopackage(file, crs)
                case suffix if suffix in _GEOJSON:
                    layers.append(read_geojson(file, crs))
        except InputError as refusal:
            refusals.append(refusal)
    if refusals and not layers:
        raise refusals[0]
    passed_over = tuple(f"Passed over: {refusal}" for refusal in refusals)
    return [replace(layer, notes=layer.notes + passed_over) for layer in layers]


def read_frame(frame: Any) -> ZoneFile:
    """Its index counts as a column, unless it only numbers the rows."""
    import geopandas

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


def holds_shapes(table: pd.DataFrame) -> bool:
    """Whether a table of text has a column of WKT, or columns named as coordinates."""
    words = {word for column in table for word in name_words(str(column))}
    return bool(_wkt_column(table) or (words & set(_EASTWARD) and words & set(_NORTHWARD)))


def read_table(path: Path, crs: str | None) -> ZoneFile:
    table, notes = read_text_table(path), open_table(path).notes
    ZONE_SHAPES.check(len(table), f"{path.name} has", SHRINK)
    if column := _wkt_column(table):
        with muted():  # Rows that fail are counted in a note.
            shapes = shapely.from_wkt(table[column].to_numpy(object), on_invalid="ignore")
        return make_zone_file(path.name, table.drop(columns=column), shapes, crs, notes)
    columns = [_coordinate(table, words, path.name) for words in (_EASTWARD, _NORTHWARD)]
    x, y = (to_numbers(table[column]) for column in columns)
    shapes = np.where(np.isfinite(x) & np.isfinite(y), shapely.points(x, y), np.array(None))
    return make_zone_file(path.name, table.drop(columns=columns), shapes, crs, notes)


def _wkt_column(table: pd.DataFrame) -> str | None:
    return next((str(c) for c in table if table[c].str.match(_WKT).mean() > 0.5), None)


def _coordinate(table: pd.DataFrame, words: tuple[str, ...], name: str) -> str:
    for word in words:
        found = [str(column) for column in table if word in name_words(str(column))]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{name} has several {words[0]} columns: {', '.join(found)}. A table of zones "
                "has one row and one point for each zone. Remove the other columns."
            )
    raise InputError(
        f"{name} has no {words[0]} column among {', '.join(map(str, table.columns[:20]))}. A table "
        "of zones needs an ID column and columns named longitude and latitude (or x and y)."
    )


def read_geojson(path: Path, crs: str | None) -> ZoneFile:
    """A FeatureCollection, or features one after another."""
    # Parsed here, because GDAL would follow a `crs` link or take the text for an address.
    encoding, is_guess = find_encoding(path, None)
    notes = [f"The text is not UTF-8 and was read as {encoding}. Check the names."] * bool(is_guess)
    documents = _documents(path.read_text(encoding, errors="replace"), path.name)
    features = [feature for document in documents for feature in _features(document, path.name)]
    ZONE_SHAPES.check(len(features), f"{path.name} has", SHRINK)
    attributes = pd.DataFrame([_attributes(feature) for feature in features], dtype=object)
    shapes = np.array([_shape(feature.get("geometry")) for feature in features], dtype=object)
    return make_zone_file(path.name, attributes, shapes, crs or _named_crs(documents[0]), notes)


def _documents(text: str, name: str) -> list[Any]:
    decoder, position = json.JSONDecoder(), 0
    documents: list[Any] = []
    try:
        while (start := _START.search(text, position)) or not documents:
            document, position = decoder.raw_decode(text, start.start() if start else 0)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} is not valid GeoJSON ({error}). Export or download it again."
        ) from error
    return documents


def _features(document: Any, name: str) -> list[dict[str, Any]]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise InputError(f"{name} is TopoJSON. Convert it to GeoJSON, with QGIS or mapshaper.")
    features = document.get("features") if kind == "FeatureCollection" else document
    features = features if isinstance(features, list) else [features]
    if not all(isinstance(one, dict) and "geometry" in one for one in features):
        raise InputError(
            f"{name} is JSON, but not a GeoJSON FeatureCollection. Export the zones as GeoJSON."
        )
    return features


def _attributes(feature: dict[str, Any]) -> dict[str, Any]:
    properties = feature.get("properties")
    properties = properties if isinstance(properties, dict) else {}
    return {"feature id" if "id" in properties else "id": feature.get("id"), **properties}


def _shape(geometry: Any) -> shapely.Geometry | None:
    try:
        return shapely.geometry.shape(geometry)
    except (
        shapely.errors.ShapelyError,
        AttributeError,
        LookupError,
        OverflowError,
        RecursionError,
        TypeError,
        ValueError,
    ):
        return None


def _named_crs(document: Any) -> str | None:
    """The CRS that the 2008 form of GeoJSON names. A link to a definition is never followed."""
    match document:
        case {"crs": {"properties": {"name": str(name)}}} if code := _CRS_CODE.search(name):
            return f"{code[1].upper()}:{code[2]}"
        case {"crs": {"properties": {"code": int(number)}}}:
            return f"EPSG:{number}"
    return None
