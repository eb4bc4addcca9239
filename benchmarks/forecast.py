"""Forecasts of every real series, against a Holt–Winters that shares no code with them."""

import warnings
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

import tfmcp
from tfmcp.data.calendar import Subset
from tfmcp.data.seasons import Season
from tfmcp.data.time_axis import TimeAxis
from tfmcp.forecasting.backtest import MODEL, Backtest, backtest, farthest_tested, first_tested
from tfmcp.forecasting.history import History
from tfmcp.forecasting.target import Target, target_of
from tfmcp.series import Array

SIZE_CLASSES = {"Under 1": 0, "1 to 10": 1, "10 to 100": 10, "Over 100": 100}
_LEVELS = (0.01, 0.03, 0.06, 0.1, 0.2, 0.3, 0.5, 0.8, 1)
_SEASONS = (0, 0.03, 0.06, 0.1, 0.2, 0.35)
_TUNED_CELLS = 2500
_DAILY_YEARS = (("2017", "2019"), ("2012", "2019"), ("2019", "2021"))


def _errors(
    values: Array, phase: Array, gains: tuple[float, float], first: int
) -> dict[int, float]:
    """The RMSE from step `first` on, one and seven steps ahead."""
    opening, least = min(4 * (phase.max() + 1), first // 2), min(np.nanmin(values), 0)
    with warnings.catch_warnings(action="ignore"):
        level = np.nanmean(values[:opening], axis=0)
        terms = [
            np.nanmean(values[:opening][phase[:opening] == p], 0) for p in range(phase.max() + 1)
        ]
    seasonal, sums = np.nan_to_num(np.array(terms) - level), {1: np.zeros(2), 7: np.zeros(2)}
    for t in range(opening, len(values)):
        for ahead, total in sums.items():
            if first <= t <= len(values) - ahead:
                mean = level + seasonal[phase[t + ahead - 1]]
                missed = values[t + ahead - 1] - (mean if least < 0 else np.maximum(mean, 0))
                total += np.nansum(missed**2), np.count_nonzero(~np.isnan(missed))
        error = np.nan_to_num(values[t] - level - seasonal[phase[t]])
        level = np.where(np.isnan(level), values[t], level + gains[0] * error)
        seasonal[phase[t]] += gains[1] * error
    return {ahead: np.sqrt(squares / n) if n else np.nan for ahead, (squares, n) in sums.items()}


def tuned_holt_winters(series: xr.DataArray, season: Season | None) -> dict[int, float]:
    """A level and a seasonal term in each cell. Its two constants are the best on a grid, over as
    many steps before the test as the test has."""
    values, first = series.values.reshape(len(series), -1), first_tested(len(series))
    values = values.astype(np.float32)
    phase = np.unique(TimeAxis.of(series).phases(season), return_inverse=True)[1]
    recent, tested = slice(max(0, first - 730), first), len(series) - first
    some = np.ascontiguousarray(values[recent, :: values.shape[1] // _TUNED_CELLS | 1])
    gains = min(
        product(_LEVELS, _SEASONS if season else (0,)),
        key=lambda each: _errors(some, phase[recent], each, len(some) - tested)[1],
    )
    return _errors(values, phase, gains, first)


def coverage_by_size(series: xr.DataArray, found: Backtest) -> pd.Series:
    """The share of values inside their intervals, by the cells' mean size during the test."""
    sizes = abs(series[found.errors.index]).mean(series.dims[:1]).fillna(0).values.ravel()
    classes = np.digitize(sizes, list(SIZE_CLASSES.values())) - 1
    inside, tested = (
        pd.Series(np.bincount(classes, counts, len(SIZE_CLASSES)), list(SIZE_CLASSES))
        for counts in (found.inside, found.tested)
    )
    return (inside / tested).where(tested >= 200)


def _targets() -> Iterator[tuple[str, Target]]:
    from benchmarks.real_series import FOLDER, REAL_SERIES, real_series

    for name in REAL_SERIES:
        dataset = real_series(name)
        target = target_of(dataset, Subset())
        if name != "daily taxi":
            yield name, target
            continue
        for first, last in _DAILY_YEARS:
            years = target.series.sel(time=slice(first, last))
            yield f"{name} {first}–{last[2:]}", Target(years, target.country)
    yield "influenza", Target(tfmcp.load(FOLDER / "panels/influenza_germany.nc"))


def _row(name: str, target: Target) -> list[object]:
    series, season = target.series, target.axis.season
    found = backtest(
        History(target, season, len(series)),
        [h for h in (1, 7) if h <= farthest_tested(len(series))],
    )
    spread = 1 if target.spread is None else target.spread.reshape(series.shape[1:])
    peer = tuned_holt_winters(series / spread, season)
    ratios = [f"{found[h].rmse[MODEL] / peer[h]:.2f}" if h in found else "" for h in (1, 7)]
    rmse, shares = found[1].rmse, coverage_by_size(series, found[1])
    covered = "–".join(dict.fromkeys(f"{100 * end:.1f}" for end in (shares.min(), shares.max())))
    return [name, *ratios, f"{rmse[MODEL] / rmse.iloc[2]:.2f}", f"{covered}%"]


def _gains_from_weather() -> Iterator[list[object]]:
    """How much less the next day's error is in Citi Bike's six busiest zones."""
    from benchmarks.real_series import FOLDER

    rides = tfmcp.load(FOLDER / "panels/citibike_2019_2020.nc")
    weather = pd.read_csv(
        FOLDER / "taxi/central_park_weather.csv", index_col="DATE", parse_dates=True
    )
    given = {"Rain": ["PRCP"], "Rain, snow and temperature": ["PRCP", "SNOW", "TMAX"]}
    for last, name in product(("2019", "2020"), given):
        part = rides.sel(time=slice(last))
        a = tfmcp.analyze(part, 1, "cpca", country="US", outside=weather[given[name]])
        busiest = part.sum(["time", "hour"]).to_series().nlargest(6).index
        squares = (pd.concat([a.backtest(1, "zone", z) for z in busiest], axis=1) ** 2).sum(axis=1)
        gain = 1 - np.sqrt(squares[MODEL] / squares["Without drivers"])
        yield [last, name, f"{gain:.0%}"]


def main() -> None:
    from benchmarks.common import print_table

    against = [
        "Error ÷ Holt–Winters', one step ahead",
        "The same, seven steps ahead",
        "Error ÷ the last four like steps'",
    ]
    print_table(["Series", *against, "Inside the interval"], (_row(*each) for each in _targets()))
    print_table(
        ["Data from 2019 to the end of", "Weather given", "Fall in the error"],
        _gains_from_weather(),
    )


if __name__ == "__main__":
    main()
