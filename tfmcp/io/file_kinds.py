"""Tell which reader a file is for, and read the small tables that only describe labels."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import dropwhile
from pathlib import Path
from typing import Literal

import numpy as np

from tfmcp.data.labels import label_key, name_words
from tfmcp.errors import InputError
from tfmcp.io.arrays.r_arrays import is_mostly_arrays
from tfmcp.io.arrays.source import is_array_name
from tfmcp.io.dated_names import header_times, time_in_name
from tfmcp.io.files import first_bytes, member_names
from tfmcp.io.table_files.encoding import find_encoding
from tfmcp.io.table_files.numbers import is_number
from tfmcp.io.table_files.sources import (
    TABLE_SUFFIXES,
    holds_records,
    open_table,
    read_text_table,
    refuse_other_format,
)
from tfmcp.io.zones.reading import ZONE_SUFFIXES, holds_shapes
from tfmcp.io.zones.zone_file import Lookup
from tfmcp.series import Array

Kind = Literal["array", "table", "list", "lookup", "zones"]
_MOST_BYTES = 10_000_000
_TIME_WORD = re.compile(
    r"t|ts|datum|wave|.*(date|time|timestamp)|(step|period|year|quarter|month|week|day|hour)s?"
)
# Dates, months, quarters and Unix time. A false alarm only sends a file to the table reader.
_TIME_TEXT = (
    r"(?i)\d{1,4}[-/.]\d\d?[-/.]\d|(?:.*[^\d.,])?(?:19|20)\d\d(?:\d\d)*(?:[-/ _QMWT]|$)"
    r"|1\d{9}(?:000)?$|(?:\d+\W*)?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\w*\W+\d"
)


def file_kind(path: Path) -> Kind:
    """By its name, or the names in an archive. A small table is looked into."""
    suffixes = _suffixes(path)
    if suffixes is None or path.is_dir():
        return "array"
    # Archives often bring along a lookup table with shapes, or a JSON description with tables.
    if suffixes & {".shp", ".geojson", ".gpkg"}:
        return "zones"
    if suffixes & {*TABLE_SUFFIXES, ".zip"}:
        role = table_role(path) if path.suffix.lower() in TABLE_SUFFIXES else "data"
        return "table" if role == "data" else role
    head = first_bytes(path) if path.is_file() else b""
    if path.suffix.lower() == ".json" and holds_records(head):
        return "table"
    if suffixes & set(ZONE_SUFFIXES):
        return "zones"
    for name in member_names(path):
        refuse_other_format(name, head if name == path.name else b"")
    raise InputError(
        f"{path.name} is not in a format that can be read. Save a table as CSV, Excel or Parquet, "
        "an array as .npz, .mat, NetCDF or HDF5, and zones as GeoJSON, a zipped shapefile or a "
        "GeoPackage."
    )


def holds_tables(path: Path) -> bool:
    """Whether data, and nothing that describes labels, is for the table reader."""
    if not path.exists() or (suffixes := _suffixes(path)) is None:
        return False
    is_table = bool(suffixes & {*TABLE_SUFFIXES, ".json"})
    if path.is_file() and not is_table:
        refuse_other_format(member_names(path)[0])
    return is_table


def _suffixes(path: Path) -> set[str] | None:
    """Those of a file, or of the files in an archive or a folder. None if it holds arrays."""
    if is_array_name(path.name) or is_mostly_arrays(path):
        return None
    members = [each.name for each in path.iterdir()] if path.is_dir() else member_names(path)
    names = [name.lower().removesuffix(".gz") for name in members]
    return None if any(map(is_array_name, names)) else {Path(name).suffix for name in names}


def table_role(path: Path) -> Literal["data", "list", "lookup", "zones"]:
    """A list has one column. Lookups and zones have a row for each label, and nothing like time."""
    status = path.stat()
    return "data" if status.st_size > _MOST_BYTES else _role(path, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _role(path: Path, version: int) -> Literal["data", "list", "lookup", "zones"]:
    try:
        if _lines(path):
            return "list"
        # Most data start each line with its time, which spares a reading of the whole file.
        lines = first_bytes(path).decode(errors="replace").splitlines()
        if sum(bool(re.match(_TIME_TEXT, line)) for line in lines) > 0.9 * len(lines):
            return "data"
        table = open_table(path)
        if len(table.parts) > 1:
            return "data"
        if len(table.columns) == 1:
            return "list"
        if any(_TIME_WORD.fullmatch(word) for c in table.columns for word in name_words(c)):
            return "data"
        if header_times(table.columns):
            return "data"
        rows = table.samples[0]
    except InputError:
        return "data"  # Its reader explains what is wrong.
    if any(rows[column].str.match(_TIME_TEXT).mean() > 0.5 for column in rows):
        return "data"
    # A matrix, or numbers for each label under a dated name, is one step of a series.
    numbers = sum(is_number(rows[column]).mean() > 0.8 for column in rows.columns[1:])
    if len(set(rows.iloc[:, 0]) & set(rows.columns)) > max(1, len(rows) / 2):
        return "data"
    distinct = [column for column in rows if rows[column].nunique() > 0.8 * len(rows)]
    if distinct and holds_shapes(rows):
        return "zones"
    if numbers and numbers >= len(rows.columns) - 2 and time_in_name(path.stem):
        return "data"
    return "lookup" if any(is_number(rows[c]).mean() < 0.5 for c in distinct) else "data"


def read_lookup(path: Path) -> Lookup:
    table = read_text_table(path).map(label_key)
    return Lookup(path.name, table, notes=tuple(open_table(path).notes))


def label_lists(paths: Iterable[Path]) -> dict[int, dict[str, Array]]:
    """The columns of these files that could label an axis, by their length and then their title.

    Only the axis's length can tell whether a first line is a header, so both readings are given.
    """
    found: dict[int, dict[str, Array]] = {}
    for path in paths:
        if path.suffix.lower() in TABLE_SUFFIXES and path.stat().st_size <= _MOST_BYTES:
            for title, labels in _columns(path):
                are_positions = labels == [str(position) for position in range(len(labels))]
                if len(set(labels) - {""}) == len(labels) and not are_positions:
                    found.setdefault(len(labels), {}).setdefault(title, np.array(labels))
    return found


def _columns(path: Path) -> Iterator[tuple[str, list[str]]]:
    if lines := _lines(path):
        # A header may come first, with a title above it.
        yield path.name, lines
        yield from ((path.name, lines[n:]) for n in (1, 2) if len(lines) > n + 1)
        return
    for header in (True, False):
        rows = read_text_table(path, header=header)
        numbers = [is_number(rows[column]) for column in rows if len(rows) > 1]
        if not header and any(column[1:].all() and not column[0] for column in numbers):
            return  # Text above a column of numbers is a header.
        for position, column in enumerate(rows, start=1):
            part = f": {column}" if header else f": column {position}"
            yield path.name + part * (rows.shape[1] > 1), rows[column].tolist()


def _lines(path: Path) -> list[str]:
    """The labels of a plain list: one on each line, commas and all, or all on one line."""
    if path.suffix.lower() not in (".txt", ".csv", ".tsv"):
        return []
    text = path.read_text(find_encoding(path, None)[0], errors="replace")
    filled = filter(None, map(str.strip, text.split("\n")))
    lines = list(dropwhile(lambda line: line.startswith(("# ", "sep=")), filled))
    if len(lines) == 1:
        lines = list(filter(None, map(str.strip, re.split(r"[,;\t]", lines[0]))))
    head = [re.sub(r'"[^"]*"', "", line) for line in lines[:100]]
    if "\0" in text or any(sum(mark in line for line in head) > len(head) / 2 for mark in ",;\t|"):
        return []
    return [re.sub(r'^"(.*)"$', lambda whole: whole[1].replace('""', '"'), line) for line in lines]
