"""What goes into the tables and the report: a fit, and the extras that were asked for."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from tfmcp.data.seasons import Season
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.forecasting.backtest import Backtest
from tfmcp.forecasting.baselines import HOLT_WINTERS
from tfmcp.forecasting.forecast import LazyForecast
from tfmcp.forecasting.paths import Past
from tfmcp.forecasting.results import backtest_of, forecast_of, past_of
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import describe_data, describe_fit
from tfmcp.progress import Callback, silent, within


@dataclass(frozen=True, eq=False)
class ReportForecast:
    forecast: LazyForecast
    past: Past
    """Of all cells together, or of all that are in the first of several units."""
    backtest: Backtest | None
    """None if the series is too short for one."""

    @property
    def baseline(self) -> str:
        return self.backtest.best_baseline if self.backtest else HOLT_WINTERS


def report_forecast(
    analysis: ScaledFit,
    steps: int,
    season: Season | Literal["auto"] | None = "auto",
    callback: Callback = silent,
) -> ReportForecast:
    forecast, tested = forecast_of(analysis, steps, season, callback=within(callback, 0, 0.3)), None
    with suppress(InputError):  # The report says that the forecast is untested.
        tested = backtest_of(analysis, 1, season, within(callback, 0.3, 1))
    return ReportForecast(forecast, past_of(analysis, forecast, {}), tested)


def facts(analysis: ScaledFit) -> dict[str, str]:
    """What a reader needs to know of how the numbers were made, in plain text."""
    dataset, settings = analysis.dataset, analysis.fit.settings
    attrs, method = analysis.series.attrs, METHODS[settings.method]
    name = method.label + " (not in the paper)" * (not method.in_paper)
    found = {
        "Data": dataset.name + " (simulated)" * bool(attrs.get("simulated")),
        "Source": str(attrs.get("source", "")),
        "Series": describe_data(analysis),
        "Rows": " ".join(str(attrs.get("account", "")).splitlines()),
        "Model": f"CP factor model by {name}, with {settings.r} patterns (r) at lag "
        f"{settings.h} (h)" + ", each cell's mean removed" * settings.center,
        "Choice": analysis.reason,
        "Fit": describe_fit(analysis),
        "Scale": analysis.explanation,
        "Intervals": analysis.jackknife.caveat if analysis.jackknife else "",
        "Notes": " ".join(notice.message for notice in analysis.fit.notices),
    }
    return {name: text for name, text in found.items() if text}
