"""Make an `Analysis` from data, or from a saved file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tfmcp.analysis.result import Analysis, as_analysis
from tfmcp.data.country import subset_for
from tfmcp.data.dataset import Dataset
from tfmcp.data.preparation import Step, checked_steps
from tfmcp.data.views import in_view, is_quick_to_summarize, ready_to_fit
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import warn_of_notices
from tfmcp.export import saved
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.any_data import as_dataset, without_running_totals
from tfmcp.progress import Callback, silent
from tfmcp.selection.automatic import AUTO
from tfmcp.selection.start import opening_fit, opening_view, suggests_fit
from tfmcp.simulation.as_dataset import with_truth
from tfmcp.simulation.generator import Simulation
from tfmcp.study import Study


def analyze(
    data: Any,
    r: int | None = None,
    method: str = AUTO,
    *,
    days: Any = "all",
    country: str | None = None,
    zones: Any = None,
    prepare: Sequence[Step] = (),
    view: str = AUTO,
    outside: Any = None,
    callback: Callback = silent,
    **fit_options: Any,
) -> Analysis:
    """Find the patterns in a series. With no `r` or `method`, it is the fit that the app opens on.

    Parameters
    ----------
    data : xarray.DataArray, array, path or Simulation
        A series, an array with time first, or a file that `tfmcp.load` reads.
    r : int, optional
        The number of patterns. By default it is the most, up to 8, that converge, do not cancel,
        each add something, and come back on both halves of the series.
    method : str
        A method of `tfmcp.fit`, or "auto" for the one that gives the most such patterns: HOPE
        where it does as well, and else Poisson, tensor PCA or Refined. `.reason` says why.
    days : str, list or pandas.Series
        "all", "business", "non-business", weekdays such as "sat,sun", a range such as
        "2019-01-01:2019-03-31", or a kind of day and a range with a comma between them.
        Also a list of dates or weekdays, or a boolean Series indexed by time.
    country : str, optional
        Whose holidays count: a code such as "GB", or one with a region, such as "DE-BY". By
        default it is where the zones lie. If that is not known, no day counts as a holiday.
    zones : path or geopandas.GeoDataFrame, optional
        Outlines or points, with a column or an index that holds the labels of some mode.
    prepare : sequence of steps
        Steps from `tfmcp.preparation`, taken in order before the days are chosen.
    view : str
        "level" asks what the data are made of. "movement" asks what rises and falls together,
        and first takes the logarithms, differences and other steps that the series needs.
        "auto" picks the one that says more, and adds no step if `r`, `method` or `prepare` is
        given. `.view` and `.preparation` say what was done.
    outside : pandas.DataFrame or path, optional
        Series that may go with the movement, such as the weather, indexed by time or in a table
        with dates. `Analysis.drivers`, `events` and `forecast` use them.
    callback : callable
        Called with each `Progress` report. It may raise to stop the work.
    **fit_options
        Further arguments of `tfmcp.fit`, such as `h`. Where `r` or the method is chosen, so are
        `center` and `set_aside`, unless they are given.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> trips = tfmcp.datasets.load("taxi")
    >>> weekends = tfmcp.analyze(trips, r=2, method="hope", days="sat,sun")
    >>> len(weekends.series)
    104
    """
    if isinstance(data, Simulation):
        data = with_truth(data)
    dataset = as_dataset(data, zones, prepare, outside)
    subset = subset_for(dataset, days, country, warn=True)
    study = Study(dataset, subset, callback=callback)
    asked = None if view == AUTO and checked_steps(prepare) else view
    found = fit_study(study, r, method, fit_options, asked)
    warn_of_notices(found.fit)
    return as_analysis(found)


def fit_study(
    study: Study, r: int | None, method: str, options: Mapping[str, Any], view: str | None = AUTO
) -> ScaledFit:
    """`analyze`, past the door and without warnings. With no `view`, no step is added."""
    dataset = study.dataset
    is_open = r is None and method == AUTO and dataset.view == "level"
    if view == AUTO and (not is_open or suggests_fit(dataset, study.subset)):
        view = None
    if (view or r is None or method == AUTO) and is_quick_to_summarize(dataset):
        dataset = ready_to_fit(dataset)
    if view:
        dataset = in_view(without_running_totals(dataset), "level" if view == AUTO else view)
    study = study if dataset is study.dataset else replace(study, dataset=dataset)
    if view == AUTO:
        study = opening_view(study, options)
    fit, reason = opening_fit(study, r, method, options)
    return ScaledFit(study.reporting_to(silent), fit, reason=reason)


def open_analysis(path: str | Path) -> Analysis:
    """Reopen a saved analysis as it was, without fitting again.

    Parameters
    ----------
    path : str or Path
        A file from `Analysis.save`, `tfmcp fit -o` or the Export page.

    Returns
    -------
    Analysis

    Examples
    --------
    >>> tfmcp.open_analysis(a.save("analysis.nc")).names
    ('Pattern 1', 'Pattern 2')
    """
    found = saved.open_file(path)
    if isinstance(found, Dataset):
        raise InputError(
            f"{Path(path).name} holds a series but no fit. Make one with tfmcp.analyze, or with: "
            f"tfmcp fit {Path(path).name} -r 3 -o analysis.nc"
        )
    return as_analysis(found)
