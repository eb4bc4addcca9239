"""One HTML file with everything in it, which opens without a network."""

from dataclasses import dataclass, field
from importlib.metadata import version

import jinja2
import pandas as pd
import plotly.io
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tfmcp.diagnostics.diagnosis import Diagnosis
from tfmcp.diagnostics.verdict import LEVELS, Verdict
from tfmcp.export.findings import Findings, ReportForecast
from tfmcp.interpretation.scale import Scaled, why_no_shares
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.unusual import HOW_FOUND, unusual_steps
from tfmcp.interpretation.views import views
from tfmcp.plots import forecast, theme
from tfmcp.plots.cards import pattern_card
from tfmcp.plots.factors import factor_charts
from tfmcp.plots.labels import label_charts
from tfmcp.plots.maps import loading_maps
from tfmcp.plots.panels import Chart

_UNUSUAL_ROWS = 15


@dataclass(frozen=True)
class _Section:
    heading: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    table: pd.DataFrame | None = None


def report(findings: Findings, diagnosis: Diagnosis) -> str:
    scaled = findings.scaled
    sections = [*_loadings(scaled), *_factors(scaled)]
    if findings.ahead:
        sections.append(_forecast(scaled, findings.ahead))
    sections.append(_Section("Can this fit be trusted?", verdicts=[*diagnosis.verdicts.values()]))
    cards = [
        (name, theme.pattern_color(i), describe_pattern(scaled, i), pattern_card(scaled, i))
        for i, name in enumerate(scaled.names)
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["figure_json"] = plotly.io.to_json
    return environment.get_template("report.html").render(
        title=findings.facts["Data"],
        facts=findings.facts,
        headline=diagnosis.headline,
        levels=LEVELS,
        cards=cards,
        sections=sections,
        config=theme.CONFIG,
        plotly=Markup(get_plotlyjs()),
        version=version("tfmcp"),
    )


def _loadings(scaled: Scaled) -> list[_Section]:
    found = views(scaled.analysis)
    spatial = [view for view in found if view.is_spatial]
    text = f"{why_no_shares(scaled.analysis)} {scaled.explanation}".strip()
    maps = [loading_maps(scaled, spatial)] if spatial else []
    return [
        _Section("Loadings", text, maps),
        *(_Section(f"By {v.mode}", charts=label_charts(scaled, v)) for v in found[len(spatial) :]),
    ]


def _factors(scaled: Scaled) -> list[_Section]:
    sections = [_Section(title, charts=[chart]) for title, chart in factor_charts(scaled).items()]
    if not (unusual := unusual_steps(scaled).head(_UNUSUAL_ROWS)).empty:
        for name, form in (("Departure", "{:.1f}×"), ("Total against usual", "{:+.0%}")):
            if name in unusual:
                unusual[name] = unusual[name].map(form.format, na_action="ignore")
        sections.append(_Section("What stands out", HOW_FOUND, table=unusual.fillna("")))
    return sections


def _forecast(scaled: Scaled, ahead: ReportForecast) -> _Section:
    charts = [
        forecast.part_ahead(scaled, ahead.forecast, ahead.past, "all cells"),
        forecast.step_ahead(scaled, ahead.forecast, views(scaled.analysis)[0], 0),
    ]
    if ahead.backtest is None:
        return _Section("Forecast", f"{forecast.HOW_MADE} It could not be tested.", charts)
    charts.append(forecast.backtest_errors(scaled, ahead.backtest))
    return _Section("Forecast", forecast.HOW_MADE, charts, [ahead.backtest.verdict])
