"""`Analysis`: a study and a fit, and the public way to everything that the pages show."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import pandas as pd
import xarray as xr

from tfmcp.analysis.extending import extended, refitted
from tfmcp.changes.latest import latest_of
from tfmcp.changes.tables import break_table, contrast_table, event_table
from tfmcp.comparison.matched_fits import MatchedFits, compare_with
from tfmcp.comparison.models import models_of
from tfmcp.comparison.recovery import recovery_table
from tfmcp.data.preparation.step import GIVEN, Step
from tfmcp.data.seasons import Season
from tfmcp.data.suspects import DataWarning
from tfmcp.diagnostics.diagnosis import Diagnosis, diagnose
from tfmcp.diagnostics.drift import drift_table
from tfmcp.drivers.results import driver_table
from tfmcp.estimators.fitting import warn_of_notices
from tfmcp.export import saved
from tfmcp.export.explorer.page import Displayed, document, write
from tfmcp.export.geojson import with_geometry
from tfmcp.export.report import write_report
from tfmcp.forecasting.forecast import Forecast
from tfmcp.forecasting.results import backtest_table, forecast_of
from tfmcp.inference.intervals import check_level, jackknife_of
from tfmcp.interpretation import sentences, tables
from tfmcp.interpretation.scaled_fit import Intervals, ScaledFit, Wording
from tfmcp.interpretation.titles import titles
from tfmcp.io.new_steps import new_steps
from tfmcp.io.outside import as_outside
from tfmcp.model import Fit
from tfmcp.plots.gallery import Plots
from tfmcp.progress import Callback, silent
from tfmcp.series import mode_position
from tfmcp.study import Study
from tfmcp.wording import html_summary

_UNDOCUMENTED = frozenset(
    [
        "as_shares",
        "axis",
        "bounds",
        "cached",
        "dataset",
        "explanation",
        "factor_values",
        "has_negative_loadings",
        "is_clear",
        "key",
        "label_keys",
        "labels",
        "loading_values",
        "mode_name",
        "moments",
        "number_format",
        "observed_level",
        "subset",
        "times",
        "units",
        "value_name",
        "volume_shares",
        "volumes",
    ]
)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A fit together with its data, and everything that the pages show of it.

    `tfmcp.analyze` and `tfmcp.open_analysis` make one. It keeps what it has computed, so a
    second call of `diagnose` or `intervals` is free. None of its methods changes it. It does not
    copy the series, which may be large: if you will write to your array later, give
    `tfmcp.analyze` a copy.

    Attributes
    ----------
    fit : Fit
        The fitted model.
    series : xarray.DataArray
        The series that was fitted, after its preparation and the choice of days.
    view : str
        "level" if the patterns say what the data are made of, and "movement" if they say what
        rises and falls together.
    preparation : tuple of steps
        Every step between the data and `series`, each with a `label` and a `reason`. Give them
        to `tfmcp.analyze` as `prepare` to prepare the same data, or other data, in this way.
    study : Study
        That series with all that has been computed from it. Its own attributes may change.
    names : tuple of str
        The name of each pattern in tables: "Pattern 1" and so on, until `rename` gives others.
    titles : tuple of str
        What sets each pattern apart, such as "Weekend nights, East Village". They all differ, have
        at most 60 characters, and stand in figures and the report for patterns without a name.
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

    study: Study
    fit: Fit
    names: tuple[str, ...] = ()
    reason: str = ""
    shares: bool = True
    jackknife: Intervals | None = None
    wording: Wording = field(default_factory=Wording)

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", self._scaled.names)

    @cached_property
    def _scaled(self) -> ScaledFit:
        """What the tables, checks and figures take."""
        return ScaledFit(**{each.name: getattr(self, each.name) for each in fields(self)})

    def __getattr__(self, name: str) -> Any:
        # Released programs read attributes that were never documented.
        if name == "cache":
            return self.study.store
        if name not in _UNDOCUMENTED:
            raise AttributeError(f"An Analysis has no attribute {name!r}.")
        return getattr(self._scaled, name)

    def rescaled(self, shares: bool = True, jackknife: Intervals | None = None) -> Self:
        return replace(self, shares=shares, jackknife=jackknife)

    @property
    def series(self) -> xr.DataArray:
        return self.study.series

    @property
    def view(self) -> str:
        return self.study.dataset.view

    @property
    def preparation(self) -> tuple[Step, ...]:
        steps = self.study.dataset.steps
        return tuple(each if each.reason else each.taken_for("", GIVEN) for each in steps)

    @property
    def titles(self) -> tuple[str, ...]:
        return titles(self._scaled)

    @property
    def plot(self) -> Plots:
        return Plots(self._scaled)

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
        table = tables.labelled(self._scaled, name, self._scaled.loading_values(name))
        return with_geometry(self._scaled, name, table) if geometry else table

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
        return tables.labelled(self._scaled, self.series.dims[0], self._scaled.factor_values)

    def membership(self, mode: str | int, *, share: bool = False) -> pd.DataFrame:
        """How much of each label each pattern holds, such as a zone's morning trips a day.

        Where loadings can be shares, this is what the pattern adds to the label's total in an
        average step, or to its mean for values that do not add up. For signed and centred fits it
        is the pattern's root mean square in the label's cells, with the sign of the loading.

        Parameters
        ----------
        mode : str or int
            The mode's name, or its position counted from 0.
        share : bool
            Whether each row adds up to 1. Negative amounts then count as zero, and a signed fit
            gives shares of the squares. A label of which no pattern holds anything has NaN.

        Returns
        -------
        pandas.DataFrame
            Labels down and patterns across. `attrs["units"]` states the unit, which after a
            preparation is that of the prepared series.

        Examples
        --------
        >>> a.membership("pickup").attrs["units"]
        'trips per day'
        """
        name = self.fit.modes[mode_position(self.fit.modes, mode)]
        return tables.labelled_membership(self._scaled, name, share)

    def similar(self, label: Any, mode: str | int = 0) -> pd.Series:
        """The other labels of a mode, starting with those whose mix of patterns is most alike.

        Parameters
        ----------
        label : object
            A label, or its name.
        mode : str or int
            The mode's name, or its position counted from 0.

        Returns
        -------
        pandas.Series
            The cosine between two rows of `membership`: 1 for the same mix at any size, 0 for no
            pattern in common, and −1 for opposite movement. Labels that hold nothing have NaN.

        Examples
        --------
        >>> len(a.similar(8, "hour"))
        23
        """
        name = self.fit.modes[mode_position(self.fit.modes, mode)]
        return tables.similar_labels(self._scaled, name, label)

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
        return replace(
            self, wording=self._scaled.annotated(title, notes, units, mode_names).wording
        )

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
        return sentences.text_summary(self._scaled)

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
        return diagnose(self._scaled, callback)

    def drift(self) -> pd.DataFrame:
        """How well each pattern keeps its shape over time.

        In each of up to eight windows, the loadings are found again with the factors held fixed.

        Returns
        -------
        pandas.DataFrame
            Windows down, each by its first step, and patterns across: the similarity to the
            loadings of the whole. From 0.95 they look the same, and 0 means that it is absent.

        Examples
        --------
        >>> a.drift().shape
        (5, 2)
        """
        return drift_table(self._scaled)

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
        return tables.labelled_intervals(self._scaled, jackknife_of(self._scaled, callback), level)

    def drivers(self, level: float = 0.95, *, callback: Callback = silent) -> pd.DataFrame:
        """What goes with the ups and downs of the total and of each pattern.

        Each is regressed on a trend, the year, the week, holidays and the `outside` series that
        were given to `tfmcp.analyze`. The intervals allow for autocorrelation.

        Parameters
        ----------
        level : float
            The coverage of each single interval.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            "effect", "lower" and "upper", indexed by pattern, with "Total" first, and driver. For
            amounts an effect is a proportion, so −0.045 is −4.5%, and otherwise it is in standard
            deviations: `attrs["units"]` says which. That of an outside series is for one unit
            more. "trend" sets the last step against the first, a month or a weekday stands against
            the mean of all, and "holiday" against other days. `attrs["shares"]` splits each
            variance, and `attrs["notes"]` says how the outside series matched.

        Examples
        --------
        >>> bool(a.drivers().loc[("Total", "holiday"), "effect"] < 0)
        True
        """
        check_level(level)
        return driver_table(self._scaled, level, callback)

    def breaks(self, *, sensitivity: float = 1.0, callback: Callback = silent) -> pd.DataFrame:
        """Lasting shifts in a level, in the mix of patterns or in the loadings, the largest first.

        The search allows for seasons, trend and autocorrelation. It is of the observed data, in
        their own units, whatever the preparation.

        Parameters
        ----------
        sensitivity : float
            It divides the standard deviations that a change must reach: 0.75 finds only the
            clearest, and 1.25 finds more, with more by chance.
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
            "unit" says what "before" and "after" measure.

        Examples
        --------
        >>> trips = tfmcp.datasets.load("taxi")[:90].copy()
        >>> trips[50:] //= 2
        >>> str(tfmcp.analyze(trips, r=2, method="hope").breaks()["when"][0].date())
        '2019-02-20'
        """
        return break_table(self._scaled, callback, sensitivity)

    def events(self, *, sensitivity: float = 1.0, callback: Callback = silent) -> pd.DataFrame:
        """Short departures from what is usual at that time, the largest first.

        They are sought in the whole, in each pattern and in each label's residual, net of any
        outside series.

        Parameters
        ----------
        sensitivity : float
            As in `breaks`.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            "when" is the peak of an event that runs from "start" to "end". "kind" is "holiday",
            "yearly" for others that come every year, "driver" if the outside series in "driver"
            accounts for it, or "surprise". "holiday" names any holiday nearby, and "what" says
            what stood out. "observed", "usual" and "change" are of the data's total, or their
            mean, at the peak. "size" and "unit" are as in `breaks`.

        Examples
        --------
        >>> a.events()["kind"][0]
        'holiday'
        """
        return event_table(self._scaled, callback, sensitivity)

    def contrast(
        self, when: Any, against: Any = None, *, by: str | int | Sequence[str | int] = 0
    ) -> pd.DataFrame:
        """The observed data at some time, against what is usual then or against another time.

        Parameters
        ----------
        when : time, a pair of times, text, a list or a mask
            A step such as "2012-10-31", a month or year such as "2021", or the first and the last
            of a period. Or else a kind of day such as "sat,sun", a list of times, or a boolean
            Series indexed by time. A plain list of two times is a period, so give two separate
            days as a set. A series without dates takes its own time labels.
        against : as `when`, optional
            By default it is the median of the nearest like steps, such as the same weekday over
            four weeks on either side. A kind of day is set against all the other days.
        by : str, int or a sequence of them
            A mode's name or position. An origin and a destination together give flows.

        Returns
        -------
        pandas.DataFrame
            Indexed by label. "observed" and "usual" are means per step, "change" is their ratio
            less one, and "difference" is in the data's units. "change" is NaN where usual is zero,
            and for data with negative values. "small" marks labels with too little for a
            percentage to mean much. Of a sparse series, only combinations that occur are listed.
            "unit" says what the figures measure, such as "total per day (trips)".

        Examples
        --------
        >>> bool(a.contrast("2019-01-21", by="hour").loc[8, "change"] < -0.3)
        True
        >>> a.contrast("2019-02", against="2019-01", by=("pickup", "dropoff")).shape
        (1444, 6)
        """
        return contrast_table(self._scaled, when, against, by)

    def forecast(
        self,
        steps: int = 7,
        *,
        season: Season | Literal["auto"] | None = "auto",
        level: float = 0.95,
        by: str | int | None = None,
        outside: Any = None,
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
            A mode, to forecast each of its labels instead: their totals if the data are amounts,
            and else their means. A mode of unlike units is kept beside it. "pattern" forecasts
            the factors. A sparse series with millions of cells in a step takes its first mode.
        outside : pandas.DataFrame or path, optional
            The drivers' values at the steps ahead, if the analysis' own outside series end too
            soon. They are used if they helped in the backtest.
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        Forecast
            `.mean`, `.lower` and `.upper` are series with the labels of the data, and
            `.to_frame()` is a table of them. Their `attrs["note"]` says how they were made.

        Examples
        --------
        >>> a.forecast(steps=3).mean.sizes["time"]
        3
        """
        given = None if outside is None else as_outside(outside)
        return forecast_of(self._scaled, steps, season, level, callback, by, given).whole()

    def backtest(
        self,
        steps: int = 7,
        by: str | int | None = None,
        label: Any = None,
        *,
        season: Season | Literal["auto"] | None = "auto",
        callback: Callback = silent,
    ) -> pd.DataFrame:
        """How the forecast and simple baselines would have done on the last fifth of the series.

        Parameters
        ----------
        steps : int
            How many steps ahead to test, beside one step.
        by, season, callback
            As in `Analysis.forecast`.
        label : optional
            One label of that mode, or one pattern, to score alone.

        Returns
        -------
        pandas.DataFrame
            Root mean square errors, with a column for each horizon, and a row for the forecast and
            for each baseline. If drivers help, the forecast is given their true values, and a last
            row is without them. Its `attrs` have the "units" and the "verdict".

        Examples
        --------
        >>> a.backtest(3, by="hour", label=8).columns.tolist()
        ['1 step ahead', '3 steps ahead']
        """
        return backtest_table(self._scaled, steps, by, label, season, callback)

    def transform(self, new: Any) -> pd.DataFrame:
        """The factors of other time steps, which are prepared as the fitted ones were.

        Parameters
        ----------
        new : xarray.DataArray, array or path
            Values as the data were before any preparation. A file is read as the first was, and
            steps without dates are taken to follow the last. New labels are left out, and absent
            ones are missing, or zero in a count of rows.

        Returns
        -------
        pandas.DataFrame
            Time down and patterns across, on the scale of `factors`.

        Examples
        --------
        >>> a.transform(tfmcp.datasets.load("taxi")[60:67]).shape
        (7, 2)
        """
        given, notes = new_steps(self.study.dataset, new)
        if notes:
            warnings.warn(" ".join(notes), DataWarning, stacklevel=2)
        prepared = self.study.dataset.preparation.apply(given)
        values = self.fit.transform(prepared) * self._scaled.factor_scale
        return pd.DataFrame(values, prepared.get_index(prepared.dims[0]), self.factors().columns)

    def extend(self, new: Any, refit: bool = False, *, outside: Any = None) -> "Analysis":
        """Add new time steps. The patterns keep their order, names and titles.

        Parameters
        ----------
        new : xarray.DataArray, array or path
            As in `transform`. Steps that the data already have stay as they were.
        refit : bool
            Whether to fit all the steps again, starting from these loadings. If not, the loadings
            stay, and a `FitWarning` says if they no longer fit.
        outside : pandas.DataFrame or path, optional
            Further values of the outside series.

        Returns
        -------
        Analysis
            A longer copy. Its `summary` says what became of overlapping steps and of labels.

        Examples
        --------
        >>> a.extend(tfmcp.datasets.load("taxi")[60:67]).factors().shape
        (67, 2)
        """
        found = extended(self._scaled, new, outside)
        found = refitted(found) if refit else found
        warn_of_notices(found.fit)
        return as_analysis(found)

    def latest(self, steps: int = 7) -> pd.DataFrame:
        """How the last steps stand against what the earlier ones alone led us to expect.

        Parameters
        ----------
        steps : int
            The length of the period.

        Returns
        -------
        pandas.DataFrame
            The rows "Total" and each pattern. "observed", "usual" and "change" are as in
            `contrast`, but the patterns of a transformed series are on the scale of `factors`.
            "unusual" marks some row in at most one ordinary period in twenty.

        Examples
        --------
        >>> a.latest().index[0]
        'Total'
        """
        return latest_of(self._scaled, steps)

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
        return compare_with(self._scaled, other)

    def compare_models(self, *, callback: Callback = silent) -> pd.DataFrame:
        """Set the fit beside a Tucker and a vector factor model of the same r.

        Parameters
        ----------
        callback : callable
            Called with each `Progress` report. It may raise to stop the work.

        Returns
        -------
        pandas.DataFrame
            The rows "CP", "Tucker" and "Vector". "explained" is as in `Fit`. "held_out" is that
            share of the last fifth of the steps, with loadings from the rest. "parameters" counts
            the loadings and the factors' values. What cannot be computed is NaN.

        Examples
        --------
        >>> a.compare_models()["parameters"].idxmin()
        'CP'
        """
        return models_of(self._scaled, callback).to_frame()

    def recovery(self) -> pd.DataFrame:
        """How far each loading is from the truth, for the result of `tfmcp.simulate`.

        Returns
        -------
        pandas.DataFrame
            Patterns down and modes across: the sine of the angle to the true loading, so 0 is
            exact. A pattern beyond the true ones has NaN, and `attrs["missed"]` counts the true
            ones beyond the fit's.

        Examples
        --------
        >>> bool(tfmcp.analyze(sim, r=2).recovery().max(axis=None) < 0.2)
        True
        """
        return recovery_table(self._scaled)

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
        sensitivity: float = 1.0,
        callback: Callback = silent,
    ) -> Path:
        """Write a report that opens in any browser without a network, or the tables.

        If a section cannot be made, the report says so in its place, and a warning does too.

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
        sensitivity : float
            For the report's breaks and events, as in `breaks`.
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
        worded = self._scaled.annotated(title, notes, units, mode_names)
        return write_report(worded, Path(path), intervals, forecast, season, sensitivity, callback)

    def explore(self, path: str | Path | None = None) -> Path | Displayed:
        """The Explore page: the patterns, the maps, the hours and the calendar, all linked.

        Parameters
        ----------
        path : str or Path, optional
            Ending in .html, for one file that opens without a network.

        Returns
        -------
        Path or object
            The file that was written. With no path, an object that a notebook displays.

        Examples
        --------
        >>> a.explore("explore.html").name
        'explore.html'
        """
        return (
            Displayed(document(self._scaled)) if path is None else write(self._scaled, Path(path))
        )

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
        saved.save_analysis(self._scaled, path)
        return Path(path)

    def _repr_html_(self) -> str:
        return html_summary(*sentences.summary(self._scaled))

    def __repr__(self) -> str:
        return repr(self._scaled)


def as_analysis(scaled: ScaledFit) -> Analysis:
    """The public form of what the pages hold."""
    return Analysis(**{each.name: getattr(scaled, each.name) for each in fields(scaled)})
