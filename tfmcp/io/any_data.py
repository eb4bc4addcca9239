"""Whatever `tfmcp.analyze` is given, as a data set."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import Step, checked_steps
from tfmcp.data.samples import SAMPLE_ATTRIBUTE, SAMPLES, load_sample
from tfmcp.io.arrays import open_dataset
from tfmcp.series import time_first

if TYPE_CHECKING:
    from tfmcp.io.zones.matching import ZoneMatch


class ZoneWarning(UserWarning):
    """Some labels have no zone, or the zones could be matched in another way."""


def as_dataset(data: Any, zones: Any = None, steps: Sequence[Step] = ()) -> Dataset:
    """From a series, an array or a path, with these zones and further steps of preparation."""
    if isinstance(data, Dataset):
        dataset = data
    elif isinstance(data, str | os.PathLike):
        dataset = open_file(Path(data))
    else:
        dataset = _of_series(time_first(data))
    if zones is not None:
        dataset, matches, _ = with_zones(dataset, zones)
        for match in matches:
            if match.labels_without_zone or match.rival_columns:
                warnings.warn(match.summary(), ZoneWarning, stacklevel=3)
    for step in checked_steps(steps):
        dataset = dataset.with_step(step)
    return dataset


def open_file(path: Path, variable: str | None = None) -> Dataset:
    """An array file, or a table as the Data page would guess it."""
    from tfmcp.io.file_kinds import holds_tables

    if variable is None and holds_tables(path.expanduser()):
        from tfmcp.io.tables import read_dataset

        return read_dataset(path)
    return open_dataset(os.fspath(path), variable)


def with_zones(dataset: Dataset, zones: Any) -> tuple[Dataset, list["ZoneMatch"], Sequence[str]]:
    """From a path or a GeoDataFrame. Also how each mode matched, and notes on the reading."""
    from tfmcp.io.zones.matching import attach_zones, best_layer
    from tfmcp.io.zones.reading import layers_of

    layer = best_layer(dataset.raw, layers_of(zones))
    return *attach_zones(dataset, layer), layer.notes


def _of_series(series: xr.DataArray) -> Dataset:
    """A sample keeps its zones, and its suggested settings for as long as it is unchanged."""
    dataset = Dataset(str(series.attrs.get("title") or series.name or "Series"), series)
    if any(f"{mode}_longitude" in series.coords for mode in series.dims):
        from tfmcp.io.tables.points import zones_of_coordinates

        dataset = dataset.with_zones(zones_of_coordinates(series))
    if (key := str(series.attrs.get(SAMPLE_ATTRIBUTE))) not in SAMPLES:
        return dataset
    sample = load_sample(key)
    if series.shape == sample.raw.shape and series.equals(sample.raw):
        return sample
    zones = {mode: each for mode, each in sample.zones.items() if mode in series.dims}
    return replace(dataset, zones=zones)
