"""New time steps for a data set: read as its own were, put on its labels, and added to it."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.labels import label_key
from tfmcp.data.lazy import concatenated, take_steps
from tfmcp.data.sparse import regrouped_values
from tfmcp.data.summary import describe_gaps, describe_time
from tfmcp.data.time_axis import TimeAxis
from tfmcp.errors import InputError
from tfmcp.io.arrays.source import ArrayFile
from tfmcp.io.file_kinds import holds_tables
from tfmcp.io.files import paths_in
from tfmcp.io.tables import from_table
from tfmcp.series import dates, is_prepared, is_sparse, modes, on_axes_of
from tfmcp.wording import listed


def new_steps(dataset: Dataset, new: Any) -> tuple[xr.DataArray, list[str]]:
    """From a series, an array or paths: steps like those of `dataset.raw`, and notes on labels."""
    raw, time, notes = dataset.raw, dataset.raw.dims[0], list[str]()
    are_rows = isinstance(new, pd.DataFrame) and not isinstance(new.index, pd.DatetimeIndex)
    if paths := paths_in(new):
        new = _read(dataset, paths, notes)
    elif are_rows and _table_options(raw):
        new = _read(dataset, new, notes)
    if isinstance(new, xr.DataArray):
        units, own = new.attrs.get("units"), raw.attrs.get("units")
        if units and units != own and (own or is_prepared(new)):
            raise InputError(
                f"The new steps are in {units}, and the data in {own or 'other units'}. Give them "
                "as the data were before any preparation."
            )
        for mode in (mode for mode in modes(raw) if mode in new.indexes):
            new = _on_labels(raw, new, mode, notes)
    given = on_axes_of(raw, new)
    axis, times = TimeAxis.of(raw), given.get_index(given.dims[0])
    is_labelled = time in getattr(new, "indexes", ()) and axis.dates is None
    if times.equals(pd.RangeIndex(len(times))) and not is_labelled:
        times = axis.following(len(times)).labels
    elif (dates(given) is None) != (axis.dates is None):
        raise InputError("Of the data and the new steps, only one has dates. Give both or neither.")
    elif isinstance(times, pd.DatetimeIndex) and axis.dates is not None:
        zone = axis.dates.tz
        times = times.tz_convert(zone) if zone and times.tz else times.tz_localize(zone)
    if not times.is_unique:
        raise InputError(f"The new steps have {times[times.duplicated()][0]} twice. Give it once.")
    coords = {name: each for name, each in raw.coords.items() if time not in each.dims}
    values = xr.Variable(raw.dims, given.data)
    return xr.DataArray(values, {**coords, time: times.rename(time)}, attrs=raw.attrs), notes


def _table_options(raw: xr.DataArray) -> dict[str, Any]:
    return dict(json.loads(raw.attrs.get("table_options", "{}")))


def _read(dataset: Dataset, source: list[Path] | pd.DataFrame, notes: list[str]) -> xr.DataArray:
    raw, options = dataset.raw, _table_options(dataset.raw)
    if isinstance(source, pd.DataFrame) or all(map(holds_tables, source)):
        binned = {mode.partition("=")[0] for mode in options.get("modes", ()) if "=" in mode}
        if frames := [dataset.zones[mode].to_frame() for mode in binned & dataset.zones.keys()]:
            options["zones"] = (zones := pd.concat(frames))[~zones.index.duplicated()]
        # In a short file, any label may seem to be a total. True ones are left out as unknown.
        options.update(totals="keep", sparse=is_sparse(raw))
        found = from_table(source, **options)
        notes += [line for line in found.attrs["account"].splitlines() if "Left out" in line]
    else:
        file = ArrayFile(source)
        found = file.dataset(str(raw.name) if raw.name in file.candidates() else None).raw
        unlabelled = [d for d, at in found.indexes.items() if at.equals(pd.RangeIndex(len(at)))]
        found = found.drop_vars(unlabelled)
    # The modes may have been given other names since the first file was read.
    is_renamed = found.ndim == raw.ndim and set(found.dims) != set(raw.dims)
    return found.rename(dict(zip(found.dims, raw.dims, strict=True))) if is_renamed else found


def _on_labels(raw: xr.DataArray, new: xr.DataArray, mode: str, notes: list[str]) -> xr.DataArray:
    """With the labels of `raw` along one mode. What that takes is added to `notes`."""
    own, given = (pd.Index(map(label_key, each[mode].values)) for each in (raw, new))
    if not (own.is_unique and given.is_unique):
        return new
    places = own.get_indexer(given)
    if places.max() < 0:
        raise InputError(
            f"The new steps share no {mode} with the data: they have {listed(given)}, and the data "
            f"{listed(own)}. Check that it is the right file."
        )
    options = _table_options(raw)
    is_zero = is_sparse(new) or options.get("absent") == "zero" or options.get("value") == []
    if len(extra := given[places < 0]):
        notes.append(f"Left out, since the patterns have no such {mode}: {listed(extra)}.")
    if len(absent := own.difference(given, sort=False)):
        taken = "zero" if is_zero else "missing"
        notes.append(f"Taken as {taken}, since the new steps lack that {mode}: {listed(absent)}.")
    new = new.drop_vars([name for name, each in new.coords.items() if mode in each.dims])
    if is_sparse(new):
        new = xr.DataArray(regrouped_values(new, mode, places, len(own)), new.coords, new.dims)
    else:
        new = new.assign_coords({mode: given}).reindex(
            {mode: own}, fill_value=0 if is_zero else np.nan
        )
    return new.assign_coords({mode: raw[mode].values})


def with_new_steps(dataset: Dataset, new: Any) -> tuple[Dataset, list[str]]:
    """With the steps that come after its last, and notes on all that was done."""
    (given, notes), raw = new_steps(dataset, new), dataset.raw
    axis, times = TimeAxis.of(raw), TimeAxis.of(given).labels
    is_known = times.isin(axis.labels)
    is_later = ~is_known & (times.dtype.kind not in "iufM" or times > axis.labels[-1])
    if is_known.any():
        known = take_steps(given, np.flatnonzero(is_known))
        old = take_steps(raw, np.flatnonzero(axis.labels.isin(times)))
        values = "the same values" if old.variable.equals(known.variable) else "other values"
        notes.append(f"Kept as they were, since they overlap with {values}: {describe_time(old)}.")
    if early := np.count_nonzero(~is_known & ~is_later):
        notes.append(f"Left out, since they lie before the last step of the data: {early:,} steps.")
    if not is_later.any():
        return dataset, [f"There is no step after {axis.name(-1)} to add.", *notes]
    whole = concatenated(raw, later := take_steps(given, np.flatnonzero(is_later)))
    if axis.step and not axis.is_scattered and TimeAxis.of(whole).step != axis.step:
        raise InputError(
            f"The new steps ({describe_time(later)}) do not keep to the rhythm of the data "
            f"({describe_time(raw)}). Give them the same period."
        )
    if not axis.gaps:
        notes.append(describe_gaps(dates(whole)))
    notes.insert(0, f"Added {describe_time(take_steps(whole, np.arange(len(raw), len(whole))))}.")
    return replace(dataset, raw=whole, learnt_from=dataset.learnt_from or len(raw)), notes
