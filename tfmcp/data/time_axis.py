"""The time axis of a series: its step, its season, its holidays, and the steps that come next."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import Subset, has_days
from tfmcp.data.holidays import NO_COUNTRY, holiday_names
from tfmcp.data.limits import check_shape
from tfmcp.data.seasons import Season, phases
from tfmcp.errors import InputError
from tfmcp.series import Array

Period: TypeAlias = Literal["hour", "day", "week", "month", "quarter", "year"]

_DAY = pd.Timedelta(days=1)
PERIOD_LENGTHS: dict[str, pd.Timedelta | int] = {
    "hour": pd.Timedelta(hours=1),
    "day": _DAY,
    "week": 7 * _DAY,
    "month": 1,
    "quarter": 3,
    "year": 12,
}
"""A fixed length, or a number of months."""
_PERIODS: dict[Any, Any] = {length: period for period, length in PERIOD_LENGTHS.items()}
_STAMP_UNITS = {"year": "Y", "month": "M", "week": "D", "day": "D"}
_LEAST_IN_RHYTHM = 0.4
_MODEL_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d)?")


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """What follows from the labels of the time steps, be they dates, numbers or text.

    Examples
    --------
    >>> axis = TimeAxis(pd.date_range("2019-06-01", "2019-07-03"), country="US")
    >>> axis.unit, axis.season, axis.name(0)
    ('day', 'weekday', '1 June 2019')
    >>> axis.following(2).stamps()
    ['2019-07-04 (Independence Day)', '2019-07-05']
    """

    labels: pd.Index
    country: str = NO_COUNTRY
    """Whose holidays apply."""
    subset: Subset = field(default_factory=Subset)
    """The days that were chosen. Later steps keep to their kind."""

    @classmethod
    def of(
        cls, series: xr.DataArray, country: str = NO_COUNTRY, subset: Subset | None = None
    ) -> "TimeAxis":
        return cls(series.get_index(series.dims[0]), country, subset or Subset())

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def dates(self) -> pd.DatetimeIndex | None:
        return self.labels if isinstance(self.labels, pd.DatetimeIndex) else None

    @cached_property
    def _grid(self) -> tuple[pd.Timedelta | int | None, Array]:
        """The step of a regular grid that the dates sit on, and how many lie between neighbours."""
        dates = self.dates
        if dates is None or not dates.is_monotonic_increasing or dates.nunique() < 2:
            return None, np.zeros(0)
        clock, lengths = dates.tz_localize(None), dates[1:] - dates[:-1]
        # Months differ in length, and files stamp them at the start, the middle or the end.
        months = np.diff(np.asarray(clock.year * 12 + clock.month, dtype=np.int64))
        if months.min() > 0 and (np.abs(lengths / _DAY - 30.44 * months) < 5).all():
            return int(np.gcd.reduce(months)), months // np.gcd.reduce(months)
        # Days are compared by date, since a clock change makes one 23 or 25 hours long.
        if lengths.min() >= _DAY * 0.9:
            lengths = clock.normalize().diff()[1:]
        shortest = lengths[lengths > pd.Timedelta(0)].min()
        for length in (shortest, _DAY):
            if length <= shortest and (lengths % length == pd.Timedelta(0)).all():
                return length, np.asarray(lengths // length)
        return None, np.zeros(0)

    @property
    def step(self) -> pd.Timedelta | int | None:
        """A fixed length, a number of months, or None without regular dates."""
        return self._grid[0]

    @cached_property
    def is_scattered(self) -> bool:
        """Whether the dates keep no rhythm: few follow the last by a step, or another by a week."""
        if self.dates is None or len(self) < 4 or isinstance(self.step, int):
            return False
        if self.step and np.mean(self._grid[1] <= 1) >= _LEAST_IN_RHYTHM:
            return False
        clock = self.dates.tz_localize(None)
        return not self.step or bool((clock - 7 * _DAY).isin(clock).mean() < _LEAST_IN_RHYTHM)

    @property
    def period(self) -> Period | None:
        """The step's common name, if it has one."""
        return None if self.is_scattered else _PERIODS.get(self.step)

    @property
    def unit(self) -> str:
        """What a sentence calls one step: its period, or else "step"."""
        return self.period or "step"

    @cached_property
    def has_days(self) -> bool:
        """Whether steps are shorter than a week, so that weekdays and holidays mean something."""
        return has_days(self.dates)

    @cached_property
    def has_hours(self) -> bool:
        """Whether some day has several steps."""
        return self.dates is not None and not self.dates.normalize().is_unique

    @cached_property
    def per_day(self) -> int:
        """The usual number of steps in a day, or 1 if they are a day or longer."""
        if self.dates is None or not self.has_hours:
            return 1
        return int(np.median(np.unique(self.dates.normalize().asi8, return_counts=True)[1]))

    @property
    def gaps(self) -> dict[int, int]:
        """How many steps are absent after each position that a hole in regular dates follows."""
        absent = (self._grid[1] - 1) * (not self.is_scattered)
        return {int(i): int(absent[i]) for i in np.flatnonzero(absent > 0)}

    @cached_property
    def seasons(self) -> list[Season]:
        """Those that the dates go through about twice or more, the most natural first."""
        if (dates := self.dates) is None or len(dates) < 4:
            return []
        step = abs(dates[1:] - dates[:-1]).min() / _DAY
        span = (dates.max() - dates.min()) / _DAY + step
        fits: dict[Season, bool] = {
            "hour_of_week": step < 0.9 and span >= 28,
            "hour": step < 0.9 and span >= 2,
            "weekday": self.has_days and span >= 14,
            "week": self.period == "week" and span >= 4 * 364,
            "month": step < 32 and span >= (364 if self.has_days else 725),
            "quarter": self.period == "quarter" and span >= 725,
        }
        return [season for season, fit in fits.items() if fit]

    @property
    def season(self) -> Season | None:
        """The weekday for daily data, the month for monthly data, and so on, if one fits."""
        return next(iter(self.seasons), None)

    def phases(self, season: Season | None) -> Array:
        """Where in the season each step falls. A cycle counts from the first step."""
        return phases(season, np.arange(len(self)) if isinstance(season, int) else self.labels)

    @property
    def has_calendar(self) -> bool:
        """Whether there are dates, in years that Python's own dates reach with some to spare."""
        return self.dates is not None and 1 < self.dates.year.min() <= self.dates.year.max() < 9998

    @property
    def has_holidays(self) -> bool:
        """Whether the steps are days or shorter, in a country and in years with a calendar."""
        return bool(self.country and self.has_days and self.has_calendar)

    def holidays(self, days_later: int = 0) -> Array:
        """The holiday on each step's day, or so many days later, and "" where there is none."""
        if self.dates is None or not self.has_holidays:
            return np.full(len(self), "")
        codes, days = self.dates.tz_localize(None).normalize().factorize()
        return np.array(holiday_names(days + days_later * _DAY, self.country))[codes]

    def name(self, position: int, *, weekday: bool = False) -> str:
        """For a sentence, such as "29 October 2012", "March 2020", "2009 Q1" or "step 41"."""
        time = self.labels[position]
        if self.dates is None:
            if isinstance(time, Real):
                return f"step {round(time, 9)}"
            return str(time).removesuffix(" 00:00:00")
        if self.period == "quarter":
            return f"{time.year} Q{time.quarter}"
        if self.period in ("month", "year"):
            return str(time.year) if self.period == "year" else f"{time.month_name()} {time.year}"
        name = f"{time.day} {time.month_name()} {time.year}"
        if weekday and self.period != "week":
            name = f"{time.day_name()} {name}"
        return f"{name}, {time.hour:02}:{time.minute:02}" if self.has_hours else name

    def at(self, position: int, *, weekday: bool = False) -> str:
        """`name` with its preposition, such as "on 2 May 2020", "in 2009 Q1" or "at step 41"."""
        word = "in" if self.period in ("month", "quarter", "year") else "on"
        return f"{'at' if self.dates is None else word} {self.name(position, weekday=weekday)}"

    def span(self, first: int, last: int) -> str:
        """Such as "28 October to 5 November 2012"."""
        start, end = (self.name(int(position)).split(" ") for position in (first, last))
        if start == end:
            return " ".join(end)
        if self.dates is not None and end[-1].isdigit():
            for word in reversed(end[1:]):
                if start[-1] != word:
                    break
                start.pop()
        return f"{' '.join(start)} to {' '.join(end)}"

    def stamps(self, positions: Array | list[int] | slice = slice(None)) -> list[str]:
        """For a table: ISO dates that are no finer than the step, each with its holiday."""
        if self.dates is None or self.period == "quarter":
            return [self.name(position) for position in np.arange(len(self))[positions]]
        unit = _STAMP_UNITS.get(self.unit, "D" if self.dates.is_normalized else "m")
        times = self.dates[positions].tz_localize(None).to_numpy().astype(f"datetime64[{unit}]")
        return [
            str(time).replace("T", " ") + (f" ({holiday})" if holiday else "")
            for time, holiday in zip(times, self.holidays()[positions], strict=True)
        ]

    def following(self, steps: int) -> "TimeAxis":
        """The next steps alone: dates in the same rhythm, or else the next numbers."""
        check_shape({"time": steps, "cell": 1})
        if self.dates is not None:
            return replace(self, labels=self._next_dates(self.dates, steps))
        labels, ahead = self.labels.to_numpy(), np.arange(1, steps + 1)
        if isinstance(self.labels, xr.CFTimeIndex):
            return replace(self, labels=_next_model_dates(self.labels, steps))
        if (in_360_days := _in_360_day_calendar(labels)) is not None:
            later = (time.isoformat() for time in _next_model_dates(in_360_days, steps))
            return replace(self, labels=pd.Index([t.removesuffix("T00:00:00") for t in later]))
        if labels.dtype.kind not in "iuf":
            return replace(self, labels=pd.Index(len(labels) + ahead))
        return replace(self, labels=pd.Index(labels[-1] + _stride(labels) * ahead))

    def extended(self, later: pd.Index) -> "TimeAxis":
        """These steps and the later ones."""
        return replace(self, labels=self.labels.append(later)) if len(later) else self

    def has_kind_of(self, others: pd.DatetimeIndex) -> Array:
        """False on weekdays, at hours and on holidays that these dates skip, as trading does."""
        keep, dates = np.ones(len(others), dtype=bool), self.dates
        if dates is None or not self.has_days or dates[-1] - dates[0] < 14 * _DAY:
            return keep
        if self.step is None or self.is_scattered:
            return keep
        keep &= np.isin(others.day_of_week, dates.day_of_week)
        if self.has_hours:
            keep &= np.isin(others.hour, dates.hour)
        if self.has_holidays and not any(self.holidays()):
            days = pd.date_range(*dates[[0, -1]].tz_localize(None).normalize())
            open_days = days[np.isin(days.day_of_week, dates.day_of_week)]
            if any(holiday_names(open_days, self.country)):
                keep &= replace(self, labels=others).holidays() == ""
        return keep

    def _next_dates(self, dates: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
        if len(dates) < 2 or not dates.is_monotonic_increasing or dates[0] == dates[-1]:
            raise InputError(
                "Continuing a series needs two or more dates, in order. Sort it by time."
            )
        last, step = dates[-1], self.step
        if step is None or self.is_scattered:
            step = (last - dates[0]) / (len(dates) - 1)
            step = step.round("D" if step >= _DAY else "s" if step.seconds else "us")
        if isinstance(step, int):
            month = pd.offsets.MonthEnd() if dates.is_month_end.all() else pd.DateOffset(months=1)
            ahead = [last + month * (step * k) for k in range(1, steps + 1)]
            return pd.DatetimeIndex(ahead).as_unit(dates.unit)

        whole_days = step % _DAY == pd.Timedelta(0)
        offset = pd.DateOffset(days=step.days) if whole_days and dates.tz else step
        days = "all" if self.subset.days == "dates" else self.subset.days
        kind = Subset(days, self.subset.country, self.subset.weekdays)
        length = steps + 2
        while True:
            later = pd.date_range(last, periods=length, freq=offset)[1:]
            keep = kind.mask(later) if self.has_days else np.ones(len(later), dtype=bool)
            keep &= self.has_kind_of(later)
            if keep.sum() >= steps:
                return later[keep][:steps]
            if later[-1] - last > (steps + 1) * 366 * _DAY:
                raise InputError("No later date falls in this subset of days. Use all days.")
            length *= 4


def _stride(labels: Array) -> Any:
    return np.sort(np.diff(labels))[len(labels) // 2 - 1]


def _in_360_day_calendar(labels: Array) -> xr.CFTimeIndex | None:
    """Readers keep a climate model's dates as text, since 30 February is among them."""
    if not all(isinstance(label, str) and _MODEL_DATE.fullmatch(label) for label in labels):
        return None
    from cftime import Datetime360Day

    parts: list[Any] = [map(int, re.split(r"\D", label)) for label in labels]
    try:
        return xr.CFTimeIndex([Datetime360Day(*each) for each in parts])
    except ValueError:
        return None


def _next_model_dates(dates: xr.CFTimeIndex, steps: int) -> xr.CFTimeIndex:
    rhythm = len(dates) > 2 and xr.infer_freq(dates)
    step = rhythm or _stride(dates.values)
    return xr.CFTimeIndex([dates[-1:].shift(k, step)[0] for k in range(1, steps + 1)])
