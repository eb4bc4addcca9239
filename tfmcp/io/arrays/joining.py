"""Join the arrays of several files along time, such as one file for each month."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tfmcp.data.labels import natural_key
from tfmcp.errors import InputError
from tfmcp.io.arrays.axes import axis_position
from tfmcp.io.arrays.contents import ArrayAxis, Tensor
from tfmcp.io.damage import reading
from tfmcp.io.dated_names import dates_within, start_in_name
from tfmcp.series import TIME, Array

EACH_FILE = "file"
"""As the time axis: each file holds one step."""

_Part = tuple[str, Tensor]


def join(parts: Sequence[_Part], time: int | str | None = None) -> Tensor:
    """One array from each file's name and array. Labels that a file lacks are missing there."""
    parts = sorted(parts, key=lambda part: natural_key(part[0]))
    _check_alike(parts)
    if all(start_in_name(name) is not None for name, _ in parts):
        parts.sort(key=lambda part: start_in_name(part[0]))  # type: ignore[arg-type,return-value]
    time = _find_time(parts) if time is None else time
    if time == EACH_FILE:
        parts, time = [(name, _as_step(name, tensor)) for name, tensor in parts], 0
    first = parts[0][1]
    along = axis_position(first, time)
    steps, note = _time_axis(parts, along)
    axes = [steps if k == along else _shared_axis(parts, k) for k in range(len(first.axes))]
    notes = [f"{len(parts):,} files are joined, from {parts[0][0]} to {parts[-1][0]}. {note}"]
    notes += [text for text in first.notes if not text.startswith("The file has no dates")]
    uneven = [
        f"'{axis.name}'"
        for k, axis in enumerate(axes)
        if k != along and any(tensor.shape[k] < axis.size for _, tensor in parts)
    ]
    if uneven:
        notes.append(f"Some files lack labels of {' and '.join(uneven)}, which are missing there.")
    if any(tensor.header for _, tensor in parts):
        notes.append("Zones and preparation that were saved in the files are not carried over.")

    def read() -> Array:
        pieces = []
        for name, tensor in parts:
            with reading(name):
                pieces.append(_on_labels(np.asarray(tensor.read()), tensor, axes, along))
        return np.concatenate(pieces, along)

    dtype = np.result_type(*(tensor.dtype for _, tensor in parts))
    return Tensor(tuple(axes), along, dtype, read, attrs=first.attrs, notes=tuple(notes))


def stack(first: ArrayAxis, parts: list[_Part]) -> Tensor:
    """The arrays along a new first axis. Labels that one lacks are missing there."""
    _check_alike(parts)
    axes = [_shared_axis(parts, k) for k in range(len(parts[0][1].axes))]

    def read() -> Array:
        return np.stack([_on_labels(tensor.read(), tensor, axes, -1) for _, tensor in parts])

    return Tensor((first, *axes), 0, parts[0][1].dtype, read)


def _check_alike(parts: list[_Part]) -> None:
    (first_name, first), *_ = parts
    for name, tensor in parts:
        if tensor.stored is not None:
            raise InputError(f"{name} is sparse, and cannot be joined. Join its tables instead.")
        names = [[axis.name for axis in each.axes] for each in (first, tensor)]
        is_permuted = names[0] != names[1] and all(names[0]) and set(names[0]) == set(names[1])
        units = [each.attrs.get("units") for each in (first, tensor)]
        if len(tensor.axes) != len(first.axes) or is_permuted:
            raise InputError(
                f"{first_name} and {name} have different axes, of shapes {first.shape} and "
                f"{tensor.shape}. Join files with the same axes in the same order, or choose one."
            )
        if all(units) and units[0] != units[1]:
            raise InputError(
                f"{first_name} is in {units[0]} and {name} in {units[1]}. Convert one of them."
            )


def _find_time(parts: list[_Part]) -> int | str:
    first = parts[0][1]
    if first.axes[first.time].labels is not None:
        return first.time
    axes = sorted(range(len(first.axes)), key=lambda k: (k != first.time, -first.shape[k]))
    varying = [k for k in axes if len({tensor.shape[k] for _, tensor in parts}) > 1]
    lone = [k for k in axes if first.shape.count(first.shape[k]) == 1]
    fitting = [k for k in varying or lone if _named_dates(parts, k) is not None]
    if fitting or varying:
        return (fitting or varying)[0]
    are_dated = all(start_in_name(name) is not None for name, _ in parts)
    return EACH_FILE if are_dated or first.time not in lone else first.time


def _named_dates(parts: list[_Part], k: int) -> Array | None:
    """The dates along an axis, if in every file it fills the period in the name, in like steps."""
    found = [dates_within(name, tensor.shape[k]) for name, tensor in parts]
    runs = [dates for dates in found if dates is not None]
    if len(runs) < len(parts) or len({dates[1] - dates[0] for dates in runs}) > 1:
        return None
    return np.concatenate(runs)


def _as_step(name: str, tensor: Tensor) -> Tensor:
    start = start_in_name(name)
    step = ArrayAxis(TIME, 1, np.array([name if start is None else start]))
    axes = [replace(axis, name="") if axis.name == TIME else axis for axis in tensor.axes]
    return replace(tensor, axes=(step, *axes), time=0, read=lambda: np.asarray(tensor.read())[None])


def _time_axis(parts: list[_Part], k: int) -> tuple[ArrayAxis, str]:
    own = [tensor.axes[k] for _, tensor in parts]
    axis = ArrayAxis(own[0].name, sum(each.size for each in own))
    runs = [each.labels for each in own if each.labels is not None]
    kinds = {run.dtype.kind == "M" for run in runs}
    if True in kinds and (len(kinds) > 1 or len(runs) < len(parts)):
        raise InputError("Some of the files have dates and some have none. Join files of one kind.")
    if True in kinds:
        labels, note = np.concatenate(runs), ""
    elif (named := _named_dates(parts, k)) is not None:
        labels, note = named, f"Axis {k + 1} is time, and its dates come from the files' names."
    elif len(runs) == len(parts) and pd.Index(np.concatenate(runs)).is_unique:
        labels, note = np.concatenate(runs), ""
    else:
        return axis, f"They have no dates, so they follow each other along axis {k + 1}."
    owners = pd.Series(np.repeat([name for name, _ in parts], [each.size for each in own]), labels)
    for when, names in owners[owners.index.duplicated(keep=False)].groupby(level=0):
        if names.nunique() > 1 or len(names) > 2:
            raise InputError(
                f"{' and '.join(names.unique()[:2])} both hold {when}. Leave one of them out."
            )
    return replace(axis, labels=labels), note


def _shared_axis(parts: list[_Part], k: int) -> ArrayAxis:
    first = parts[0][1].axes[k]
    own = [tensor.axes[k] for _, tensor in parts]
    if not all(axis.labels is not None and pd.Index(axis.labels).is_unique for axis in own):
        for (name, tensor), axis in zip(parts, own, strict=True):
            if axis.size != first.size or not np.array_equal(axis.labels, first.labels):  # type: ignore[arg-type]
                raise InputError(
                    f"{parts[0][0]} has the shape {parts[0][1].shape} and {name} {tensor.shape}, "
                    "and no labels say how they match. Choose the axis that is time, or one file."
                )
        return first
    labels = np.concatenate([axis.labels for axis in own])
    new = ~pd.Index(labels).duplicated()
    if new.sum() == first.size:
        return first
    names = [axis.display for axis in own if axis.display is not None]
    display = np.concatenate(names)[new] if len(names) == len(own) else None
    return ArrayAxis(first.name, int(new.sum()), labels[new], display)


def _on_labels(values: Array, tensor: Tensor, axes: list[ArrayAxis], along: int) -> Array:
    for k, (own, shared) in enumerate(zip(tensor.axes, axes, strict=True)):
        if k == along or own.labels is None or shared.labels is None:
            continue
        if np.array_equal(own.labels, shared.labels):
            continue
        labels = pd.Index(own.labels.astype(shared.labels.dtype))
        positions = labels.get_indexer(pd.Index(shared.labels))
        values = values.take(positions, k)
        if (positions < 0).any():
            values = values.astype(np.result_type(values, np.float32))
            values[(slice(None),) * k + (positions < 0,)] = np.nan
    return values
