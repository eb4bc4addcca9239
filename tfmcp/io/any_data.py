"""Whatever `tfmcp.analyze` is given, as a data set."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import KeepLabels, MarkMissing, Step, checked_steps
from tfmcp.data.samples import SAMPLE_ATTRIBUTE, SAMPLES, load_sample
from tfmcp.data.suspects import Suspects
from tfmcp.errors import InputError
from tfmcp.io.arrays import open_dataset
from tfmcp.io.file_kinds import holds_tables
from tfmcp.io.files import paths_in
from tfmcp.io.outside import as_outside
from tfmcp.io.tables import read_dataset
from tfmcp.io.tables.datasets import TAKE_CHANGES
from tfmcp.io.tables.points import zones_of_coordinates
from tfmcp.io.tables.value_checks import are_running_totals
from tfmcp.io.zones import matching
from tfmcp.io.zones.reading import read_layers
from tfmcp.series import is_sparse, time_first


class ZoneWarning(UserWarning):
    """Some labels have no zone, or the zones could be matched in another way."""


def as_dataset(
    data: Any, zones: Any = None, steps: Sequence[Step] = (), outside: Any = None
) -> Dataset:
    """From a series, an array or a path, with these zones, further steps and outside series."""
    if isinstance(data, Dataset):
        dataset = data
    elif paths := paths_in(data):
        dataset = read_files(paths)
    else:
        dataset = _of_series(time_first(data))
        # Samples and simulations are clean, and a table's reader has had its say.
        if not dataset.raw.attrs.keys() & {SAMPLE_ATTRIBUTE, "simulated", "account"}:
            kinds = {type(step) for step in checked_steps(steps)}
            Suspects(dataset.raw, "the series").warn(
                of_codes=MarkMissing not in kinds, of_totals=KeepLabels not in kinds, in_file=False
            )
    if zones is not None:
        dataset, matches, _ = with_zones(dataset, zones)
        for match in matches:
            if match.labels_without_zone or match.rival_columns:
                warnings.warn(match.summary(), ZoneWarning, stacklevel=3)
    if outside is not None:
        dataset = dataset.with_outside(as_outside(outside))
    # Steps with reasons are an analysis's whole preparation, which holds the file's own.
    given = checked_steps(steps)
    own = () if any(step.reason for step in given) else dataset.steps
    return dataset.with_steps([*own, *given])


def without_running_totals(dataset: Dataset) -> Dataset:
    """A series in which `from_table` found running totals, differenced as its file would be."""
    if dataset.steps or not dataset.raw.attrs.get("running_totals") or is_sparse(dataset.raw):
        return dataset
    still_are = are_running_totals(dataset.raw.values.astype(float), from_start=False)
    return dataset.with_steps([TAKE_CHANGES] * still_are)


def read_files(
    files: list[Path],
    variable: str | None = None,
    time: int | str | None = None,
    modes: Sequence[str] | None = None,
    part: Mapping[str, Any] | None = None,
    **cleaning: Any,
) -> Dataset:
    """Array files, or tables as the Data page would guess them. `cleaning` is as for `load`.

    `part` holds the sheet, block or member of a table.
    """
    part = {option: value for option, value in (part or {}).items() if value}
    if variable is None and all(map(holds_tables, files)):
        if time is not None or modes:
            raise InputError("A table's columns get their roles from tfmcp build or from_table.")
        return read_dataset(files, **part, **{k: v for k, v in cleaning.items() if v is not None})
    if part:
        raise InputError(f"--{next(iter(part))} is for tables. Choose an array with --variable.")
    return open_dataset(files, variable, time, modes, **cleaning)


def with_zones(
    dataset: Dataset, zones: Any, from_one: bool = False
) -> tuple[Dataset, list[matching.ZoneMatch], Sequence[str]]:
    """From a path or a GeoDataFrame. Also how each mode matched, and notes on the reading."""
    layer = matching.best_layer(dataset.raw, read_layers(zones))
    if from_one:
        dataset = matching.number_from_one(dataset, matching.numbered_from_zero(dataset.raw, layer))
    return *matching.attach_zones(dataset, layer), layer.notes


def _of_series(series: xr.DataArray) -> Dataset:
    """A sample keeps its zones and drivers, and its suggested settings while it is unchanged."""
    dataset = Dataset(str(series.attrs.get("title") or series.name or "Series"), series)
    if points := zones_of_coordinates(series):
        dataset = dataset.with_zones({**points, **dataset.zones})
    if (key := str(series.attrs.get(SAMPLE_ATTRIBUTE))) not in SAMPLES:
        return dataset
    sample = load_sample(key)
    if series.shape == sample.raw.shape and series.equals(sample.raw):
        return sample
    zones = {mode: each for mode, each in sample.zones.items() if mode in series.dims}
    return replace(dataset, zones=zones, outside=sample.outside)
