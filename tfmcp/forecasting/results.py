"""The forecast, the past and the backtest of an analysis, each computed once."""

from typing import Literal

from tfmcp.data.seasons import Season
from tfmcp.estimators.validation import check_whole_number
from tfmcp.forecasting.backtest import Backtest, backtest
from tfmcp.forecasting.forecast import LazyForecast, checked_season, future_times
from tfmcp.forecasting.model import train
from tfmcp.forecasting.paths import Past, read_past
from tfmcp.inference.intervals import check_level
from tfmcp.interpretation.scaled_fit import LEVEL, ScaledFit
from tfmcp.interpretation.slices import LabelSelection
from tfmcp.progress import Callback, silent, within


def forecast_of(
    analysis: ScaledFit,
    steps: int,
    season: Season | Literal["auto"] | None = "auto",
    level: float = LEVEL,
    callback: Callback = silent,
) -> LazyForecast:
    check_whole_number("The number of steps", steps, 1)
    check_level(level)
    series, chosen = analysis.series, checked_season(season, analysis.series)
    times = future_times(series, steps, analysis.subset)
    model = analysis.cached(
        ("forecaster", chosen),
        lambda: train(series, analysis.fit.settings, chosen, within(callback, 0.5, 1)),
    )
    return LazyForecast(series, model, times, level)


def past_of(analysis: ScaledFit, forecast: LazyForecast, labels: LabelSelection) -> Past:
    return analysis.cached(
        ("past", forecast.model.seasonal.season, *labels.items()),
        lambda: read_past(forecast, labels, analysis.dataset.summary.is_total),
    )


def backtest_of(
    analysis: ScaledFit,
    ahead: int = 1,
    season: Season | Literal["auto"] | None = "auto",
    callback: Callback = silent,
) -> Backtest:
    check_whole_number("The number of steps", ahead, 1)
    series, chosen = analysis.series, checked_season(season, analysis.series)
    return analysis.cached(
        ("backtest", chosen, ahead),
        lambda: backtest(series, analysis.fit.settings, chosen, ahead, LEVEL, callback),
    )
