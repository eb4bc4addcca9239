"""Read array files as labelled series."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.io.arrays.source import ArrayFile


def load(
    path: str | Path,
    *,
    variable: str | None = None,
    time: int | str | None = None,
    modes: Sequence[str] | None = None,
    labels: Mapping[str, Any] | None = None,
) -> xr.DataArray:
    """Read a series from .npy, .npz, .mat, NetCDF, HDF5, a Zarr folder or a saved analysis.

    Zarr and large .npy files stay on disk. Steps are put in the order of their dates.

    Parameters
    ----------
    path
        The file or folder.
    variable
        The array to read. By default, the only one with the most axes.
    time
        The position or name of the time axis. By default the one with dates, or else the first.
    modes
        A name for each of the other axes, in their order.
    labels
        For "time" or a mode's name: its labels, or the name of an array in the file that holds
        them. By default they come from the file's coordinates or one-dimensional arrays.

    Returns
    -------
    xarray.DataArray
        Time first, with any saved preparation applied.

    Examples
    --------
    >>> np.save("counts.npy", np.ones((4, 30, 5)))
    >>> tfmcp.load("counts.npy", time=1, modes=["shop", "hour"]).dims
    ('time', 'shop', 'hour')
    """
    return ArrayFile(path).dataset(variable, time, modes, labels).series


def open_dataset(path: str | Path, variable: str | None = None) -> Dataset:
    """An array file as a data set, with the zones and the preparation that were saved in it."""
    return ArrayFile(path).dataset(variable)
