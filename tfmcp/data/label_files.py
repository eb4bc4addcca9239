"""Small tables that come with the data to describe its labels, and are not data themselves."""

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Literal

import pandas as pd

from tfmcp.data.labels import label_key
from tfmcp.data.tables.numbers import is_number
from tfmcp.data.tables.recipe import name_words
from tfmcp.data.tables.sources import TABLE_SUFFIXES, open_table, read_text_table
from tfmcp.data.zones.lookup import Lookup
from tfmcp.errors import InputError
from tfmcp.series import Array

_MOST_BYTES = 10_000_000
_TIME_WORD = re.compile(
    r"t|ts|datum|wave|.*(date|time|timestamp)|(step|period|year|quarter|month|week|day|hour)s?"
)
# Dates, months, quarters and Unix time. A false alarm only sends a file to the table reader.
_TIME_TEXT = r"\d{1,4}[-/.]\w{1,3}[-/.]\d|(?:19|20)\d\d(?:\d\d)*(?:[-/ QqMmWwT]|$)|1\d{9}(?:000)?$"


def table_role(path: Path) -> Literal["data", "list", "lookup", "zones"]:
    """A list has one column. Lookups and zones have a row for each label, and nothing like time."""
    status = path.stat()
    return "data" if status.st_size > _MOST_BYTES else _role(path, status.st_mtime_ns)


@lru_cache(maxsize=1024)
def _role(path: Path, version: int) -> Literal["data", "list", "lookup", "zones"]:
    try:
        table = open_table(path)
        if len(table.parts) > 1:
            return "data"
        if len(table.columns) == 1:
            return "list"
        if any(_TIME_WORD.fullmatch(word) for c in table.columns for word in name_words(c)):
            return "data"
        rows = table.samples[0]
    except InputError:
        return "data"  # Its reader explains what is wrong.
    if any(rows[column].str.match(_TIME_TEXT).mean() > 0.5 for column in rows):
        return "data"
    distinct = [column for column in rows if rows[column].nunique() > 0.8 * len(rows)]
    from tfmcp.data.zones.points import holds_shapes

    if distinct and holds_shapes(rows):
        return "zones"
    return "lookup" if any(is_number(rows[c]).mean() < 0.5 for c in distinct) else "data"


def read_lookup(path: Path) -> Lookup:
    return Lookup(path.name, read_text_table(path).map(label_key))


def label_lists(paths: Iterable[Path]) -> dict[int, dict[str, Array]]:
    """The columns of these files that could label an axis, by their length and then their title.

    Only the axis's length can tell whether a first line is a header, so both readings are given.
    """
    found: dict[int, dict[str, Array]] = {}
    tables = [path for path in paths if path.suffix.lower() in TABLE_SUFFIXES]
    for path, header in product(tables, (True, False)):
        try:
            rows = read_text_table(path, header=header)
        except InputError:
            if header:
                continue  # A single line is all header.
            raise
        rows = rows.T if len(rows) == 1 else rows
        for position, column in enumerate(rows, start=1):
            if _can_label(rows[column]):
                part = f": {column}" if header else f": column {position}"
                title = path.name + (part if rows.shape[1] > 1 else "")
                found.setdefault(len(rows), {}).setdefault(title, rows[column].to_numpy(str))
    return found


def _can_label(column: pd.Series) -> bool:
    labels = column.tolist()
    are_positions = labels == [str(position) for position in range(len(labels))]
    return column.is_unique and "" not in labels and not are_positions
