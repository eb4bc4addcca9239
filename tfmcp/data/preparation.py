"""Steps that prepare a series for fitting. They are values, so they can be undone and saved.

Every step skips missing cells and keeps them missing, leaves its input as it was, and leaves a
series that is on disk there.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import Subset, describe_range
from tfmcp.data.labels import label_key
from tfmcp.data.lazy import blocks, derive, read_steps, take, take_steps
from tfmcp.data.seasons import (
    SEASONS,
    Season,
    describe_season,
    find_season,
    season_times,
    seasonal_mean,
)
from tfmcp.errors import InputError
from tfmcp.series import Array, as_series, dates, modes, time_first

# Above this, integers become float32, which halves the memory and holds counts exactly.
_SINGLE_PRECISION_CELLS = 1_000_000


@dataclass(frozen=True)
class Step(ABC):
    kind: ClassVar[str]
    """The step's name in saved files."""
    changes_units: ClassVar[bool] = False
    """Whether it transforms each cell's values, rather than choosing or adding up cells."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What was done, in plain text that may quote labels."""

    @abstractmethod
    def apply(self, series: xr.DataArray) -> xr.DataArray: ...


@dataclass(frozen=True)
class DateRange(Step):
    """Keep a range of time steps, with both its ends.

    Parameters
    ----------
    start, end : str or number, optional
        ISO dates, or numbers on a time axis without dates. An end that is left out is open.

    Examples
    --------
    >>> len(prepare(trips, [DateRange("2019-02-01", "2019-02-07")]))
    7
    """

    kind = "date_range"
    start: str | float | None = None
    end: str | float | None = None

    @property
    def label(self) -> str:
        return f"Keep the steps {describe_range(self.start, self.end)}".strip()

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        index = series.get_index(series.dims[0])
        ends: list[Any] = [self.start, self.end]
        if isinstance(index, pd.DatetimeIndex) or any(isinstance(end, str) for end in ends):
            keep = Subset(start=ends[0], end=ends[1]).mask(dates(series))
        else:
            numbers = range_numbers(series)
            keep = numbers >= (-np.inf if self.start is None else self.start)
            keep &= numbers <= (np.inf if self.end is None else self.end)
        if not keep.any():
            raise InputError(
                f"No time step lies {describe_range(*ends)}. The series runs from {index[0]} to "
                f"{index[-1]}: choose a range inside that."
            )
        return take_steps(series, np.flatnonzero(keep))


def range_numbers(series: xr.DataArray) -> Array:
    """What `DateRange` counts in without dates: a numeric index, or else positions from 1."""
    index = series[series.dims[0]].values
    return index if index.dtype.kind in "iuf" else np.arange(1, len(index) + 1)


@dataclass(frozen=True)
class KeepLabels(Step):
    """Keep the chosen labels of a mode, in the order that they have.

    Parameters
    ----------
    mode : str
        The mode's name.
    labels : sequence
        The labels to keep.

    Examples
    --------
    >>> prepare(trips, [KeepLabels("hour", [7, 8, 9])]).sizes["hour"]
    3
    """

    kind = "keep_labels"
    mode: str
    labels: tuple[Any, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "labels", tuple(map(label_key, self.labels)))

    @property
    def label(self) -> str:
        listed = ", ".join(self.labels) if len(self.labels) <= 5 else f"{len(self.labels)} labels"
        return f"Keep {listed} of {self.mode}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        _axis(series, self.mode)
        keys = [label_key(label) for label in series[self.mode].values]
        if unknown := sorted(set(self.labels) - set(keys)):
            raise InputError(
                f"The mode {self.mode!r} has no label {unknown[0]!r}. Choose among its labels, "
                f"such as {keys[0]!r}."
            )
        if not self.labels:
            raise InputError(f"Choose at least one label of {self.mode!r}.")
        return take(series, self.mode, np.flatnonzero(np.isin(keys, self.labels)))


@dataclass(frozen=True)
class TopLabels(Step):
    """Keep the labels of a mode that have the largest total of absolute values.

    Parameters
    ----------
    mode : str
        The mode's name.
    n : int
        How many labels to keep.

    Examples
    --------
    >>> prepare(trips, [TopLabels("pickup", 10)]).sizes["pickup"]
    10
    """

    kind = "top_labels"
    mode: str
    n: int

    def __post_init__(self) -> None:
        _check_count(self.n, "The number of labels to keep", least=1)

    @property
    def label(self) -> str:
        return f"Keep the {self.n} largest labels of {self.mode}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        others = tuple(set(range(series.ndim)) - {_axis(series, self.mode)})
        totals = np.zeros(series.sizes[self.mode])
        for _, values in blocks(series):
            totals += np.nansum(np.abs(values, dtype=np.float64), axis=others)
        largest = np.argsort(-totals, kind="stable")[: self.n]
        return take(series, self.mode, np.sort(largest))


@dataclass(frozen=True)
class Center(Step):
    """Subtract each cell's mean over time.

    Examples
    --------
    >>> prepare(trips, [Center()]).attrs["units"]
    'trips above the mean'
    """

    kind = "center"
    changes_units = True

    @property
    def label(self) -> str:
        return "Subtract each cell's mean"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        mean = seasonal_mean(series, None).means[-1]
        return _map(series, lambda values, _: values - mean, "{} above the mean")


@dataclass(frozen=True)
class Scale(Step):
    """Divide by the standard deviation over time. What never varies is left as it is.

    Parameters
    ----------
    mode : str, optional
        Pool the cells of each label of this mode, as for labels in different units. By default
        each cell is scaled on its own.

    Examples
    --------
    >>> prepare(trips, [Scale("hour")]).attrs["units"]
    'standard deviations'
    """

    kind = "scale"
    changes_units = True
    mode: str | None = None

    @property
    def label(self) -> str:
        return f"Divide by the standard deviation of each {self.mode or 'cell'}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        spread = self.spread(series)
        return _map(series, lambda values, _: values / spread, "standard deviations")

    def spread(self, series: xr.DataArray) -> Array:
        """What to divide by, in a shape that broadcasts against the series."""
        kept = {_axis(series, self.mode)} if self.mode else set(range(1, series.ndim))
        pooled = tuple(set(range(series.ndim)) - kept)
        mean = seasonal_mean(series, None).means[-1]
        squares = counts = level = np.zeros(())
        for _, values in blocks(series):
            squares = squares + np.nansum((values - mean) ** 2, axis=pooled, keepdims=True)
            level = level + np.nansum(np.square(values, dtype=float), axis=pooled, keepdims=True)
            counts = counts + (~np.isnan(values)).sum(axis=pooled, keepdims=True)
        # A constant cell differs from its mean by rounding, which must not be blown up.
        varies = squares > 1e-26 * level
        return np.where(varies, np.sqrt(squares / np.maximum(counts, 1)), 1.0)


@dataclass(frozen=True)
class Log(Step):
    """Take the logarithm, log(x + offset).

    Parameters
    ----------
    offset : float
        The default of one keeps a count of zero at zero.

    Examples
    --------
    >>> float(prepare(trips, [Log()]).min())
    0.0
    """

    kind = "log"
    changes_units = True
    offset: float = 1.0

    def __post_init__(self) -> None:
        if not np.isfinite(self.offset):
            raise InputError(f"The offset of a logarithm must be finite, not {self.offset}.")

    @property
    def label(self) -> str:
        return f"Take the logarithm, {self._formula.format('x')}"

    @property
    def _formula(self) -> str:
        return f"log({self.offset:g} + {{}})" if self.offset else "log({})"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if (least := _minimum(series)) + self.offset <= 0:
            raise InputError(
                f"{self._formula.format('x')} needs values above {0 - self.offset:g}, but the "
                f"smallest is {least:g}. Raise the offset, or take the logarithm before any step "
                "that subtracts."
            )
        return _map(series, lambda values, _: np.log(values + self.offset), self._formula)


@dataclass(frozen=True)
class SquareRoot(Step):
    """Take the square root, which evens out the variance of counts.

    Examples
    --------
    >>> prepare(trips, [SquareRoot()]).attrs["units"]
    '√(trips)'
    """

    kind = "square_root"
    changes_units = True

    @property
    def label(self) -> str:
        return "Take the square root"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if (least := _minimum(series)) < 0:
            raise InputError(
                f"A square root needs values of zero or more, but the smallest is {least:g}. "
                "Take it before any step that subtracts."
            )
        return _map(series, lambda values, _: np.sqrt(values), "√({})")


@dataclass(frozen=True)
class Difference(Step):
    """Take the change from an earlier step, X_t − X_{t−lag}.

    Parameters
    ----------
    lag : int
        How many steps earlier. The first `lag` steps are dropped.

    Examples
    --------
    >>> len(trips) - len(prepare(trips, [Difference(7)]))
    7
    """

    kind = "difference"
    changes_units = True
    lag: int = 1

    def __post_init__(self) -> None:
        _check_count(self.lag, "The lag of a difference", least=1)

    @property
    def label(self) -> str:
        earlier = "the step before" if self.lag == 1 else f"{self.lag} steps before"
        return f"Take the change from {earlier}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        if self.lag >= len(series):
            raise InputError(
                f"A difference over {self.lag} steps leaves nothing of a series of "
                f"{len(series)}. Use a smaller lag."
            )
        return _map(
            series[self.lag :], lambda values, at: values - read_steps(series, at), "change in {}"
        )


@dataclass(frozen=True)
class RemoveSeason(Step):
    """Subtract each cell's seasonal mean.

    Parameters
    ----------
    season : str or int, optional
        A season of `tfmcp.forecast`, such as "weekday", or the length of a cycle in steps. By
        default it is found from the dates.

    Examples
    --------
    >>> prepare(trips, [RemoveSeason("weekday")]).attrs["units"]
    'trips above the seasonal mean'
    """

    kind = "remove_season"
    changes_units = True
    season: Season | None = None

    def __post_init__(self) -> None:
        if isinstance(self.season, str) and self.season not in SEASONS:
            raise InputError(f"Unknown season {self.season!r}. Use one of {list(SEASONS)}.")
        if not isinstance(self.season, str | None):
            _check_count(self.season, "The length of a cycle", least=2)

    @property
    def label(self) -> str:
        if self.season is None:
            return "Subtract each cell's seasonal mean"
        return f"Subtract each cell's mean by {describe_season(self.season)}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        season = self.season or find_season(dates(series))
        if season is None:
            raise InputError(
                "No season repeats in this time axis. Give the length of the cycle in steps, or "
                "subtract the plain mean."
            )
        mean, times = seasonal_mean(series, season), season_times(series, season)
        if len(mean.seen) == len(series):
            raise InputError(
                f"Each {describe_season(season)} occurs only once, so subtracting its mean would "
                "leave zeros. Choose a shorter season, or use more dates."
            )
        return _map(
            series, lambda values, at: values - mean.at(times[at]), "{} above the seasonal mean"
        )


def prepare(series: Any, steps: Iterable[Step]) -> xr.DataArray:
    """Apply the steps in order."""
    series = as_series(series)
    for step in steps:
        series = step.apply(series)
    return series


def in_original_units(raw: xr.DataArray, steps: Sequence[Step]) -> xr.DataArray:
    """The steps and labels of the prepared series, with values that no step has transformed."""
    series = raw
    for done, step in enumerate(steps, 1):
        if isinstance(step, Difference):
            series = series[step.lag :]
        elif isinstance(step, TopLabels) and any(each.changes_units for each in steps[:done]):
            largest = prepare(raw, steps[:done])[step.mode].values
            series = KeepLabels(step.mode, tuple(largest)).apply(series)
        elif not step.changes_units:
            series = step.apply(series)
    return series


def prepare_data(series: Any, steps: Iterable[Step]) -> xr.DataArray:
    """Take steps of preparation, in order.

    Parameters
    ----------
    series : xarray.DataArray or array
        It is left as it was, and on disk if it is there.
    steps : sequence of steps
        From `tfmcp.preparation`.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> prepare(trips, [TopLabels("pickup", 10), Difference(7)]).shape
    (53, 10, 38, 24)
    """
    return prepare(time_first(series), checked_steps(steps))


def checked_steps(steps: Any) -> list[Step]:
    """From one step or several."""
    listed = list(steps) if isinstance(steps, Iterable) and not isinstance(steps, str) else [steps]
    for step in listed:
        if not isinstance(step, Step):
            raise InputError(
                f"{step!r} is not a step of preparation. Give steps from tfmcp.preparation, with "
                "their brackets, as in [Log(), Center()]."
            )
    return listed


def steps_to_json(steps: Iterable[Step]) -> list[dict[str, Any]]:
    return [{"step": step.kind, **asdict(step)} for step in steps]


def steps_from_json(records: Iterable[Mapping[str, Any]]) -> tuple[Step, ...]:
    kinds: dict[str, Any] = {step.kind: step for step in Step.__subclasses__()}
    try:
        return tuple(
            kinds[record["step"]](**{key: record[key] for key in record if key != "step"})
            for record in records
        )
    except (KeyError, TypeError) as error:
        raise InputError(
            f"The saved preparation has a step that this version cannot read ({error}). "
            "Update tfmcp, or save the file again."
        ) from error


def _check_count(value: Any, name: str, least: int) -> None:
    if not isinstance(value, int) or value < least:
        raise InputError(f"{name} must be a whole number of {least} or more, not {value!r}.")


def _axis(series: xr.DataArray, mode: str) -> int:
    if mode not in modes(series):
        raise InputError(f"There is no mode {mode!r}. Choose one of {list(modes(series))}.")
    return series.dims.index(mode)


def _minimum(series: xr.DataArray) -> float:
    smallest = [np.fmin.reduce(values, axis=None) for _, values in blocks(series)]
    return float(np.fmin.reduce(smallest))


def _map(series: xr.DataArray, change: Callable[[Array, Array], Array], units: str) -> xr.DataArray:
    """Apply `change(values, positions)` in float64 blocks. `units` wraps the old units."""
    single = series.dtype.itemsize <= 4 and (
        series.dtype.kind == "f" or series.size > _SINGLE_PRECISION_CELLS
    )
    result = derive(
        series,
        np.float32 if single else np.float64,
        lambda at: change(read_steps(series, at).astype(np.float64), at),
    )
    result.encoding = {}
    return result.assign_attrs(units=units.format(series.attrs.get("units") or "values"))
