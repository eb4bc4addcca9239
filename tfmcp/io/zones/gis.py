"""Shapefiles and GeoPackages, read by GDAL.

GDAL picks its driver from a file's content, and some drivers open other files and addresses. So it
only ever sees a copy, alone in a folder, of a file that was first checked to be what it claims.
"""

import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
import shapely

from tfmcp.errors import InputError
from tfmcp.io.damage import damaged
from tfmcp.io.files import first_bytes
from tfmcp.io.muting import muted
from tfmcp.io.table_files.encoding import is_utf8
from tfmcp.io.zones.zone_file import SHRINK, ZONE_SHAPES, ZoneFile, check_crs, make_zone_file

_SHAPEFILE_CODE = 9994
_SPATIAL_INDEX = re.compile(
    r"CREATE VIRTUAL TABLE (\"[^\"]+\"|'[^']+'|\w+) USING rtree\s*\([\w\s,\"']+\)", re.I
)


def read_shapefile(shp: Path, others: Sequence[Path], crs: str | None) -> ZoneFile:
    """`others` are the files that came with it, among them its .shx, .dbf and .prj."""
    parts = {
        path.suffix.lower(): path
        for path in sorted(others, key=lambda path: path.parent == shp.parent)
        if path.stem.lower() == shp.stem.lower()
    }
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in parts]:
        raise InputError(
            f"{shp.name} comes without its {' and '.join(missing)}. A shapefile is several files "
            "(.shp, .shx, .dbf and .prj): give them together, or as one zip."
        )
    _check_shapefile(shp, parts[".shx"], parts[".dbf"])
    if crs is None and ".prj" in parts:
        crs = parts[".prj"].read_text(encoding="utf-8-sig", errors="replace").strip() or None
    with _alone(shp.name) as folder:
        for suffix in parts.keys() & {".shx", ".dbf", ".cpg"}:
            shutil.copyfile(parts[suffix], folder / f"zones{suffix}")
        source = str(shutil.copyfile(shp, folder / "zones.shp"))
        encoding = None if ".cpg" in parts else _utf8_if_valid(parts[".dbf"])
        return _read(source, shp.name, crs, encoding=encoding)


def _check_shapefile(shp: Path, shx: Path, dbf: Path) -> None:
    """GDAL reads on past a part that is cut short, and rows or columns go missing unnoticed."""
    shapes, attributes = (first_bytes(part, 32).ljust(32, b"\0") for part in (shp, dbf))
    start, words = struct.unpack(">I20xI4x", shapes)
    if start != _SHAPEFILE_CODE:
        raise InputError(f"{shp.name} is not a shapefile. Export the zones again.")
    rows, first_row, row_bytes = struct.unpack("<4xIHH20x", attributes)
    needed = {shp: 2 * words, shx: 100 + 8 * rows, dbf: max(33, first_row + rows * row_bytes)}
    for part, size in needed.items():
        if part.stat().st_size < size:
            raise InputError(f"{part.name} is cut short. Export or download the zones again.")


def _utf8_if_valid(dbf: Path) -> str | None:
    """With no .cpg, GDAL takes the text for Latin-1, yet most such files are UTF-8 today."""
    content = dbf.read_bytes()
    return "UTF-8" if is_utf8(content[int.from_bytes(content[8:10], "little") :]) else None


def read_geopackage(path: Path, crs: str | None) -> list[ZoneFile]:
    """Every layer that has outlines or points."""
    with _alone(path.name) as folder:
        copy = Path(shutil.copyfile(path, folder / "zones.gpkg"))
        _check_geopackage(copy, path.name)
        layers = [
            layer for layer, kind in pyogrio.list_layers(copy) if kind and "LineString" not in kind
        ]
        return [
            _read(str(copy), f"{path.name}: {layer}" if layers[1:] else path.name, crs, layer=layer)
            for layer in layers
        ]


def _check_geopackage(path: Path, name: str) -> None:
    """A view or a virtual table runs SQL of the file's choosing, which can open other files."""
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as database:
        schema = database.execute("SELECT name, sql FROM sqlite_master").fetchall()
        plain = re.compile(r"CREATE (TABLE|(UNIQUE )?INDEX|TRIGGER)\b", re.I)
        for table, sql in schema:
            if sql and not (plain.match(str(sql)) or _SPATIAL_INDEX.fullmatch(str(sql))):
                raise InputError(
                    f"{name} holds a view or a virtual table ({table}), which could refer to "
                    "other files. Export the layer of zones to a new GeoPackage."
                )
        for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            for definition in row:
                check_crs(str(definition), name)


@contextmanager
def _alone(name: str) -> Iterator[Path]:
    """An empty folder to read in. Whatever goes wrong there is put down to a damaged file."""
    # GDAL remarks on files that it reads all the same.
    with tempfile.TemporaryDirectory() as folder, muted():
        try:
            yield Path(folder)
        except InputError:
            raise
        except (RuntimeError, ValueError, LookupError, sqlite3.Error) as error:
            raise damaged(name, str(error).replace(folder, "").split(";")[0]) from error


def _read(source: str, name: str, crs: str | None, **options: Any) -> ZoneFile:
    info = pyogrio.read_info(source, force_feature_count=True, **options)
    ZONE_SHAPES.check(info["features"], f"{name} has", SHRINK)
    meta, row_ids, wkb, fields = pyogrio.raw.read(
        source, force_2d=True, return_fids=True, datetime_as_string=True, **options
    )
    if wkb is None or len(wkb) != info["features"]:
        raise ValueError("some of its rows are missing")
    attributes = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)))
    if info["fid_column"]:
        attributes[info["fid_column"]] = row_ids
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    return make_zone_file(name, attributes, shapes, crs or meta["crs"])
