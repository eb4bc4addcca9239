"""Steps that change what a time step is."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import CLOCK_LABELS
from tfmcp.data.lazy import derive_anew, on_disk, read_steps
from tfmcp.data.limits import check_shape
from tfmcp.data.preparation.combine import VERBS, check_how, combine, labels_beside
from tfmcp.data.preparation.step import Step, check_count
from tfmcp.data.sparse import regrouped_values
from tfmcp.data.time_axis import PERIOD_LENGTHS, TimeAxis
from tfmcp.errors import InputError
from tfmcp.series import Array, dates, is_sparse

_DAY, _HOUR, _MINUTE = pd.Timedelta(days=1), pd.Timedelta(hours=1), pd.Timedelta(minutes=1)
_CYCLES = ("day", "week", "year")
_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True)
class SumPeriods(Step):
    """Add up the time steps to longer periods, each dated at its start.

    A first or last period that the series covers only in part is left out, since it would look
    like a fall. Weeks begin on Monday.

    Parameters
    ----------
    period : str or int
        "hour", "day", "week", "month", "quarter" or "year", or a number of steps.
    how : {"sum", "mean"}
        A sum is missing where one of its parts is. A mean is of the values that are there.

    Examples
    --------
    >>> len(prepare(trips, [SumPeriods("week")]))
    7
    """

    kind = "sum_periods"
    period: str | int
    how: str = "sum"

    def __post_init__(self) -> None:
        check_how(self.how)
        _check_period(self.period, tuple(PERIOD_LENGTHS))

    @property
    def label(self) -> str:
        return f"{VERBS[self.how]} whole {_plural(self.period)}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        time = series.dims[0]
        if isinstance(self.period, int):
            numbers = np.arange(len(series)) // self.period
            is_whole = numbers < len(series) // self.period
            starts = series[time].values[is_whole][:: self.period]
        else:
            index, step = _regular(series, self.label)
            if self.period not in longer_periods(series, self.how):
                raise InputError(
                    f"The steps of this series do not add up to {self.period}s. Choose from "
                    f"{longer_periods(series, self.how)}, a number of steps, or a mean."
                )
            numbers = _starts(index, self.period)
            is_whole = ~np.isin(numbers, _partial_periods(index, step, self.period))
            starts = np.unique(numbers[is_whole])
        if not is_whole.any():
            raise InputError(
                f"The series is too short for whole {_plural(self.period)}. Choose a shorter one."
            )
        groups = np.full(len(series), -1)
        groups[is_whole] = np.unique(numbers[is_whole], return_inverse=True)[1]
        coords = {**labels_beside(series, time), time: starts}
        return combine(series, 0, groups, coords, str(time), self.how)


@dataclass(frozen=True)
class FoldTime(Step):
    """Turn the place in a cycle into a mode, so that hours become days × hour.

    A place for which the series has no step is missing, or zero in a sparse series. When the
    clocks go back, the two hours are added up if the values are integers, and else averaged.

    Parameters
    ----------
    cycle : str or int
        "day" for hours or minutes, "week" for days, "year" for months or quarters, or a number of
        steps.
    name : str, optional
        The new mode's name. By default it is "hour", "slot", "weekday", "month" or "quarter".

    Examples
    --------
    >>> prepare(trips, [FoldTime("week")]).sizes["weekday"]
    7
    """

    kind = "fold_time"
    cycle: str | int = "day"
    name: str | None = None

    def __post_init__(self) -> None:
        _check_period(self.cycle, _CYCLES)

    @property
    def label(self) -> str:
        return f"Fold time into {_plural(self.cycle)}"

    def apply(self, series: xr.DataArray) -> xr.DataArray:
        time = series.dims[0]
        numbers, places, labels, name = self._places(series)
        _, first, rows = np.unique(numbers, return_index=True, return_inverse=True)
        starts = series[time].values[first] if isinstance(self.cycle, int) else numbers[first]
        used, columns = np.unique(places, return_inverse=True)
        if (name := self.name or name) in series.coords:
            raise InputError(f"The series already has a {name!r}. Give the new mode another name.")
        coords = {**labels_beside(series, time), time: starts, name: labels[used]}
        dims = (*series.dims, name)
        slots, shape = rows * len(used) + columns, (len(starts), len(used))
        repeats = np.bincount(slots, minlength=shape[0] * shape[1])
        if is_sparse(series):
            flat = regrouped_values(series, time, slots, len(repeats))
            order = (0, *range(2, series.ndim + 1), 1)
            values = flat.reshape((*shape, *series.shape[1:])).transpose(order)
            return xr.DataArray(values, coords, dims, series.name, series.attrs)
        check_shape({dim: len(coords[dim]) for dim in dims}, not on_disk(series))
        if repeats.max() > 1:
            slots, groups = np.unique(slots, return_inverse=True)
            how = "mean" if series.dtype.kind == "f" else "sum"
            numbered = {**labels_beside(series, time), time: slots}
            series = combine(series, 0, groups, numbered, str(time), how)
        steps = np.full(shape, -1)
        steps.flat[slots] = np.arange(len(slots))
        dtype = series.dtype if repeats.all() else np.result_type(series.dtype, np.float32)

        def read(positions: Array) -> Array:
            wanted = steps[positions]
            values = np.empty((*wanted.shape, *series.shape[1:]), dtype)
            values[wanted >= 0] = read_steps(series, wanted[wanted >= 0])
            if not repeats.all():
                values[wanted < 0] = np.nan
            return np.moveaxis(values, 1, -1)

        return derive_anew(series, dims, coords, dtype, read)

    def _places(self, series: xr.DataArray) -> tuple[Array, Array, Array, str]:
        """Each step's cycle and its place in it, the label of each place, and the mode's name."""
        if isinstance(self.cycle, int):
            numbers, places = np.divmod(np.arange(len(series)), self.cycle)
            return numbers, places, np.arange(self.cycle), "hour" if self.cycle == 24 else "slot"
        index, step = _regular(series, self.label)
        if self.cycle != natural_cycle(index):
            raise InputError(
                f"These steps do not fold into {self.cycle}s. Hours and minutes fold into days, "
                "days into weeks, and months and quarters into years. Or give a number of steps."
            )
        starts, months = _starts(index, self.cycle), index.month.to_numpy() - 1
        if self.cycle == "week":
            places, name = index.day_of_week, "weekday"
        elif step == 3:
            return starts, months // 3, np.arange(1, 5), "quarter"
        elif self.cycle == "year":
            places, name = months, "month"
        elif step == _HOUR or (step > _HOUR and not index.minute.to_numpy().any()):
            places, name = index.hour, "hour"
        else:
            places, name = 60 * index.hour + index.minute, "slot"
        return starts, np.asarray(places), CLOCK_LABELS[name], name


def natural_cycle(index: pd.DatetimeIndex | None) -> str | None:
    """The cycle that the steps fold into, if there is one."""
    step = None if index is None else TimeAxis(index).step
    if isinstance(step, pd.Timedelta):
        fits_a_day = _MINUTE <= step < _DAY and not (_DAY % step or step % _MINUTE)
        return "day" if fits_a_day else "week" if step == _DAY else None
    return "year" if step in (1, 3) else None


def longer_periods(series: xr.DataArray, how: str = "sum") -> list[str]:
    """Those that the steps can be combined into. Sums need steps that fill each period exactly."""
    step = TimeAxis.of(series).step

    def suits(length: pd.Timedelta | int) -> bool:
        if isinstance(step, int):
            return isinstance(length, int) and length > step and not length % step
        assert step is not None
        if isinstance(length, int):
            return not _DAY % step or (how == "mean" and step < 28 * _DAY * length)
        return length > step and (how == "mean" or not length % step)

    return [name for name, length in PERIOD_LENGTHS.items() if step is not None and suits(length)]


def _check_period(period: str | int, names: tuple[str, ...]) -> None:
    if not isinstance(period, str):
        check_count(period, "A number of steps", least=2)
    elif period not in names:
        raise InputError(f"Unknown period {period!r}. Use one of {list(names)}, or a number.")


def _plural(period: str | int) -> str:
    return f"periods of {period} steps" if isinstance(period, int) else f"{period}s"


def _regular(series: xr.DataArray, work: str) -> tuple[pd.DatetimeIndex, pd.Timedelta | int]:
    """The dates on the local clock, and the length of a step."""
    index = dates(series)
    if index is None or (step := TimeAxis(index).step) is None:
        raise InputError(
            f"'{work}' needs evenly spaced dates, and this series has none. Give a number of steps."
        )
    return index.tz_localize(None), step


def _starts(index: pd.DatetimeIndex, period: str) -> Array:
    """When the period of each date begins."""
    stamps, length = index.to_numpy(), PERIOD_LENGTHS[period]
    if isinstance(length, int):
        months = stamps.astype("M8[M]").astype(np.int64)
        return (months - months % length).astype("M8[M]").astype(stamps.dtype)
    hours = stamps.astype("M8[h]")
    return (hours - (hours - _MONDAY) % np.timedelta64(length // _HOUR, "h")).astype(stamps.dtype)


def _partial_periods(index: pd.DatetimeIndex, step: pd.Timedelta | int, period: str) -> Array:
    """The periods of the steps that would come just before and just after the series."""
    if isinstance(step, int):
        jump = pd.DateOffset(months=step)
        return _starts(pd.DatetimeIndex([index[0] - jump, index[-1] + jump]), period)

    def time_of_week(times: pd.DatetimeIndex) -> Array:
        since_monday = times.day_of_week * _DAY + (times - times.normalize())
        return np.asarray(since_monday // min(step, _DAY))

    # Business days end on a Friday, and opening hours in the evening, without a part lacking.
    is_long = index[-1] - index[0] >= 7 * _DAY
    count = max(1, 7 * _DAY // max(step, _MINUTE))
    jumps = pd.TimedeltaIndex(np.arange(1, count + 1) * step.to_timedelta64())
    outside = []
    for times in (index[0] - jumps, index[-1] + jumps):
        is_due = np.isin(time_of_week(times), time_of_week(index)) | (not is_long)
        outside.append(times[int(np.argmax(is_due))])
    return _starts(pd.DatetimeIndex(outside), period)
