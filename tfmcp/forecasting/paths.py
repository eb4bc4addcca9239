"""The past and the forecast of one number: a total, a zone or a single cell."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tfmcp.data.lazy import blocks
from tfmcp.data.seasons import SeasonalMean, season_times
from tfmcp.forecasting.forecast import LazyForecast
from tfmcp.forecasting.model import normal_reach
from tfmcp.interpretation.slices import LabelSelection, cells_of, pooled
from tfmcp.series import Array


@dataclass(frozen=True, eq=False)
class Past:
    """What one part of the series did, which is the same however far one looks ahead."""

    cells: tuple[slice, ...]
    is_total: bool
    observed: Array
    noise: float
    """The variance of what the model leaves of it. Cells' errors do not just add up."""


def read_past(forecast: LazyForecast, part: LabelSelection, is_total: bool) -> Past:
    model, series = forecast.model, forecast.series
    cells, times = cells_of(model.fit.modes, part), season_times(series, model.seasonal.season)
    seasonal, patterns = _within(forecast, cells)
    observed, left = np.empty((2, len(series)))
    for steps, values in blocks(series[(slice(None), *cells)]):
        fitted = seasonal.at(times[steps]) + np.tensordot(model.scores[steps], patterns, 1)
        observed[steps], left[steps] = pooled(values, is_total), pooled(values - fitted, is_total)
    seen, means = np.count_nonzero(~np.isnan(left)), len(seasonal.seen)
    noise = np.nansum(left**2) / max(int(seen - means), 1) * (1 + means / max(int(seen), 1))
    return Past(cells, is_total, observed, float(noise))


def path_ahead(forecast: LazyForecast, past: Past) -> pd.DataFrame:
    """The forecast, its interval and the seasonal mean, for each step ahead."""
    seasonal, patterns = _within(forecast, past.cells)
    usual = pooled(seasonal.at(forecast.season_times), past.is_total)
    reach = pooled(np.where(np.isnan(seasonal.means[-1]), np.nan, patterns), past.is_total)
    variance = forecast.covariances @ reach @ reach + past.noise
    ends = forecast.model.interval(usual + forecast.scores @ reach, variance, forecast.level)
    return pd.DataFrame(
        dict(zip(("mean", "lower", "upper"), ends, strict=True)), forecast.times
    ).assign(usual=usual)


def factor_path(forecast: LazyForecast, i: int) -> pd.DataFrame:
    mean, reach = forecast.scores[:, i], normal_reach(forecast.covariances[:, i, i], forecast.level)
    return pd.DataFrame(
        {"mean": mean, "lower": mean - reach, "upper": mean + reach}, forecast.times
    )


def _within(forecast: LazyForecast, cells: tuple[slice, ...]) -> tuple[SeasonalMean, Array]:
    """The seasonal mean and the r patterns, as tensors on these cells."""
    seasonal, key = forecast.model.seasonal, (slice(None), *cells)
    patterns = forecast.model.patterns.T.reshape(-1, *forecast.series.shape[1:])
    return SeasonalMean(seasonal.season, seasonal.seen, seasonal.means[key]), patterns[key]


def step_margins(
    forecast: LazyForecast, step: int, modes: tuple[str, ...], is_total: bool
) -> tuple[Array, Array]:
    """The forecast and the seasonal mean of one step by `modes`, pooled over the others."""
    axes = [forecast.model.fit.modes.index(mode) for mode in modes]

    def margin(tensor: Array) -> Array:
        moved = np.moveaxis(tensor, axes, range(len(axes)))
        shape = moved.shape[: len(axes)]
        return pooled(moved.reshape(math.prod(shape), -1), is_total).reshape(shape)

    usual = forecast.model.seasonal.at(forecast.season_times[step : step + 1])[0]
    return margin(forecast.at(step)[0]), margin(usual)
