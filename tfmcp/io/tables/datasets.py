"""A built series as a data set: with a name, units, and maps of the modes that were binned."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.labels import name_words
from tfmcp.data.preparation import Difference, Step
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables.guess import coordinates
from tfmcp.io.tables.plan import Plan
from tfmcp.io.tables.points import label_points, point_zones, square_zones
from tfmcp.io.tables.spec import TableSpec
from tfmcp.io.zones.matching import attach_zones
from tfmcp.series import modes

TAKE_CHANGES = Difference().taken_for("", "The values hardly ever fall, like running totals.")
_EVENTS = {"trip": "trips", "ride": "rides", "flight": "flights", "order": "orders"}
# Coordinates belong to a label if they vary this little within it, against between labels.
_SAME_PLACE = 0.1
_COMPARED_ROWS = 30_000


def name_for(paths: Sequence[Path]) -> str:
    if len(paths) == 1:
        return paths[0].name
    stem = os.path.commonprefix([path.name for path in paths])  # noqa: RUF071
    stem = stem.rstrip("0123456789 _-.")
    if stem[2:]:
        return f"{stem} ({len(paths)} files)"
    return f"{paths[0].name} and {len(paths) - 1:,} more"


def to_dataset(name: str, series: xr.DataArray, spec: TableSpec) -> Dataset:
    if not spec.values:
        words = " ".join(name_words(name))
        units = next((many for one, many in _EVENTS.items() if f" {one}" in f" {words}"), "events")
        series = series.assign_attrs(units=units)
    dataset = Dataset(name, series)
    binned = [mode for mode in spec.points if mode in series.dims]
    if binned and (locator := spec.locator):
        return attach_zones(dataset, locator.zone_file, locator.id_column, to_modes=binned)[0]
    squares = {
        mode: square_zones(series[mode].values, spec.grid)
        for mode in binned
        if all(str(label).count(",") == 1 for label in series[mode].values)
    }
    return replace(dataset, zones=squares)


def with_places(dataset: Dataset, table: SourceTable, spec: TableSpec) -> Dataset:
    """Map the modes, such as stations, whose rows say in two more columns where they are."""
    zones, pairs = dict(dataset.zones), coordinates(table).values()
    value = next((name for name in spec.values if name in table.columns), None)
    for mode, given in zip(modes(dataset.raw), spec.modes, strict=False):
        column = table.spelling(given)
        if mode in zones or column is None or column not in table.columns:
            continue
        if pair := next((pair for pair in pairs if _locates(table, column, pair)), None):
            labels = dataset.raw[mode].values
            found = point_zones(labels, label_points(table, column, pair, labels, value))
            zones |= {mode: found} if len(found) else {}
    return dataset.with_zones(zones)


def _locates(table: SourceTable, column: str, pair: tuple[str, str]) -> bool:
    if column in pair:
        return False
    texts = pd.concat([table.sample(name).str.replace(",", ".") for name in pair], axis=1)
    # Spread over the sample, since a file may begin with the rows of one label.
    rows = slice(None, None, len(texts) // _COMPARED_ROWS + 1)
    places = texts[rows].apply(pd.to_numeric, errors="coerce").groupby(table.sample(column)[rows])
    return bool(places.std().median().sum() < _SAME_PLACE * places.median().std().sum())


def differencing(plan: Plan) -> list[Step]:
    """The step that undoes running totals, if the series holds some and can take it."""
    return [TAKE_CHANGES] * (plan.is_cumulative and not plan.is_sparse)
