"""The downloads of the Export page. Each file is made only when its button is pressed."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from tfmcp.data.lazy import on_disk
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.errors import InputError
from tfmcp.export import spreadsheets
from tfmcp.export.findings import Findings, ReportForecast
from tfmcp.export.geojson import to_geojson
from tfmcp.export.report import report
from tfmcp.export.saved import save_analysis
from tfmcp.export.snippet import snippet
from tfmcp.interpretation.study import Analysis
from tfmcp.interpretation.views import views
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape
from tfmcp.ui.panels import forecast as forecast_panel

_MOST_FORECAST_ROWS = 2_000_000


def choose_forecast(analysis: Analysis) -> ReportForecast | None:
    meaning = "With the steps and the season that are chosen on the Forecast page."
    if not st.toggle("Add a forecast", key="export-ahead", persist_state="session", help=meaning):
        return None
    forecast = None
    try:
        forecast = forecast_panel.forecast_of(analysis)
        tested = forecast_panel.backtest_of(analysis)
    except InputError as error:
        st.warning(escape(error))
        tested = None
    if forecast is None:
        return None
    return ReportForecast(forecast, forecast_panel.past_of(analysis, forecast, {}), tested)


def _stem(analysis: Analysis) -> str:
    name = re.sub(r"(\.[a-z]\w{1,6})+$", "", analysis.dataset.name.lower())
    return re.sub(r"[\W_]+", "_", name).strip("_")[:60] or "series"


def _download(
    label: str, make: Callable[[], bytes | str], file: str, *, primary: bool = False
) -> None:
    st.download_button(
        label,
        make,
        file,
        key=f"download-{file}",
        on_click="ignore",
        type="primary" if primary else "secondary",
        icon=":material/download:",
    )


def offer_report(findings: Findings) -> None:
    analysis, moments = findings.scaled.analysis, state.current_moments()
    _download(
        "Report (HTML)",
        lambda: report(findings, diagnose(analysis, moments)),
        f"{_stem(analysis)}_report.html",
        primary=True,
    )


def offer_tables(findings: Findings) -> None:
    analysis, ahead = findings.scaled.analysis, findings.ahead
    stem, tables = _stem(analysis), partial(spreadsheets.tables, findings)
    _download("Excel", lambda: spreadsheets.to_excel(tables()), f"{stem}_tables.xlsx")
    _download("CSV (zipped)", lambda: spreadsheets.to_csv_zip(tables()), f"{stem}_tables.zip")
    if ahead and analysis.series[0].size * len(ahead.forecast.times) <= _MOST_FORECAST_ROWS:
        _download(
            "Forecast of every cell (CSV)",
            lambda: spreadsheets.to_csv(spreadsheets.cell_forecasts(ahead.forecast)),
            f"{stem}_forecast.csv",
        )
    for k, view in enumerate(views(analysis), 1):
        if view.kind == "map":
            _download(
                f"Zones of {escape(view.mode)} (GeoJSON)",
                partial(to_geojson, findings.scaled, view.mode),
                f"{stem}_zones_{k}.geojson",
            )


def offer_analysis(findings: Findings) -> None:
    analysis = findings.scaled.analysis
    if on_disk(analysis.dataset.raw):
        st.info("This series is read from disk, and may not fit in memory. Use `tfmcp fit -o`.")
        return

    def saved() -> bytes:
        with tempfile.TemporaryDirectory(prefix="tfmcp-") as folder:
            save_analysis(analysis, path := Path(folder) / "analysis.nc")
            return path.read_bytes()

    _download("Saved analysis (NetCDF)", saved, _saved_name(analysis))


def _saved_name(analysis: Analysis) -> str:
    return f"{_stem(analysis)}_analysis.nc"


def show_snippet(findings: Findings) -> None:
    analysis = findings.scaled.analysis
    st.code(snippet(analysis, _saved_name(analysis)), "python", width="stretch")
