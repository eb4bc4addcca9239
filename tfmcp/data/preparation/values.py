"""Steps that transform the value of each cell."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tfmcp.data.lazy import blocks, derive, read_steps
from tfmcp.data.limits import CELLS
from tfmcp.data.missing_codes import checked_codes, format_code, without_codes
from tfmcp.data.preparation.step import Step, check_count, mode_axis
from tfmcp.data.seasons import (
    SEASONS,
    Season,
    describe_season,
    find_season,
    season_times,
    seasonal_mean,
)
from tfmcp.data.sparse import flat_cells, map_stored, nonzero_runs, to_dense
from tfmcp.errors import InputError
from tfmcp.series import Array, dates, is_sparse
from tfmcp.wording import listed

# Above this, integers become float32, which halves the memory and holds counts exactly.
_SINGLE_PRECISION_CELLS = 1_000_000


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
        return without_codes(_dense(series, "Marking values as missing"), self.codes)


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

    @property
    def label(self) -> str:
        return "Subtract each cell's mean"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        series = _dense(series, "Subtracting a mean")
        mean = seasonal_mean(series, None).means[-1]
        return _map(series, lambda values, _: values - mean, "{} above the mean")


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

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if is_sparse(series):
            scaled = map_stored(series, lambda v, at: v / self._stored_spread(series, v, at))
            return scaled.assign_attrs(units="standard deviations")
        spread = self.spread(series)
        return _map(series, lambda values, _: values / spread, "standard deviations")

    def _stored_spread(self, series: xr.DataArray, values: Array, positions: Array) -> Array:
        """`spread` for each stored cell of a sparse series."""
        cells = np.unique(flat_cells(positions[1:], series.shape[1:]), return_inverse=True)[1]
        means = np.bincount(cells, values)[cells] / len(series)
        pools = positions[mode_axis(series, self.mode)] if self.mode else cells
        # Σ (x − mean)² over all steps is Σ x (x − mean), to which the zeros add nothing.
        squares, level = (np.bincount(pools, values * v) for v in (values - means, values))
        count = series.size / series.sizes[self.mode] if self.mode else len(series)
        return np.sqrt(np.where(squares > 1e-12 * level, squares / count, 1.0))[pools]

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

    Examples
    --------
    >>> float(prepare(trips, [Log()]).min())
    0.0
    """

    kind = "log"
    changes_units = True
    offset: float = 1.0

    def __post_init__(self) -> None:
        if not np.isfinite(self.offset):
            raise InputError(f"The offset of a logarithm must be finite, not {self.offset}.")

    @property
    def label(self) -> str:
        return f"Take the logarithm, {self._formula.format('x')}"

    @property
    def _formula(self) -> str:
        return f"log({self.offset:g} + {{}})" if self.offset else "log({})"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if (least := _minimum(series)) + self.offset <= 0:
            raise InputError(
                f"{self._formula.format('x')} needs values above {0 - self.offset:g}, but the "
                f"smallest is {least:g}. Raise the offset, or take the logarithm before any step "
                "that subtracts."
            )
        if self.offset != 1:
            series = _dense(series, "A logarithm with an offset other than 1")
        return _map(series, lambda values, _: np.log(values + self.offset), self._formula)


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

    @property
    def label(self) -> str:
        return "Take the square root"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if (least := _minimum(series)) < 0:
            raise InputError(
                f"A square root needs values of zero or more, but the smallest is {least:g}. "
                "Take it before any step that subtracts."
            )
        return _map(series, lambda values, _: np.sqrt(values), "√({})")


@dataclass(frozen=True)
class Difference(Step):
    """Take the change from an earlier step, X_t − X_{t−lag}.

    Parameters
    ----------
    lag : int
        How many steps earlier. The first `lag` steps are dropped.

    Examples
    --------
    >>> len(trips) - len(prepare(trips, [Difference(7)]))
    7
    """

    kind = "difference"
    changes_units = True
    lag: int = 1

    def __post_init__(self) -> None:
        check_count(self.lag, "The lag of a difference", least=1)

    @property
    def label(self) -> str:
        earlier = "the step before" if self.lag == 1 else f"{self.lag} steps before"
        return f"Take the change from {earlier}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if self.lag >= len(series):
            raise InputError(
                f"A difference over {self.lag} steps leaves nothing of a series of "
                f"{len(series)}. Use a smaller lag."
            )
        series = _dense(series, "Taking differences")
        return _map(
            series[self.lag :], lambda values, at: values - read_steps(series, at), "change in {}"
        )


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

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        season = self.season or find_season(dates(series))
        if season is None:
            raise InputError(
                "No season repeats in this time axis. Give the length of the cycle in steps, or "
                "subtract the plain mean."
            )
        series = _dense(series, "Subtracting a mean")
        mean, times = seasonal_mean(series, season), season_times(series, season)
        if len(mean.seen) == len(series):
            raise InputError(
                f"Each {describe_season(season)} occurs only once, so subtracting its mean would "
                "leave zeros. Choose a shorter season, or use more dates."
            )
        return _map(
            series, lambda values, at: values - mean.at(times[at]), "{} above the seasonal mean"
        )


def _dense(series: xr.DataArray, work: str) -> xr.DataArray:
    """For work that fills the empty cells of a sparse series."""
    if is_sparse(series):
        CELLS.check(
            series.size,
            f"{work} fills the empty cells of this sparse series, which has",
            "First group its labels, keep the largest, or sum to longer periods.",
        )
    return to_dense(series)


def _minimum(series: xr.DataArray) -> float:
    if is_sparse(series):
        return min((float(values.min(initial=0)) for _, values in nonzero_runs(series)), default=0)
    smallest = [np.fmin.reduce(values, axis=None) for _, values in blocks(series)]
    return float(np.fmin.reduce(smallest))


def _map(series: xr.DataArray, change: Callable[[Array, Array], Array], units: str) -> xr.DataArray:
    """Apply `change(values, positions)` in float64 blocks. `units` wraps the old units."""
    units = units.format(series.attrs.get("units") or "values")
    if is_sparse(series):
        return map_stored(series, change).assign_attrs(units=units)
    single = series.dtype.itemsize <= 4 and (
        series.dtype.kind == "f" or series.size > _SINGLE_PRECISION_CELLS
    )
    result = derive(
        series,
        np.float32 if single else np.float64,
        lambda at: change(read_steps(series, at).astype(np.float64), at),
    )
    result.encoding = {}
    return result.assign_attrs(units=units)
