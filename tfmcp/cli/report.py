"""`tfmcp report`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tfmcp.cli.progress import progress_bar
from tfmcp.cli.targets import check_output
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from tfmcp.analysis.study import Analysis
    from tfmcp.export.findings import Ahead


def command(
    file: Annotated[Path, typer.Argument(metavar="ANALYSIS", help="A saved analysis.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help=".html for the report; .xlsx, or .zip of CSV, for the tables."
        ),
    ] = Path("report.html"),
    intervals: Annotated[
        bool, typer.Option("--intervals", help="Add 95% intervals to the loadings.")
    ] = False,
    forecast: Annotated[int, typer.Option(min=0, help="Add a forecast of this many steps.")] = 0,
) -> None:
    """Write a report that opens offline, or the tables of loadings and factors."""
    from tfmcp.analysis.diagnostics.diagnosis import diagnose
    from tfmcp.analysis.interpretation.scale import scale
    from tfmcp.analysis.intervals import jackknife
    from tfmcp.data.files import atomic_path
    from tfmcp.export import spreadsheets
    from tfmcp.export.findings import Findings
    from tfmcp.export.report import report
    from tfmcp.export.saved import open_analysis
    from tfmcp.moments.core import Moments

    suffix = check_output(output, (".html", ".xlsx", ".zip"))
    analysis = open_analysis(file)
    moments = Moments(analysis.series, center=analysis.fit.settings.center)
    with progress_bar() as progress:
        refits = None
        if intervals:
            refits = jackknife(moments, analysis.fit, lambda done: progress(done / 2, "Intervals"))
        progress(0.5, "Writing")
        findings = Findings(scale(analysis, jackknife=refits), _ahead(analysis, forecast))
        if suffix == ".html":
            content = report(findings, diagnose(analysis, moments)).encode()
        else:
            write = spreadsheets.to_excel if suffix == ".xlsx" else spreadsheets.to_csv_zip
            content = write(spreadsheets.tables(findings))
    with atomic_path(output) as draft:
        draft.write_bytes(content)
    typer.echo(f"Wrote {output}.")


def _ahead(analysis: "Analysis", steps: int) -> "Ahead | None":
    from tfmcp.analysis.forecasting.backtest import backtest
    from tfmcp.analysis.forecasting.forecast import Outlook, future_times
    from tfmcp.analysis.forecasting.model import train
    from tfmcp.analysis.forecasting.paths import read_past
    from tfmcp.analysis.interpretation.scale import LEVEL
    from tfmcp.data.seasons import find_season
    from tfmcp.export.findings import Ahead
    from tfmcp.series import dates

    if not steps:
        return None
    series, settings = analysis.series, analysis.fit.settings
    season, times = find_season(dates(series)), future_times(series, steps, analysis.subset)
    outlook, tested = Outlook(series, train(series, settings, season), times, LEVEL), None
    with suppress(InputError):  # The report says that the forecast is untested.
        tested = backtest(series, settings, season, 1, LEVEL)
    return Ahead(outlook, read_past(outlook, {}, analysis.dataset.summary.is_total), tested)
