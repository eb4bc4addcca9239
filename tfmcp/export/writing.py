"""Write the report or the tables, whichever a file's name calls for."""

from pathlib import Path
from typing import Literal

from tfmcp.data.seasons import Season
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.export import spreadsheets
from tfmcp.export.report import report
from tfmcp.export.report_data import report_forecast
from tfmcp.inference.intervals import jackknife_of
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.files import atomic_path
from tfmcp.progress import Callback, within

_TABLE_WRITERS = {".xlsx": spreadsheets.to_excel, ".zip": spreadsheets.to_csv_zip}


def write_report(
    analysis: ScaledFit,
    path: Path,
    intervals: bool,
    steps: int,
    season: Season | Literal["auto"] | None,
    callback: Callback,
) -> Path:
    """`Analysis.report` describes the arguments."""
    if (suffix := path.suffix.lower()) not in (".html", *_TABLE_WRITERS):
        raise InputError(
            f"Cannot tell what to write to {path.name}. End the name in .html for the report, or "
            "in .xlsx or .zip for the tables."
        )
    check_whole_number("The number of forecast steps", steps, 0)
    if intervals:
        refits = jackknife_of(analysis, within(callback, 0, 0.4))
        analysis = analysis.rescaled(analysis.shares, refits)
    ahead = report_forecast(analysis, steps, season, within(callback, 0.4, 0.8)) if steps else None
    if suffix == ".html":
        content = report(analysis, diagnose(analysis, within(callback, 0.8, 1)), ahead).encode()
    else:
        content = _TABLE_WRITERS[suffix](spreadsheets.tables(analysis, ahead))
    with atomic_path(path) as draft:
        draft.write_bytes(content)
    return path
