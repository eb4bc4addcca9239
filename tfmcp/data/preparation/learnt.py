"""What the steps that transform values learn from a series, to apply to new steps and to undo."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.lazy import blocks, derive, read_steps
from tfmcp.data.limits import CELLS
from tfmcp.data.preparation.step import FittedStep
from tfmcp.data.seasons import SeasonalMean
from tfmcp.data.sparse import map_stored, nonzero_runs, to_dense
from tfmcp.data.time_axis import TimeAxis
from tfmcp.errors import InputError
from tfmcp.series import Array, is_sparse

# Above this, integers become float32, which halves the memory and holds counts exactly.
_SINGLE_PRECISION_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class LessMean(FittedStep):
    mean: SeasonalMean
    axis: TimeAxis
    units: str

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        mean = self._mean_of(series)
        return map_values(
            filled(series, "Subtracting a mean"), lambda v, at: v - mean(at), self.units
        )

    def undo(self, series: xr.DataArray) -> xr.DataArray:
        mean = self._mean_of(series)
        return map_values(series, lambda values, at: values + mean(at))

    def _mean_of(self, series: xr.DataArray) -> Callable[[Array], Array]:
        if self.mean.season is None:
            return lambda _: self.mean.means[-1]
        times: pd.Index | Array = TimeAxis.of(series).labels
        if isinstance(self.mean.season, int):
            if (start := _position_on(self.axis, series)) is None:
                raise InputError(
                    f"A cycle of {self.mean.season} steps was removed, so new steps must follow "
                    "the fitted ones without a gap. Add the steps between, with NaN if need be."
                )
            times = start + np.arange(len(series))
        return lambda at: self.mean.at(times[at])


@dataclass(frozen=True, eq=False)
class OverSpread(FittedStep):
    spread: Array
    """In a shape that broadcasts against the series, or one for each of `cells`."""
    cells: Array | None = None
    """Of a sparse series: the flat positions of the cells that ever hold something, ascending."""
    units: str = "standard deviations"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        return map_values(series, lambda values, at: values / self._at(series, at), self.units)

    def undo(self, series: xr.DataArray) -> xr.DataArray:
        return map_values(series, lambda values, at: values * self._at(series, at))

    def _at(self, series: xr.DataArray, positions: Array) -> Array:
        """For the stored cells of a sparse series at these positions, or else for every cell."""
        shape, stored = series.shape[1:], is_sparse(series)
        if self.cells is None:
            whole = np.broadcast_to(self.spread, (1, *shape))
            return whole[0][tuple(positions[1:])] if stored else whole
        wanted = np.ravel_multi_index(tuple(positions[1:] if stored else np.indices(shape)), shape)
        found = np.minimum(np.searchsorted(self.cells, wanted), len(self.cells) - 1)
        return np.where(self.cells[found] == wanted, self.spread[found], 1.0)


@dataclass(frozen=True, eq=False)
class Logarithm(FittedStep):
    offset: Array
    chosen: Array
    """The cells to take it of. Both broadcast against the series."""
    units: str

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if self.chosen.ndim or self.offset.ndim or self.offset != 1:
            series = filled(series, "A logarithm other than log(1 + x) of every cell")
        if (least := minimum(series, self.chosen)) <= (floor := 0 - self.offset.min()):
            raise InputError(
                f"{self.units.format('x')} needs values above {floor:g}, but the smallest is "
                f"{least:g}. Raise the offset, or take the logarithm before any step that "
                "subtracts."
            )

        def change(values: Array, _: Array) -> Array:
            return np.log(values + self.offset, out=values.astype(float), where=self.chosen)

        return map_values(series, change, self.units)

    def undo(self, series: xr.DataArray) -> xr.DataArray:
        def change(values: Array, _: Array) -> Array:
            grown = np.exp(values, out=values.astype(float), where=self.chosen)
            return grown - self.offset * self.chosen

        return map_values(series, change)


@dataclass(frozen=True, eq=False)
class LessEarlier(FittedStep):
    """Differences, which need the steps that come before the new ones."""

    lag: int
    known: xr.DataArray
    chosen: Array
    """The cells to take them of, in a shape that broadcasts against the series."""

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        series = filled(series, "Taking differences")
        start = _position_on(TimeAxis.of(self.known), series) or 0
        before = read_steps(self.known, np.arange(max(0, start - self.lag), start))
        lost = self.lag - len(before)
        if lost >= len(series):
            raise InputError(
                f"A difference over {self.lag} steps leaves nothing of a series of "
                f"{len(series)}. Use a smaller lag, or more steps."
            )

        def change(values: Array, at: Array) -> Array:
            is_known = at < len(before)
            earlier = read_steps(series, at[~is_known] - len(before))
            return values - np.where(
                self.chosen, np.concatenate([before[at[is_known]], earlier]), 0
            )

        return map_values(series[lost:], change, "change in {}")

    def undo(self, series: xr.DataArray) -> xr.DataArray:
        """Each change is added to the known value before it, or else to the one rebuilt."""
        if (start := _position_on(TimeAxis.of(self.known), series)) is None or start < self.lag:
            raise InputError("Changes can be added up only from the fitted steps that they follow.")
        values = np.array(series.values, np.float64)
        for t in range(len(values)):
            earlier = start + t - self.lag
            known = (
                read_steps(self.known, np.array([earlier]))[0]
                if earlier < len(self.known)
                else np.nan
            )
            if t >= self.lag:
                known = np.where(np.isnan(known), values[t - self.lag], known)
            values[t : t + 1] += np.where(self.chosen, known, 0)
        return series.copy(data=values)


def _position_on(axis: TimeAxis, series: xr.DataArray) -> int | None:
    """Of the first step, if it is one of those on the axis or comes straight after them."""
    first = TimeAxis.of(series).labels[0]
    if len(found := np.flatnonzero(axis.labels == first)):
        return int(found[0])
    if axis.dates is None:
        return len(axis) if axis.following(1).labels[0] == first else None
    # Holidays may be absent, and months are stamped on various days.
    longest = (axis.dates[1:] - axis.dates[:-1]).max()
    return len(axis) if pd.Timedelta(0) < first - axis.dates[-1] <= 1.1 * longest else None


def filled(series: xr.DataArray, work: str) -> xr.DataArray:
    """For work that fills the empty cells of a sparse series."""
    if is_sparse(series):
        CELLS.check(
            series.size,
            f"{work} fills the empty cells of this sparse series, which has",
            "First group its labels, keep the largest, or sum to longer periods.",
        )
    return to_dense(series)


def minimum(series: xr.DataArray, chosen: Array | bool = True) -> float:
    """The smallest value of the chosen cells, or of all those of a sparse series."""
    if is_sparse(series):
        return min((float(values.min(initial=0)) for _, values in nonzero_runs(series)), default=0)
    smallest = np.fmin.reduce([np.fmin.reduce(values) for _, values in blocks(series)])
    return float(np.fmin.reduce(np.where(chosen, smallest, np.inf), axis=None))


def map_values(
    series: xr.DataArray, change: Callable[[Array, Array], Array], units: str = "{}"
) -> xr.DataArray:
    """Apply `change(values, positions)` in float64 blocks. `units` wraps the old units."""
    attrs = {} if units == "{}" else {"units": units.format(series.attrs.get("units") or "values")}
    if is_sparse(series):
        return map_stored(series, change).assign_attrs(attrs)
    single = series.dtype.itemsize <= 4 and (
        series.dtype.kind == "f" or series.size > _SINGLE_PRECISION_CELLS
    )
    result = derive(
        series,
        np.float32 if single else np.float64,
        lambda at: change(read_steps(series, at).astype(np.float64), at),
    )
    result.encoding = {}
    return result.assign_attrs(attrs)
