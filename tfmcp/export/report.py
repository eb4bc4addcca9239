"""The report, one HTML file that opens offline and prints on A4, or the tables in its place."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import jinja2
import pandas as pd
import plotly.graph_objects as go
import plotly.io
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from tfmcp.changes.descriptions import NOTHING_FOUND, main_findings
from tfmcp.changes.latest import HOW_JUDGED, describe_latest, latest_listing
from tfmcp.changes.tables import listing
from tfmcp.changes.thresholds import THRESHOLDS, ChangeThresholds
from tfmcp.data.seasons import Season
from tfmcp.diagnostics.diagnosis import Diagnosis, diagnose
from tfmcp.diagnostics.verdict import LEVELS, Verdict
from tfmcp.drivers.results import drivers_of
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.export import spreadsheets
from tfmcp.export.explorer.page import fragment
from tfmcp.export.report_data import brief_verdict, facts, report_title, snippet
from tfmcp.forecasting.results import Outlook, outlook_of
from tfmcp.inference.intervals import jackknife_of
from tfmcp.interpretation import sentences
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.tables import pattern_listing, set_aside_listing
from tfmcp.interpretation.titles import shown_names
from tfmcp.interpretation.views import varied_views
from tfmcp.io.files import atomic_path, check_suffix
from tfmcp.plots import drivers, factors, forecast, narrow, theme
from tfmcp.plots.all_patterns import all_patterns
from tfmcp.plots.cards import card_key, pattern_card
from tfmcp.plots.changes import by_group, timeline
from tfmcp.plots.changes_where import latest_chart
from tfmcp.plots.labels import label_charts
from tfmcp.plots.panels import Chart, even_columns
from tfmcp.progress import Callback, Progress, silent, within
from tfmcp.version import __version__

T = TypeVar("T")

_MOST_ROWS = 10
_FACTORS_ON_A_PAGE = 6
# The others are for experts, and stand with the method.
_NOTICES_UP_FRONT = ("set_aside", "not_converged", "extended", "outdated")
_TABLE_WRITERS = {".xlsx": spreadsheets.to_excel, ".zip": spreadsheets.to_csv_zip}


@dataclass(frozen=True)
class _Section:
    heading: str
    text: str = ""
    charts: list[Chart] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    table: pd.DataFrame | None = None
    points: list[str] = field(default_factory=list)


@dataclass
class Omissions:
    """The parts of a report that could not be made. One failure must not cost all the others."""

    callback: Callback = silent
    reasons: dict[str, str] = field(default_factory=dict)
    _stop: Exception | None = None

    def hear(self, progress: Progress) -> None:
        """The callback, whose own exceptions are a wish to stop and no failure."""
        try:
            self.callback(progress)
        except Exception as error:
            self._stop = error
            raise

    def attempt(self, part: str, make: Callable[[], T]) -> T | None:
        try:
            return make()
        except Exception as error:
            if self._stop:
                raise
            self.reasons[part] = str(error) or type(error).__name__
            warnings.warn(f"“{part}” is left out of the report: {error}", RuntimeWarning, 2)
            return None


def report(
    analysis: ScaledFit,
    diagnosis: Diagnosis | None,
    ahead: Outlook | None = None,
    limits: ChangeThresholds = THRESHOLDS,
    omissions: Omissions | None = None,
) -> str:
    """The findings come first, then their details, then the checks and the method."""
    omissions = omissions or Omissions()
    attempt = omissions.attempt
    latest = attempt("The latest period", lambda: describe_latest(analysis))
    makers: dict[str, Callable[[], list[_Section]]] = {
        "The latest period": lambda: _latest(analysis) if latest else [],
        "What changed": lambda: _changes(analysis, limits),
        "Drivers": lambda: [_drivers(analysis)],
        "Forecast": lambda: [_forecast(analysis, ahead)] if ahead else [],
        "The patterns side by side": lambda: [*_loadings(analysis), *_factors(analysis)],
        "The checks behind the verdict": lambda: _checks(analysis, diagnosis) if diagnosis else [],
    }
    chapters = {heading: attempt(heading, make) for heading, make in makers.items()}
    changes = chapters["What changed"] and attempt(
        "The largest changes", lambda: main_findings(analysis, limits=limits) or [NOTHING_FOUND]
    )
    outlines: list[Any] = []
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["figure_json"] = partial(_as_json, outlines)
    environment.filters["color"] = theme.pattern_color
    return environment.get_template("report.html").render(
        title=report_title(analysis),
        simulated=bool(analysis.series.attrs.get("simulated")),
        data=sentences.describe_data(analysis),
        notes=analysis.wording.notes,
        patterns=attempt("The patterns", lambda: _patterns(analysis)),
        explorer=attempt("Explore", lambda: Markup(fragment(analysis))),
        omitted=omissions.reasons,
        changes=changes,
        latest=latest,
        headline=diagnosis and brief_verdict(diagnosis),
        notices=[n.message for n in analysis.fit.notices if n.kind in _NOTICES_UP_FRONT],
        chapters={heading: sections for heading, sections in chapters.items() if sections},
        facts=facts(analysis),
        code=snippet(analysis, "analysis.nc"),
        levels=LEVELS,
        outlines=outlines,
        config=theme.CONFIG,
        plotly=Markup(get_plotlyjs()),
        version=__version__,
    )


def _as_json(outlines: list[Any], figure: go.Figure) -> str:
    """Every card has the same zones, which go into `outlines` so that the page holds them once."""
    spec = figure.to_dict()
    template = spec["layout"].pop("template")
    for trace in (*spec["data"], *template.get("data", {}).get("choropleth", ())):
        if shapes := trace.pop("geojson", None):
            if shapes not in outlines:
                outlines.append(shapes)
            trace["outlines"] = outlines.index(shapes)
    whole = {**spec, "template": template, "narrow": narrow.stacked(spec["layout"])}
    return str(plotly.io.json.to_json_plotly(whole))


def _patterns(analysis: ScaledFit) -> dict[str, Any]:
    return {
        "lead": sentences.describe_findings(analysis),
        "table": pattern_listing(analysis),
        "together": all_patterns(analysis) if analysis.fit.r > 1 else None,
        "key": card_key(analysis),
        "cards": [
            (name, sentences.describe_pattern(analysis, i), pattern_card(analysis, i).figure)
            for i, name in enumerate(shown_names(analysis))
        ],
    }


def _latest(analysis: ScaledFit) -> list[_Section]:
    return [_Section("", HOW_JUDGED, [latest_chart(analysis)], table=latest_listing(analysis))]


def _changes(analysis: ScaledFit, limits: ChangeThresholds) -> list[_Section]:
    lists = [
        _Section(
            "Holidays and yearly events" if name == "Holidays" else name,
            f"The {_MOST_ROWS} largest of {len(found)}." * (len(found) > _MOST_ROWS),
            table=listing(analysis, found[:_MOST_ROWS]),
        )
        for name, found in by_group(analysis, limits).items()
        if found
    ]
    note = f"The sensitivity is {limits.sensitivity:g}, where 1 is usual." * (limits != THRESHOLDS)
    return [_Section("", note, [timeline(analysis, limits=limits)]), *lists]


def _drivers(analysis: ScaledFit) -> _Section:
    try:
        text = " ".join([drivers.HOW_TO_READ, *drivers_of(analysis).notes])
    except InputError as error:  # A short series is no failure.
        return _Section("", f"The effects are left out. {error}")
    heading = f"Effects on the {drivers.target_names(analysis)[0].lower()}"
    points = drivers.effect_texts(analysis, 0)
    return _Section(heading, text, [drivers.effect_panels(analysis, 0)], points=points)


def _loadings(analysis: ScaledFit) -> list[_Section]:
    return [
        _Section(f"By {view.title}", charts=label_charts(analysis, view))
        for view in varied_views(analysis)
        if not view.is_spatial
    ]


def _factors(analysis: ScaledFit) -> list[_Section]:
    r = analysis.fit.r
    step = even_columns(r, _FACTORS_ON_A_PAGE)
    lines = [factors.factor_lines(analysis, range(r)[i : i + step]) for i in range(0, r, step)]
    # The checks have the factors' memory.
    others = [*factors.factor_charts(analysis).items()][1:-1]
    sections = [_Section(heading, charts=[draw(analysis)]) for heading, draw in others]
    return [_Section("Over time", charts=lines), *sections]


def _checks(analysis: ScaledFit, diagnosis: Diagnosis) -> list[_Section]:
    sections = [
        _Section(question, verdicts=[diagnosis.verdicts[check] for check in checks])
        for question, checks in diagnosis.groups.items()
    ]
    if cells := analysis.fit.set_aside:
        text = "The fit read these as their usual values. The data themselves are unchanged."
        if len(cells) > _MOST_ROWS:
            text += f" These are the {_MOST_ROWS} largest of {len(cells):,}."
        table = set_aside_listing(analysis, _MOST_ROWS)
        sections.append(_Section("What was set aside", text, table=table))
    return sections


def _forecast(analysis: ScaledFit, ahead: Outlook) -> _Section:
    charts = [
        forecast.part_ahead(ahead),
        forecast.step_ahead(
            analysis, ahead.forecast, forecast.views_ahead(analysis, ahead.forecast)[0], 0
        ),
    ]
    if ahead.backtest is None:
        return _Section("", f"{forecast.HOW_MADE} It could not be tested.", charts)
    charts.append(forecast.backtest_errors(ahead.backtest))
    return _Section("", forecast.HOW_MADE, charts, [ahead.backtest.verdict])


def write_report(
    analysis: ScaledFit,
    path: Path,
    intervals: bool,
    steps: int,
    season: Season | Literal["auto"] | None,
    sensitivity: float,
    callback: Callback,
) -> Path:
    """`Analysis.report` describes the arguments."""
    ends = ".html for the report, or in .xlsx or .zip for the tables"
    suffix = check_suffix(path, (".html", *_TABLE_WRITERS), ends)
    check_whole_number("The number of forecast steps", steps, 0)
    limits, omissions = ChangeThresholds(sensitivity), Omissions(callback)
    hear = omissions.hear

    def attempt(part: str, make: Callable[[], T]) -> T | None:
        """Tables have no place in which to say that a part is missing."""
        return omissions.attempt(part, make) if suffix == ".html" else make()

    ahead = None
    if intervals:
        refits = attempt("Intervals", lambda: jackknife_of(analysis, within(hear, 0, 0.4)))
        analysis = analysis.rescaled(analysis.shares, refits)
    if steps:
        ahead = attempt(
            "Forecast", lambda: outlook_of(analysis, steps, season, within(hear, 0.4, 0.8))
        )
    if suffix == ".html":
        diagnosis = attempt("The checks", lambda: diagnose(analysis, within(hear, 0.8, 1)))
        content = report(analysis, diagnosis, ahead, limits, omissions).encode()
    else:
        content = _TABLE_WRITERS[suffix](spreadsheets.tables(analysis, ahead))
    with atomic_path(path) as draft:
        draft.write_bytes(content)
    return path
