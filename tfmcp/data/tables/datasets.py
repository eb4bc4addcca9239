"""A built series as a data set: with a name, units, and maps of the modes that were binned."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.tables.points import square_zones
from tfmcp.data.tables.recipe import Recipe, name_words

if TYPE_CHECKING:
    from tfmcp.data.zones.zone_file import ZoneFile

_EVENTS = {"trip": "trips", "ride": "rides", "flight": "flights", "order": "orders"}


def name_for(paths: Sequence[Path]) -> str:
    if len(paths) == 1:
        return paths[0].name
    stem = os.path.commonprefix([path.name for path in paths])  # noqa: RUF071
    return f"{stem.rstrip('0123456789 _-.')} ({len(paths)} files)".lstrip()


def to_dataset(
    name: str, series: xr.DataArray, recipe: Recipe, zone_file: "ZoneFile | None" = None
) -> Dataset:
    if not recipe.values:
        words = " ".join(name_words(name))
        units = next((many for one, many in _EVENTS.items() if f" {one}" in f" {words}"), "events")
        series = series.assign_attrs(units=units)
    dataset = Dataset(name, series)
    binned = [mode for mode in recipe.points if mode in series.dims]
    if binned and zone_file:
        from tfmcp.data.zones.matching import attach_zones

        id_column = getattr(recipe.locator, "id_column", None)
        return attach_zones(dataset, zone_file, id_column, to_modes=binned)[0]
    squares = {
        mode: square_zones(series[mode].values, recipe.grid)
        for mode in binned
        if all(str(label).count(",") == 1 for label in series[mode].values)
    }
    return replace(dataset, zones=squares)
