"""`tfmcp report`."""

from pathlib import Path
from typing import Annotated

import typer

from tfmcp.cli.progress import progress_bar
from tfmcp.cli.targets import check_output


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
    from tfmcp.diagnostics.diagnosis import diagnose
    from tfmcp.export import spreadsheets
    from tfmcp.export.findings import Findings, report_forecast
    from tfmcp.export.report import report
    from tfmcp.export.saved import open_analysis
    from tfmcp.inference.intervals import jackknife
    from tfmcp.interpretation.scale import scale
    from tfmcp.io.files import atomic_path
    from tfmcp.moments.core import Moments

    suffix = check_output(output, (".html", ".xlsx", ".zip"))
    analysis = open_analysis(file)
    moments = Moments(analysis.series, center=analysis.fit.settings.center)
    with progress_bar() as callback:
        refits = None
        if intervals:
            refits = jackknife(moments, analysis.fit, callback)
        ahead = report_forecast(analysis, forecast) if forecast else None
        findings = Findings(scale(analysis, jackknife=refits), ahead)
        if suffix == ".html":
            content = report(findings, diagnose(analysis, moments)).encode()
        else:
            write = spreadsheets.to_excel if suffix == ".xlsx" else spreadsheets.to_csv_zip
            content = write(spreadsheets.tables(findings))
    with atomic_path(output) as draft:
        draft.write_bytes(content)
    typer.echo(f"Wrote {output}.")
