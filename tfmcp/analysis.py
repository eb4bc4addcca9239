"""`Analysis`: the one object that notebooks, commands and pages share."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd

from tfmcp.changes.tables import break_table, contrast_table, event_table
from tfmcp.comparison.matched_fits import MatchedFits, compare_with
from tfmcp.data.calendar import Subset
from tfmcp.data.country import subset_for
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.preparation import Step
from tfmcp.data.readiness import ready_to_fit
from tfmcp.data.seasons import Season
from tfmcp.diagnostics.diagnosis import Diagnosis, diagnose
from tfmcp.diagnostics.series_fits import SeriesFits
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import warn_of_notices
from tfmcp.export import saved
from tfmcp.export.geojson import with_geometry
from tfmcp.export.writing import write_report
from tfmcp.forecasting.forecast import Forecast
from tfmcp.forecasting.results import forecast_of
from tfmcp.inference.intervals import check_level, jackknife_of
from tfmcp.interpretation import summary, tables
from tfmcp.interpretation.result_cache import ResultCache
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.any_data import as_dataset
from tfmcp.model import Fit
from tfmcp.plots.gallery import Plots
from tfmcp.progress import Callback, silent
from tfmcp.selection.automatic import AUTO
from tfmcp.selection.start import opening_fit
from tfmcp.series import is_sparse, mode_position


class Analysis(ScaledFit):
    """A fit together with its data, and everything that the pages show of it.

    `tfmcp.analyze` and `tfmcp.open_analysis` make one. It never changes, and it keeps what it has
    computed, so a second call of `diagnose` or `intervals` is free. The attributes and methods
    that are documented here are public. The others serve the pages, and may change.

    Attributes
    ----------
    fit : Fit
        The fitted model.
    series : xarray.DataArray
        The series that was fitted, after its preparation and the choice of days.
    names : tuple of str
        The name of each pattern.
    reason : str
        Why this number of patterns and this method, in a sentence.
    plot : Plots
        The pages' charts, as Plotly figures.

    Examples
    --------
    >>> a = tfmcp.analyze(tfmcp.datasets.load("taxi")[:60], r=2, method="hope")
    >>> a.names
    ('Pattern 1', 'Pattern 2')
    """

    @classmethod
    def _of(cls, fitted: ScaledFit) -> Self:
        return cls(**{field.name: getattr(fitted, field.name) for field in fields(fitted)})

    @property
    def plot(self) -> Plots:
        return Plots(self)

    def loadings(self, mode: str | int, *, geometry: bool = False) -> pd.DataFrame:
        """How each pattern is spread over the labels of one mode, on the pages' scale.

        Loadings are shares where the data and the patterns are mostly positive. Otherwise each
        has length one. A label that was never observed has NaN.

        Parameters
        ----------
        mode : str or int
            The mode's name, or its position counted from 0.
        geometry : bool
            Whether to add each label's zone, simplified as on the maps.

        Returns
        -------
        pandas.DataFrame or geopandas.GeoDataFrame
            Labels down and patterns across. A label with no zone has no geometry.

        Examples
        --------
        >>> a.loadings("hour").shape
        (24, 2)
        >>> a.loadings("pickup", geometry=True).crs.to_epsg()
        4326
        """
        name = self.fit.modes[mode_position(self.fit.modes, mode)]
        table = tables.labelled_loadings(self, name)
        return with_geometry(self, name, table) if geometry else table

    def factors(self) -> pd.DataFrame:
        """How strong each pattern is at each time step, on the pages' scale.

        The loadings times these factors give the fitted values. Where loadings are shares, the
        factors are in the data's units.

        Returns
        -------
        pandas.DataFrame
            Time down and patterns across.

        Examples
        --------
        >>> a.factors().shape
        (60, 2)
        """
        return tables.labelled_factors(self)

    def rename(self, names: Sequence[str]) -> Self:
        """Give the patterns names, which hold in every table, figure and file.

        Parameters
        ----------
        names : sequence of str
            One for each pattern. An empty one gives the default name back.

        Returns
        -------
        Analysis
            A copy with these names.

        Examples
        --------
        >>> a.rename(["Evenings", ""]).names
        ('Evenings', 'Pattern 2')
        """
        return replace(self, names=(names,) if isinstance(names, str) else tuple(map(str, names)))

    def annotate(
        self,
        *,
        title: str | None = None,
        notes: str | None = None,
        units: str | None = None,
        mode_names: Mapping[str, str] | None = None,
    ) -> Self:
        """Put the analysis in your own words, for its sentences, figures, report and saved file.

        What is not given stays as it is, and an empty text gives the default back. Arguments and
        the columns of tables go on using the modes' own names.

        Parameters
        ----------
        title : str, optional
            The report's title.
        notes : str, optional
            Plain text to stand under the title.
        units : str, optional
            What the values count or measure, such as "trips" or "kWh".
        mode_names : dict, optional
            What to call some modes, such as `{"PULocationID": "pickup zone"}`.

        Returns
        -------
        Analysis
            A copy with these words.

        Examples
        --------
        >>> "% of rides" in a.annotate(units="rides").summary()
        True
        """
        wording = self.wording.changed(self.fit.modes, title, notes, units, mode_names)
        return replace(self, wording=wording)

    def summary(self) -> str:
        """The data, the fit and each pattern in plain sentences.

        Returns
        -------
        str

        Examples
        --------
        >>> "Pattern 2: " in a.summary()
        True
        """
        return summary.as_text(self)

    def diagnose(self, *, callback: Callback = silent) -> Diagnosis:
        """Run the checks of the Diagnostics page, which include a fit of each half of the series.

        Parameters
        ----------
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        Diagnosis
            `.trusted` says whether the patterns hold up, and `.to_frame()` lists every check.

        Examples
        --------
        >>> a.diagnose().to_frame().loc["Convergence", "level"]
        'good'
        """
        return diagnose(self, callback)

    def intervals(self, level: float = 0.95, *, callback: Callback = silent) -> pd.DataFrame:
        """Confidence intervals for the loadings, by a block jackknife over time.

        Parameters
        ----------
        level : float
            The coverage of each single interval.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            The columns "loading", "lower" and "upper" on the scale of `loadings`, indexed by
            mode, label and pattern. `attrs["caveat"]` says what the intervals leave out.

        Examples
        --------
        >>> found = a.intervals().loc["hour"]
        >>> bool((found["lower"] <= found["upper"]).all())
        True
        """
        check_level(level)
        return tables.labelled_intervals(self, jackknife_of(self, callback), level)

    def breaks(self, *, callback: Callback = silent) -> pd.DataFrame:
        """Lasting shifts in a level, in the mix of patterns or in the loadings, the largest first.

        The search allows for seasons, trend and autocorrelation.

        Parameters
        ----------
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            "when" is the first step after the clearest jump, and a gradual shift runs from "start"
            to "end". "kind" is "level", "mix" or "loadings", and "what" says what shifted.
            "before" and "after" are the data's total, or their mean, per step on either side, and
            "change" is their ratio less one. "size" is the share of the volume that came, went or
            moved. For signed data, and data far from zero, it is a multiple of the typical move.

        Examples
        --------
        >>> trips = tfmcp.datasets.load("taxi")[:90].copy()
        >>> trips[50:] //= 2
        >>> str(tfmcp.analyze(trips, r=2, method="hope").breaks()["when"][0].date())
        '2019-02-20'
        """
        return break_table(self, callback)

    def events(self, *, callback: Callback = silent) -> pd.DataFrame:
        """Short departures from what is usual at that time, the largest first.

        They are sought in the whole, in each pattern and in each label's residual.

        Parameters
        ----------
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            "when" is the peak of an event that runs from "start" to "end". "kind" is "holiday",
            "yearly" for others that come every year, or "surprise". "holiday" names any holiday
            nearby, and "what" says what stood out. "observed", "usual" and "change" are of the
            data's total, or their mean, at the peak. "size" is as in `breaks`.

        Examples
        --------
        >>> a.events()["kind"][0]
        'holiday'
        """
        return event_table(self, callback)

    def contrast(
        self, when: Any, against: Any = None, *, by: str | int | Sequence[str | int] = 0
    ) -> pd.DataFrame:
        """The observed data at some time, against what is usual then or against another time.

        Parameters
        ----------
        when : time, or a pair of times
            A step such as "2012-10-31", a month or year such as "2021", or the first and the last
            of a period. A series without dates takes its own time labels.
        against : time, or a pair of times, optional
            By default it is the median of the nearest like steps, such as the same weekday over
            four weeks on either side.
        by : str, int or a sequence of them
            A mode's name or position. An origin and a destination together give flows.

        Returns
        -------
        pandas.DataFrame
            Indexed by label. "observed" and "usual" are means per step, "change" is their ratio
            less one, and "difference" is in the data's units. "change" is NaN where usual is zero,
            and for data with negative values. "small" marks labels with too little for a
            percentage to mean much. Of a sparse series, only combinations that occur are listed.

        Examples
        --------
        >>> bool(a.contrast("2019-01-21", by="hour").loc[8, "change"] < -0.3)
        True
        >>> a.contrast("2019-02", against="2019-01", by=("pickup", "dropoff")).shape
        (1444, 5)
        """
        return contrast_table(self, when, against, by)

    def forecast(
        self,
        steps: int = 7,
        *,
        season: Season | Literal["auto"] | None = "auto",
        level: float = 0.95,
        by: str | int | None = None,
        callback: Callback = silent,
    ) -> Forecast:
        """Forecast every cell in the data's original units, on the kind of day that was fitted.

        Parameters
        ----------
        steps : int
            How many time steps ahead.
        season, level
            As in `tfmcp.forecast`.
        by : str or int, optional
            A mode, to forecast the total of each of its labels instead. A sparse series with
            millions of cells in a step takes its first mode, and `attrs["note"]` says so.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        Forecast
            `.mean`, `.lower` and `.upper` are series with the labels of the data.

        Examples
        --------
        >>> a.forecast(steps=3).mean.sizes["time"]
        3
        """
        mode = None if by is None else self.fit.modes[mode_position(self.fit.modes, by)]
        return forecast_of(self, steps, season, level, callback, mode).whole()

    def compare(self, other: "Analysis | Fit | Mapping[str, Analysis | Fit]") -> MatchedFits:
        """Match the patterns with those of other fits, which may be of other days or data.

        Parameters
        ----------
        other : Analysis, Fit or dict
            One fit to set beside this one. A dict gives all the fits to compare, by label.

        Returns
        -------
        MatchedFits
            `.to_frame()` has each pattern's similarity in each fit, and `.verdict` sums them up.

        Examples
        --------
        >>> a.compare(tfmcp.fit(a.series, r=2)).verdict.title
        'The fits agree'
        """
        return compare_with(self, other)

    def report(
        self,
        path: str | Path = "report.html",
        *,
        title: str | None = None,
        notes: str | None = None,
        units: str | None = None,
        mode_names: Mapping[str, str] | None = None,
        intervals: bool = False,
        forecast: int = 0,
        season: Season | Literal["auto"] | None = "auto",
        callback: Callback = silent,
    ) -> Path:
        """Write a report that opens in any browser without a network, or the tables.

        Parameters
        ----------
        path : str or Path
            Ending in .html for the report, or in .xlsx or .zip (of CSV files) for the tables.
        title, notes, units, mode_names
            As in `annotate`, for this file alone.
        intervals : bool
            Whether to add 95% intervals to the loadings.
        forecast : int
            How many steps of forecast to add.
        season
            The season of that forecast, as in `tfmcp.forecast`.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> a.report("tables.xlsx").name
        'tables.xlsx'
        """
        worded = self.annotate(title=title, notes=notes, units=units, mode_names=mode_names)
        return write_report(worded, Path(path), intervals, forecast, season, callback)

    def save(self, path: str | Path) -> Path:
        """Save the data, zones, preparation, fit and names, for `open_analysis` or the app.

        Parameters
        ----------
        path : str or Path
            Ending in .nc. A failed save leaves an older file of that name as it was.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> a.save("analysis.nc").exists()
        True
        """
        saved.save_analysis(self, path)
        return Path(path)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def analyze(
    data: Any,
    r: int | None = None,
    method: str = AUTO,
    *,
    days: str | Subset = "all",
    country: str | None = None,
    zones: Any = None,
    prepare: Sequence[Step] = (),
    callback: Callback = silent,
    **fit_options: Any,
) -> Analysis:
    """Find the patterns in a series. With no `r` or `method`, it is the fit that the app opens on.

    Parameters
    ----------
    data : xarray.DataArray, array or path
        A series, an array with time first, or a file that `tfmcp.load` reads.
    r : int, optional
        The number of patterns. By default it is the most, up to 8, that converge, do not cancel,
        each add something, and come back on both halves of the series.
    method : str
        A method of `tfmcp.fit`, or "auto" for the one that gives the most such patterns: HOPE
        where it does as well, and else Poisson or Refined. `.reason` says why.
    days : str
        "all", "business", "non-business", weekdays such as "sat,sun", a range such as
        "2019-01-01:2019-03-31", or a kind of day and a range with a comma between them.
    country : str, optional
        Whose holidays count: a code such as "GB", or one with a region, such as "DE-BY". By
        default it is where the zones lie. If that is not known, no day counts as a holiday.
    zones : path or geopandas.GeoDataFrame, optional
        Outlines or points, with a column or an index that holds the labels of some mode.
    prepare : sequence of steps
        Steps from `tfmcp.preparation`, taken in order before the days are chosen.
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
    dataset = as_dataset(data, zones, prepare)
    subset = subset_for(dataset, days, country, warn=True)
    analysis = fit_analysis(dataset, subset, r, method, fit_options, callback, ResultCache())
    warn_of_notices(analysis.fit)
    return analysis


def fit_analysis(
    dataset: Dataset,
    subset: Subset,
    r: int | None,
    method: str,
    options: Mapping[str, Any],
    callback: Callback,
    cache: ResultCache,
) -> Analysis:
    """`analyze`, past the door and without warnings."""
    if (r is None or method == AUTO) and not (on_disk(dataset.raw) or is_sparse(dataset.raw)):
        dataset = ready_to_fit(dataset)
    fit, reason = opening_fit(SeriesFits(dataset, subset, cache, callback), r, method, options)
    return Analysis(
        dataset, subset, cache.series_for(dataset, subset), fit, (), reason, cache=cache
    )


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
    found = open_file(path)
    if isinstance(found, Dataset):
        raise InputError(
            f"{Path(path).name} holds a series but no fit. Make one with tfmcp.analyze, or with: "
            f"tfmcp fit {Path(path).name} -r 3 -o analysis.nc"
        )
    return found


def open_file(path: str | Path) -> Dataset | Analysis:
    """A saved analysis as it was, or else the series in an array file."""
    found = saved.open_file(path)
    return found if isinstance(found, Dataset) else Analysis._of(found)
