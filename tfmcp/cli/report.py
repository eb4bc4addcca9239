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
    from tfmcp.analysis import open_analysis

    check_output(output, (".html", ".xlsx", ".zip"))
    analysis = open_analysis(file)
    with progress_bar() as callback:
        analysis.report(output, intervals=intervals, forecast=forecast, callback=callback)
    typer.echo(f"Wrote {output}.")
