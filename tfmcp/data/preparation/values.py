"""Steps that transform the value of each cell."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from tfmcp.data.labels import label_key
from tfmcp.data.lazy import blocks
from tfmcp.data.missing_codes import checked_codes, format_code, without_codes
from tfmcp.data.preparation.learnt import (
    LessEarlier,
    LessMean,
    Logarithm,
    OverSpread,
    filled,
    map_values,
    minimum,
)
from tfmcp.data.preparation.step import FittedStep, Step, along, check_count, label_mask, mode_axis
from tfmcp.data.seasons import SEASONS, Season, describe_season, seasonal_mean
from tfmcp.data.sparse import nonzero_runs
from tfmcp.data.time_axis import TimeAxis
from tfmcp.errors import InputError
from tfmcp.series import Array, is_sparse
from tfmcp.wording import listed


@dataclass(frozen=True)
class MarkMissing(Step):
    """Read some numbers, such as −999, as missing values.

    Parameters
    ----------
    codes : number or sequence of numbers
        The numbers that stand for a missing value.

    Examples
    --------
    >>> float(prepare(trips, [MarkMissing([0])]).min())
    1.0
    """

    kind = "mark_missing"
    codes: tuple[float, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "codes", checked_codes(self.codes))
        if not self.codes or not np.isfinite(self.codes).all():
            raise InputError("Give the numbers that stand for a missing value, such as -999.")

    @property
    def label(self) -> str:
        return f"Read {listed([format_code(code) for code in self.codes])} as missing"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        return without_codes(filled(series, "Marking values as missing"), self.codes)


@dataclass(frozen=True)
class Center(Step):
    """Subtract each cell's mean over time.

    Examples
    --------
    >>> prepare(trips, [Center()]).attrs["units"]
    'trips above the mean'
    """

    kind = "center"
    changes_units = True
    label = "Subtract each cell's mean"

    def fit(self, series: xr.DataArray) -> FittedStep:
        series = filled(series, "Subtracting a mean")
        return LessMean(seasonal_mean(series, None), TimeAxis.of(series), "{} above the mean")


@dataclass(frozen=True)
class Scale(Step):
    """Divide by the standard deviation over time. What never varies is left as it is.

    Parameters
    ----------
    mode : str, optional
        Pool the cells of each label of this mode, as for labels in different units. By default
        each cell is scaled on its own.

    Examples
    --------
    >>> prepare(trips, [Scale("hour")]).attrs["units"]
    'standard deviations'
    """

    kind = "scale"
    changes_units = True
    mode: str | None = None

    @property
    def label(self) -> str:
        return f"Divide by the standard deviation of each {self.mode or 'cell'}"

    def fit(self, series: xr.DataArray) -> FittedStep:
        return self._of_stored(series) if is_sparse(series) else OverSpread(self.spread(series))

    def _of_stored(self, series: xr.DataArray) -> OverSpread:
        """`spread`, from the stored cells of a sparse series."""
        positions, values = map(np.hstack, zip(*nonzero_runs(series), strict=True))
        values = values.astype(np.float64)
        flat = np.ravel_multi_index(tuple(positions[1:]), series.shape[1:])
        flat, cells = np.unique(flat, return_inverse=True)
        means = np.bincount(cells, values)[cells] / len(series)
        axis = mode_axis(series, self.mode) if self.mode else None
        pools, n_pools = (positions[axis], series.shape[axis]) if axis else (cells, len(flat))
        # Σ (x − mean)² over all steps is Σ x (x − mean), to which the zeros add nothing.
        squares, level = (np.bincount(pools, values * v, n_pools) for v in (values - means, values))
        count = series.size / n_pools if axis else len(series)
        spread = np.sqrt(np.where(squares > 1e-12 * level, squares / count, 1.0))
        if axis is None:
            return OverSpread(spread, flat)
        return OverSpread(along(spread, axis, series))

    def spread(self, series: xr.DataArray) -> Array:
        """What to divide by, in a shape that broadcasts against the series."""
        kept = {mode_axis(series, self.mode)} if self.mode else set(range(1, series.ndim))
        pooled = tuple(set(range(series.ndim)) - kept)
        mean = seasonal_mean(series, None).means[-1]
        squares = counts = level = np.zeros(())
        for _, values in blocks(series):
            squares = squares + np.nansum((values - mean) ** 2, axis=pooled, keepdims=True)
            level = level + np.nansum(np.square(values, dtype=float), axis=pooled, keepdims=True)
            counts = counts + (~np.isnan(values)).sum(axis=pooled, keepdims=True)
        # A constant cell differs from its mean by rounding, which must not be blown up.
        varies = squares > 1e-26 * level
        return np.where(varies, np.sqrt(squares / np.maximum(counts, 1)), 1.0)


@dataclass(frozen=True)
class Log(Step):
    """Take the logarithm, log(x + offset).

    Parameters
    ----------
    offset : float
        The default of one keeps a count of zero at zero.
    mode, labels : str and sequence, optional
        Take it only for these labels of this mode.
    share : float
        This share of each cell's mean is added to the offset, which suits cells of unlike size.

    Examples
    --------
    >>> float(prepare(trips, [Log()]).min())
    0.0
    """

    kind = "log"
    changes_units = True
    offset: float = 1.0
    mode: str | None = None
    labels: tuple[Any, ...] = ()
    share: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(label_key, self.labels)))
        if not np.isfinite(offset := self.offset + self.share):
            raise InputError(f"The offset of a logarithm must be finite, not {offset}.")

    @property
    def label(self) -> str:
        return f"Take the logarithm, {self._formula.format('x')}{_only(self.labels)}"

    @property
    def _formula(self) -> str:
        offset = f"{self.offset:g} + " if self.offset else ""
        share = f"{100 * self.share:g}% of the mean + " if self.share else ""
        return f"log({offset}{share}{{}})"

    def fit(self, series: xr.DataArray) -> FittedStep:
        offset = np.array(float(self.offset))
        if self.share:
            means = seasonal_mean(series, None).means[-1:]
            # A cell that is always zero stays so.
            offset = np.where(means > 0, offset + self.share * means, 1.0)
        return Logarithm(offset, label_mask(series, self.mode, self.labels), self._formula)


@dataclass(frozen=True)
class SquareRoot(Step):
    """Take the square root, which evens out the variance of counts.

    Examples
    --------
    >>> prepare(trips, [SquareRoot()]).attrs["units"]
    '√(trips)'
    """

    kind = "square_root"
    changes_units = True
    label = "Take the square root"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if (least := minimum(series)) < 0:
            raise InputError(
                f"A square root needs values of zero or more, but the smallest is {least:g}. "
                "Take it before any step that subtracts."
            )
        return map_values(series, lambda values, _: np.sqrt(values), "√({})")

    def undo(self, series: xr.DataArray) -> xr.DataArray:
        return map_values(series, lambda values, _: np.maximum(values, 0) ** 2)


@dataclass(frozen=True)
class Difference(Step):
    """Take the change from an earlier step, X_t − X_{t−lag}.

    Parameters
    ----------
    lag : int
        How many steps earlier. The first `lag` steps are dropped.
    mode, labels : str and sequence, optional
        Take it only for these labels of this mode.

    Examples
    --------
    >>> len(trips) - len(prepare(trips, [Difference(7)]))
    7
    """

    kind = "difference"
    changes_units = True
    lag: int = 1
    mode: str | None = None
    labels: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(label_key, self.labels)))
        check_count(self.lag, "The lag of a difference", least=1)

    @property
    def label(self) -> str:
        earlier = "the step before" if self.lag == 1 else f"{self.lag} steps before"
        return f"Take the change from {earlier}{_only(self.labels)}"

    def fit(self, series: xr.DataArray) -> FittedStep:
        series = filled(series, "Taking differences")
        return LessEarlier(self.lag, series, label_mask(series, self.mode, self.labels))


@dataclass(frozen=True)
class RemoveSeason(Step):
    """Subtract each cell's seasonal mean.

    Parameters
    ----------
    season : str or int, optional
        A season of `tfmcp.forecast`, such as "weekday", or the length of a cycle in steps. By
        default it is found from the dates.

    Examples
    --------
    >>> prepare(trips, [RemoveSeason("weekday")]).attrs["units"]
    'trips above the seasonal mean'
    """

    kind = "remove_season"
    changes_units = True
    season: Season | None = None

    def __post_init__(self) -> None:
        if isinstance(self.season, str) and self.season not in SEASONS:
            raise InputError(f"Unknown season {self.season!r}. Use one of {list(SEASONS)}.")
        if not isinstance(self.season, str | None):
            check_count(self.season, "The length of a cycle", least=2)

    @property
    def label(self) -> str:
        if self.season is None:
            return "Subtract each cell's seasonal mean"
        return f"Subtract each cell's mean by {describe_season(self.season)}"

    def fit(self, series: xr.DataArray) -> FittedStep:
        axis = TimeAxis.of(series)
        season = self.season or axis.season
        if season is None:
            raise InputError(
                "No season repeats in this time axis. Give the length of the cycle in steps, or "
                "subtract the plain mean."
            )
        series = filled(series, "Subtracting a mean")
        mean = seasonal_mean(series, season)
        if len(mean.seen) == len(series):
            raise InputError(
                f"Each {describe_season(season)} occurs only once, so subtracting its mean would "
                "leave zeros. Choose a shorter season, or use more dates."
            )
        return LessMean(mean, axis, "{} above the seasonal mean")


@dataclass(frozen=True)
class WeightByArea(Step):
    """Multiply a grid by the root of the cosine of latitude, so that equal areas count equally.

    Parameters
    ----------
    mode : str
        The mode whose labels are latitudes in degrees.

    Examples
    --------
    >>> grid = trips.rename(hour="latitude")
    >>> bool(prepare(grid, [WeightByArea("latitude")]).sum() < grid.sum())
    True
    """

    kind = "weight_by_area"
    changes_units = True
    mode: str
    label = "Weight each cell by its area"

    def fit(self, series: xr.DataArray) -> FittedStep:
        axis, degrees = mode_axis(series, self.mode), series[self.mode].values
        if degrees.dtype.kind not in "iuf" or not (np.abs(degrees) <= 90).all():
            raise InputError(f"The labels of {self.mode!r} must be latitudes, from −90 to 90.")
        # A pole keeps a sliver of weight, so that the step can be undone.
        areas = np.maximum(np.cos(np.radians(degrees, dtype=float)), 1e-4)
        return OverSpread(along(areas**-0.5, axis, series), units="{}")


@dataclass(frozen=True)
class KeepObserved(Step):
    """Leave out the cells that are seldom observed, by marking all their values as missing.

    Parameters
    ----------
    share : float
        The least share of the time steps at which a cell must have a value.

    Examples
    --------
    >>> int(prepare(trips, [MarkMissing([0]), KeepObserved(1.0)]).count("time").max())
    60
    """

    kind = "keep_observed"
    share: float = 0.6

    def __post_init__(self) -> None:
        if not 0 < self.share <= 1:
            raise InputError(f"The share must be above 0 and at most 1, not {self.share}.")

    @property
    def label(self) -> str:
        return f"Leave out cells with under {100 * self.share:g}% of their values"

    def fit(self, series: xr.DataArray) -> FittedStep:
        if is_sparse(series):
            return FittedStep()
        if not (kept := observed_shares(series) >= self.share).any():
            raise InputError(f"No cell has {self.share:.0%} of its values. Ask for a lower share.")
        return OverSpread(np.where(kept, 1.0, np.nan), units="{}")


def observed_shares(series: xr.DataArray) -> Array:
    """For each cell, the share of the time steps at which it has a value."""
    return np.sum([np.sum(~np.isnan(v), axis=0) for _, v in blocks(series)], axis=0) / len(series)


def _only(labels: tuple[str, ...]) -> str:
    return f", for {listed(labels, most=6)}" if labels else ""
