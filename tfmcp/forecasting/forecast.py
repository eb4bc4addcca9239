"""`forecast`: the next steps of a series, with prediction intervals."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import Subset, future_dates
from tfmcp.data.limits import check_shape
from tfmcp.data.seasons import SEASONS, Season, find_season
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_settings, check_whole_number
from tfmcp.forecasting.model import Forecaster, train
from tfmcp.inference.intervals import check_level
from tfmcp.model import Settings
from tfmcp.series import Array, dates, time_first


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Three series with the modes of the data. A cell that was never observed is NaN."""

    mean: xr.DataArray
    lower: xr.DataArray
    upper: xr.DataArray
    level: float
    season: Season | None

    def __repr__(self) -> str:
        return f"Forecast({dict(self.mean.sizes)}, level={self.level}, season={self.season!r})"


@dataclass(frozen=True, eq=False)
class LazyForecast:
    """A model carried forward. It holds no tensors, which `at` makes one step at a time."""

    series: xr.DataArray = field(repr=False)
    model: Forecaster
    times: pd.Index
    level: float

    @property
    def scores(self) -> Array:
        return self.model.dynamics.ahead(self.model.scores, len(self.times))

    @property
    def covariances(self) -> Array:
        return self.model.dynamics.covariances(len(self.times))

    @property
    def season_times(self) -> pd.Index | Array:
        is_dated = isinstance(self.times, pd.DatetimeIndex)
        if is_dated and not isinstance(self.model.seasonal.season, int):
            return self.times
        return len(self.series) + np.arange(len(self.times))

    def step_name(self, step: int) -> str:
        time = self.times[step]
        if isinstance(time, pd.Timestamp):
            return f"{time.day_name()[:3]} {str(time)[: 10 if self.times.is_normalized else 16]}"
        return f"step {time:g}"

    def at(self, step: int) -> tuple[Array, Array, Array]:
        """The mean, lower end and upper end of every cell."""
        time = self.season_times[step : step + 1]
        return self.model.predict(time, self.scores[step], self.covariances[step], self.level)

    def whole(self) -> Forecast:
        series, time = self.series, self.series.dims[0]
        check_shape({**series.sizes, time: 3 * len(self.times)})
        coords = {name: c for name, c in series.coords.items() if time not in c.dims}
        mean, lower, upper = (
            xr.DataArray(
                np.stack(part), {**coords, time: self.times}, series.dims, attrs=series.attrs
            )
            for part in zip(*map(self.at, range(len(self.times))), strict=True)
        )
        return Forecast(mean, lower, upper, self.level, self.model.seasonal.season)


def forecast(
    series: Any,
    r: int,
    steps: int = 7,
    *,
    h: int = Settings.h,
    method: str = Settings.method,
    season: Season | Literal["auto"] | None = "auto",
    level: float = 0.95,
) -> Forecast:
    """Forecast every cell, with prediction intervals.

    Each cell's seasonal mean is taken out, `r` patterns are fitted to the rest, and their factors
    are carried forward as autoregressions.

    Parameters
    ----------
    series : xarray.DataArray or array
        As in `tfmcp.fit`.
    r : int
        The number of patterns.
    steps : int
        How many time steps ahead.
    h, method
        As in `tfmcp.fit`.
    season : str, int or None
        "auto" finds it from the dates. Otherwise "hour", "hour_of_week", "weekday", "week",
        "month", "quarter", the length of a cycle in steps, or None for the overall mean.
    level : float
        The coverage of each cell's interval.

    Returns
    -------
    Forecast
        `.mean`, `.lower` and `.upper` are series with the modes of the data.

    Examples
    --------
    >>> tfmcp.forecast(sim.series, r=2, steps=3).mean.shape
    (3, 12, 10)
    """
    series, settings = time_first(series), Settings(r, h, method)
    check_settings(settings, len(series))
    check_whole_number("The number of steps", steps, 1)
    check_level(level)
    times = future_times(series, steps)
    model = train(series, settings, checked_season(season, series))
    return LazyForecast(series, model, times, level).whole()


def checked_season(season: Any, series: xr.DataArray) -> Season | None:
    if season == "auto":
        return find_season(dates(series))
    if isinstance(season, int | np.integer):
        check_whole_number("The length of a season", season, 2)
        return int(season)
    if season is not None and season not in list(SEASONS):
        raise InputError(
            f"Unknown season {season!r}. Choose from auto, {', '.join(map(str, SEASONS))}, a "
            "number of steps, or None."
        )
    return season


def future_times(series: xr.DataArray, steps: int, subset: Subset | None = None) -> pd.Index:
    """Dates in the same rhythm, or else the next numbers."""
    check_shape({"time": steps, "cell": 1})
    if (index := dates(series)) is not None:
        return future_dates(index, steps, subset)
    labels, ahead = series[series.dims[0]].values, np.arange(1, steps + 1)
    if labels.dtype.kind not in "iuf":
        return pd.Index(len(labels) + ahead)
    return pd.Index(labels[-1] + np.sort(np.diff(labels))[len(labels) // 2 - 1] * ahead)
