"""One HTML file with everything in it, which opens without a network."""

from dataclasses import dataclass, field

import jinja2
import pandas as pd
import plotly.io
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tfmcp.changes.findings import NOTHING_FOUND, main_findings
from tfmcp.changes.tables import listing
from tfmcp.diagnostics.diagnosis import Diagnosis
from tfmcp.diagnostics.verdict import LEVELS, Verdict
from tfmcp.export.report_data import ReportForecast, facts
from tfmcp.interpretation.scaled_fit import ScaledFit, why_no_shares
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.views import views
from tfmcp.plots import forecast, theme
from tfmcp.plots.cards import pattern_card
from tfmcp.plots.changes import by_group, timeline
from tfmcp.plots.factors import factor_charts
from tfmcp.plots.labels import label_charts
from tfmcp.plots.maps import loading_maps
from tfmcp.plots.panels import Chart
from tfmcp.version import __version__

_CHANGES_LISTED = 10


@dataclass(frozen=True)
class _Section:
    heading: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    table: pd.DataFrame | None = None


def report(analysis: ScaledFit, diagnosis: Diagnosis, ahead: ReportForecast | None = None) -> str:
    sections = [*_changes(analysis), *_loadings(analysis), *_factors(analysis)]
    if ahead:
        sections.append(_forecast(analysis, ahead))
    sections.append(_Section("Can this fit be trusted?", verdicts=[*diagnosis.verdicts.values()]))
    cards = [
        (name, theme.pattern_color(i), describe_pattern(analysis, i), pattern_card(analysis, i))
        for i, name in enumerate(analysis.names)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["figure_json"] = plotly.io.to_json
    return environment.get_template("report.html").render(
        title=facts(analysis)["Data"],
        facts=facts(analysis),
        headline=diagnosis.headline,
        levels=LEVELS,
        cards=cards,
        sections=sections,
        config=theme.CONFIG,
        plotly=Markup(get_plotlyjs()),
        version=__version__,
    )


def _loadings(analysis: ScaledFit) -> list[_Section]:
    found = views(analysis)
    spatial = [view for view in found if view.is_spatial]
    text = f"{why_no_shares(analysis)} {analysis.explanation}".strip()
    maps = [loading_maps(analysis, spatial)] if spatial else []
    return [
        _Section("Loadings", text, maps),
        *(
            _Section(f"By {v.mode}", charts=label_charts(analysis, v))
            for v in found[len(spatial) :]
        ),
    ]


def _factors(analysis: ScaledFit) -> list[_Section]:
    return [_Section(title, charts=[chart]) for title, chart in factor_charts(analysis).items()]


def _changes(analysis: ScaledFit) -> list[_Section]:
    text = " ".join(main_findings(analysis)) or NOTHING_FOUND
    lists = [
        _Section(f"{name}, the largest first", table=listing(analysis, found[:_CHANGES_LISTED]))
        for name, found in by_group(analysis).items()
        if found
    ]
    return [_Section("What changed", text, [timeline(analysis)]), *lists]


def _forecast(analysis: ScaledFit, ahead: ReportForecast) -> _Section:
    charts = [
        forecast.part_ahead(analysis, ahead.forecast, ahead.past, ahead.baseline),
        forecast.step_ahead(
            analysis, ahead.forecast, forecast.views_ahead(analysis, ahead.forecast)[0], 0
        ),
    ]
    if ahead.backtest is None:
        return _Section("Forecast", f"{forecast.HOW_MADE} It could not be tested.", charts)
    charts.append(forecast.backtest_errors(analysis, ahead.backtest))
    return _Section("Forecast", forecast.HOW_MADE, charts, [ahead.backtest.verdict])
