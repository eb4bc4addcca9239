"""Write the report or the tables, whichever a file's name calls for."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, TypeVar

from tfmcp.changes.thresholds import ChangeThresholds
from tfmcp.data.seasons import Season
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.estimators.validation import check_whole_number
from tfmcp.export import spreadsheets
from tfmcp.export.report import Omissions, report
from tfmcp.forecasting.results import outlook_of
from tfmcp.inference.intervals import jackknife_of
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.files import atomic_path, check_suffix
from tfmcp.progress import Callback, within

T = TypeVar("T")

_TABLE_WRITERS = {".xlsx": spreadsheets.to_excel, ".zip": spreadsheets.to_csv_zip}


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
