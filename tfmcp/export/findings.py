"""What goes into the tables and the report: a fit, and the extras that were asked for."""

from contextlib import suppress
from dataclasses import dataclass

from tfmcp.data.seasons import find_season
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.forecasting.backtest import Backtest, backtest
from tfmcp.forecasting.forecast import LazyForecast, future_times
from tfmcp.forecasting.model import train
from tfmcp.forecasting.paths import Past, read_past
from tfmcp.interpretation.scale import LEVEL, Scaled
from tfmcp.interpretation.sentences import describe_data, describe_fit
from tfmcp.interpretation.study import Analysis
from tfmcp.series import dates


@dataclass(frozen=True, eq=False)
class ReportForecast:
    forecast: LazyForecast
    past: Past
    """Of all cells together."""
    backtest: Backtest | None
    """None if the series is too short for one."""


def report_forecast(analysis: Analysis, steps: int) -> ReportForecast:
    """With the season that the dates suggest."""
    series, settings = analysis.series, analysis.fit.settings
    season, times = find_season(dates(series)), future_times(series, steps, analysis.subset)
    forecast, tested = LazyForecast(series, train(series, settings, season), times, LEVEL), None
    with suppress(InputError):  # The report says that the forecast is untested.
        tested = backtest(series, settings, season, 1, LEVEL)
    return ReportForecast(
        forecast, read_past(forecast, {}, analysis.dataset.summary.is_total), tested
    )


@dataclass(frozen=True, eq=False)
class Findings:
    scaled: Scaled
    """With intervals, if it has a jackknife."""
    ahead: ReportForecast | None = None

    @property
    def facts(self) -> dict[str, str]:
        """What a reader needs to know of how the numbers were made, in plain text."""
        analysis, jackknife = self.scaled.analysis, self.scaled.jackknife
        dataset, settings = analysis.dataset, analysis.fit.settings
        attrs, method = analysis.series.attrs, METHODS[settings.method]
        name = method.label + " (not in the paper)" * (not method.in_paper)
        facts = {
            "Data": dataset.name + " (simulated)" * bool(attrs.get("simulated")),
            "Source": str(attrs.get("source", "")),
            "Series": describe_data(analysis),
            "Rows": " ".join(str(attrs.get("account", "")).splitlines()),
            "Model": f"CP factor model by {name}, with {settings.r} patterns (r) at lag "
            f"{settings.h} (h)" + ", each cell's mean removed" * settings.center,
            "Fit": describe_fit(analysis),
            "Scale": self.scaled.explanation,
            "Intervals": jackknife.caveat if jackknife else "",
            "Notes": " ".join(notice.message for notice in analysis.fit.notices),
        }
        return {name: text for name, text in facts.items() if text}
