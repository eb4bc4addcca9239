"""What a series is: an `xarray.DataArray` with time first, and how to read its labels.

Each mode has an index coordinate of labels, and may have display names in a coordinate called
`<mode>_name`. NaN marks a missing cell. The attributes `title`, `units` (a plural noun such as
"trips"), `source` and `simulated` (1 or absent) are optional.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tfmcp.errors import InputError

Array: TypeAlias = NDArray[Any]

TIME = "time"


def as_series(data: Any) -> xr.DataArray:
    """Check the shape and type of `data` and label it where it has no labels. Copies no values."""
    series = data if isinstance(data, xr.DataArray) else _wrap(data)
    if series.ndim < 2:
        raise InputError(
            f"A series needs a time axis and at least one more, but the shape is {series.shape}. "
            "Put time first, as in days × zones."
        )
    if 0 in series.shape:
        raise InputError(
            f"The series is empty: its shape is {series.shape}. Widen the selection of dates "
            "or labels."
        )
    if series.dtype.kind not in "biuf":
        raise InputError(
            f"A series must hold real numbers, not {series.dtype}. Convert the values first."
        )
    if TIME in series.dims[1:]:
        series = series.transpose(TIME, ...)
    unlabelled = {
        dim: np.arange(size) for dim, size in series.sizes.items() if dim not in series.coords
    }
    return series.assign_coords(unlabelled) if unlabelled else series


def _wrap(data: Any) -> xr.DataArray:
    if isinstance(data, xr.Dataset):
        raise InputError(
            f"Got a Dataset with the variables {list(data.data_vars)}. Pass one of them, "
            "as in dataset[name]."
        )
    if isinstance(data, pd.DataFrame):
        return xr.DataArray(
            data.to_numpy(), coords={TIME: data.index.to_numpy(), "mode_1": data.columns.to_numpy()}
        )
    if not hasattr(data, "shape"):
        try:
            data = np.asarray(data)
        except ValueError as error:
            raise InputError(
                "The time steps have different shapes. Give every step the same shape, with NaN "
                "for missing cells."
            ) from error
    names = [TIME, *(f"mode_{k}" for k in range(1, len(data.shape)))]
    # Labelled here at once, which xarray does several times faster than afterwards.
    positions = {name: pd.Index(np.arange(n)) for name, n in zip(names, data.shape, strict=False)}
    return xr.DataArray(data, positions, list(positions))


def modes(series: xr.DataArray) -> tuple[str, ...]:
    """The names of the axes after time."""
    return tuple(str(dim) for dim in series.dims[1:])


def dates(series: xr.DataArray) -> pd.DatetimeIndex | None:
    """The time axis as dates, or None when it is a plain index."""
    index = series.get_index(series.dims[0])
    return index if isinstance(index, pd.DatetimeIndex) else None


def display_names(series: xr.DataArray, mode: str) -> list[str]:
    """What to call each label of a mode: its display name where there is one."""
    name = f"{mode}_name"
    return [str(label) for label in series[name if name in series.coords else mode].values]


def is_loaded(series: xr.DataArray) -> bool:
    """Whether the values are a NumPy array, and not read on demand or held by Dask."""
    # xarray has no public way to ask this, and `.data` would load the file.
    return bool(series.variable._in_memory)
