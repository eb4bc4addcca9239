"""Dates: business days and holidays, subsets of days, and the rhythm of a time axis."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cache, lru_cache
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from tfmcp.errors import InputError
from tfmcp.series import Array

Days: TypeAlias = Literal["all", "business", "non_business", "weekdays"]
Period: TypeAlias = Literal["hour", "day", "week", "month", "quarter", "year"]

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

NO_COUNTRY = ""
"""In place of a country's code: weekends are Saturday and Sunday, and there are no holidays."""

_DAY = pd.Timedelta(days=1)
_FIXED_PERIODS: dict[pd.Timedelta, Period] = {
    pd.Timedelta(hours=1): "hour",
    _DAY: "day",
    7 * _DAY: "week",
}
_MONTHLY_PERIODS: dict[int, Period] = {1: "month", 3: "quarter", 12: "year"}


@dataclass(frozen=True)
class Subset:
    """Which time steps to fit: a kind of day, within an optional range of dates."""

    days: Days = "all"
    country: str = "US"
    """Whose business days: an ISO code such as "US", one with a region, "DE-BY", or `NO_COUNTRY`.

    To name holidays, ask `tfmcp.data.country.holiday_country`, since this may be a mere default.
    """
    weekdays: tuple[int, ...] = ()
    """For `days="weekdays"`. Monday is 0."""
    start: str | None = None
    end: str | None = None
    """ISO dates. Both days are included."""
    swapped: tuple[str, ...] = ()
    """ISO dates that count as business days where the calendar says not, or the reverse."""
    confirmed: bool = False
    """Whether the US, or no country, was asked for and is not just the default."""

    def __post_init__(self) -> None:
        if self.days not in get_args(Days):
            raise InputError(f"Unknown days {self.days!r}. Use one of {get_args(Days)}.")
        weekdays = tuple(sorted(set(self.weekdays))) if self.days == "weekdays" else ()
        if self.days == "weekdays" and not (weekdays and set(weekdays) <= set(range(7))):
            raise InputError("Choose at least one weekday, from 0 (Monday) to 6 (Sunday).")
        # One spelling for each subset, so that equal subsets share a cached fit.
        object.__setattr__(self, "weekdays", weekdays)
        swapped = tuple(self.swapped) if self.days.endswith("business") else ()
        object.__setattr__(self, "swapped", swapped)
        object.__setattr__(self, "country", self.country.strip().upper())
        confirmed = bool(self.confirmed) and self.country in ("US", NO_COUNTRY)
        object.__setattr__(self, "confirmed", confirmed)
        object.__setattr__(self, "start", _iso_date(self.start))
        object.__setattr__(self, "end", _iso_date(self.end))
        if self.start and self.end and self.start > self.end:
            raise InputError(f"The range starts on {self.start}, after {self.end}. Swap the two.")

    @classmethod
    def parse(cls, text: str, country: str = "US") -> "Subset":
        """From "business", "non-business", "sat,sun", "2019-01-01:2019-03-31", or a kind of day
        and a range with a comma between them."""
        fields: dict[str, Any] = {"weekdays": ()}
        for word in filter(None, re.split(r"[,\s]+", text.lower())):
            kind = re.sub(r"^non.?", "non_", word)
            named = [i for i, name in enumerate(WEEKDAYS) if name.lower().startswith(word)]
            if ":" in word:
                fields["start"], fields["end"] = word.split(":", 1)
            elif kind in ("all", "business", "non_business") and "days" not in fields:
                fields["days"] = kind
            elif len(named) == 1 and fields.setdefault("days", "weekdays") == "weekdays":
                fields["weekdays"] += (named[0],)
            else:
                raise InputError(
                    f"Cannot read {text!r} as a choice of days. Use one of all, business, "
                    "non-business or weekdays such as sat,sun, and optionally a range such as "
                    "2019-01-01:2019-03-31."
                )
        return cls(country=country, **fields)

    @property
    def is_all(self) -> bool:
        return self.days == "all" and not self.start and not self.end

    @property
    def label(self) -> str:
        if self.days == "weekdays":
            kind = ", ".join(f"{WEEKDAYS[day]}s" for day in self.weekdays)
        elif self.days == "all":
            kind = "All days"
        else:
            kind = "Business days" if self.days == "business" else "Non-business days"
            kind += "" if self.country == "US" else f" ({self.country or 'no holidays'})"
        return " ".join(filter(None, [kind, describe_range(self.start, self.end)]))

    def mask(self, dates: pd.DatetimeIndex | None) -> Array:
        """Which of `dates` belong to the subset."""
        if dates is None:
            raise InputError(
                f"'{self.label}' needs dates, and this series has a plain index. Use all of it, "
                "or give it dates when you load it."
            )
        days = _wall_time(dates).normalize()
        keep = np.ones(len(days), dtype=bool)
        if self.days != "all" and len(days) > 1 and not has_days(dates):
            raise InputError(
                f"'{self.label}' needs a step of a day or less, and this series has longer ones. "
                "Use all of it, or a range of dates."
            )
        if self.days == "weekdays":
            keep = np.isin(days.day_of_week, self.weekdays)
        elif self.days != "all":
            keep = business_days(days, self.country) == (self.days == "business")
            keep ^= days.isin(pd.to_datetime(list(map(_iso_date, self.swapped))))
        if self.start:
            keep &= days >= pd.Timestamp(self.start)
        if self.end:
            keep &= days <= pd.Timestamp(self.end)
        return keep

    def pinned_to(self, dates: pd.DatetimeIndex, kept: Array) -> "Subset":
        """The subset that selects `kept`, though a holiday calendar was revised since it did."""
        plain = replace(self, swapped=())
        revised = _wall_time(dates)[plain.mask(dates) != kept]
        return replace(self, swapped=tuple(revised.strftime("%Y-%m-%d").unique()))

    def to_json(self) -> dict[str, Any]:
        fields = {**asdict(self), "weekdays": list(self.weekdays), "swapped": list(self.swapped)}
        if not self.confirmed:
            del fields["confirmed"]
        return fields

    @classmethod
    def from_json(cls, fields: Mapping[str, Any]) -> "Subset":
        try:
            return cls(**fields)
        except (TypeError, AttributeError) as error:
            raise InputError(f"The saved subset is damaged ({error}). Save it again.") from error


def describe_range(start: object, end: object) -> str:
    """ "from … to …", leaving out an open end."""
    ends = (("from", start), ("to" if start is not None else "up to", end))
    return " ".join(f"{word} {value}" for word, value in ends if value is not None)


def _iso_date(value: Any) -> str | None:
    if value is None or value == "":
        return None
    try:
        # Only whole ISO dates: 01/02/2019 is ambiguous, and so is 2019-03 as the end of a range.
        return pd.to_datetime(str(value)[:10], format="%Y-%m-%d").date().isoformat()
    except ValueError as error:
        raise InputError(f"Cannot read {value!r} as a date. Write it as 2019-03-31.") from error


@cache
def countries() -> dict[str, str]:
    """The name of each country that has a holiday calendar, by ISO code."""
    from holidays.registry import COUNTRIES

    return {
        code: re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name) for name, code, *_ in COUNTRIES.values()
    }


@cache
def regions(country: str) -> dict[str, str]:
    """The name of each region of a country that has holidays of its own, by a code like "DE-BY"."""
    code = country.partition("-")[0]
    if code not in countries():
        return {}
    calendar = _holidays(code, ())
    names: dict[str, str] = {}
    for alias, region in calendar.subdivisions_aliases.items():
        # Some have abbreviations among their aliases.
        names[region] = max(names.get(region, ""), alias, key=len)
    return {f"{code}-{each}".upper(): names.get(each, each) for each in calendar.subdivisions}


def country_name(country: str) -> str:
    """Such as "United Kingdom (England)"."""
    code, _, region = country.partition("-")
    name = countries().get(code, code)
    return f"{name} ({regions(code).get(country, region)})" if region else name


def regional_holidays(country: str, year: int) -> list[str]:
    """The holidays that most of a country's regions keep, and that its own calendar lacks."""
    if "-" in country or not (codes := regions(country)):
        return []
    national = _holidays(country, (year,))
    kept = Counter(
        name
        for code in codes
        for name in {n for day, n in _holidays(code, (year,)).items() if day not in national}
    )
    return sorted(name for name, count in kept.items() if 2 * count > len(codes))


def check_country(country: str) -> None:
    _holidays(country.strip().upper(), ())


def _calendar(country: str, days: pd.DatetimeIndex) -> Any:
    # Python's dates, and so the calendars, stop at these years.
    if len(days) and not 1 < days.year.min() <= days.year.max() < 9999:
        raise InputError("Holidays are known for the years 2 to 9998 only. Use all days.")
    return _holidays(country.upper(), tuple(days.year.unique().tolist()))


@lru_cache(maxsize=128)
def _holidays(country: str, years: tuple[int, ...]) -> Any:
    import holidays

    if country == NO_COUNTRY:
        return holidays.HolidayBase()
    code, _, region = country.partition("-")
    if code not in countries():
        raise InputError(
            f"There is no holiday calendar for {country!r}. Use a two-letter country code such as "
            "US or FR, or one with a region, such as GB-ENG or DE-BY."
        )
    plain = holidays.country_holidays(code)
    known = {each.upper(): each for each in plain.subdivisions}
    known |= {alias.upper(): each for alias, each in plain.subdivisions_aliases.items()}
    if region and region not in known:
        listed = ", ".join(f"{code}-{each}" for each in plain.subdivisions)
        raise InputError(
            f"There is no holiday calendar for {country!r}. Use {code}"
            + (f", or one of its regions: {listed}." if listed else ", which has no regions.")
        )
    # Left open, the language of the names would follow the computer's locale.
    own = plain.default_language or "en"
    language = own if own.startswith("en") else "en_US"
    return holidays.country_holidays(code, known.get(region), years, language=language)


def business_days(dates: pd.DatetimeIndex, country: str = "US") -> Array:
    """Which dates are working days: neither the country's weekend nor a public holiday."""
    codes, days = _wall_time(dates).normalize().factorize()
    calendar = _calendar(country, days)
    return np.array([calendar.is_working_day(day) for day in days.date], dtype=bool)[codes]


def holiday_names(dates: pd.DatetimeIndex, country: str = "US") -> list[str]:
    """The holiday on each date, or "" where there is none."""
    calendar = _calendar(country, dates)
    return [calendar.get(day, "") for day in dates.date]


def working_week_ends(dates: pd.DatetimeIndex, country: str = "US") -> Array:
    """The paper's mark on business days: the last one before a weekend."""
    days = _wall_time(dates).normalize()
    calendar = _calendar(country, days)
    ends = np.zeros(len(days), dtype=bool)
    # A holiday in midweek does not end the week, but one on Friday makes Thursday its end.
    resting = business_days(days, country)
    for ahead in range(1, 8):
        later = days + ahead * _DAY
        resting &= ~business_days(later, country)
        ends |= resting & np.array([calendar.is_weekend(day) for day in later.date], dtype=bool)
        if not (resting & ~ends).any():
            break
    return ends


def before_business_days(dates: pd.DatetimeIndex, country: str = "US") -> Array:
    """The paper's mark on non-business days: those that a business day follows."""
    days = _wall_time(dates)
    return ~business_days(days, country) & business_days(days + _DAY, country)


def _wall_time(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates.tz_localize(None)


_MOST_DATES_CACHED = 20_000


@dataclass(frozen=True)
class _Rhythm:
    """A regular grid that the dates sit on, perhaps with holes."""

    ticks: Array
    step: pd.Timedelta | int
    """A fixed length, or a number of months."""


def _rhythm(dates: pd.DatetimeIndex | None) -> _Rhythm | None:
    if dates is None or len(dates) < 2 or not dates.is_monotonic_increasing:
        return None
    find = _find_rhythm if len(dates) <= _MOST_DATES_CACHED else _find_rhythm.__wrapped__
    return find(_ByValue((dates.asi8.tobytes(), dates.unit, str(dates.tz)), dates))


@dataclass(frozen=True)
class _ByValue:
    key: tuple[bytes, str, str]
    dates: pd.DatetimeIndex = field(compare=False)


# Every sentence and axis of a page asks again, and each answer takes milliseconds.
@lru_cache(maxsize=128)
def _find_rhythm(given: _ByValue) -> _Rhythm | None:
    dates = given.dates
    # Months differ in length, and files stamp them at the start, the middle or the end.
    months = np.asarray(dates.year * 12 + dates.month, dtype=np.int64)
    lengths = dates[1:] - dates[:-1]
    whole_months = np.abs(lengths / _DAY - 30.44 * np.diff(months)) < 5
    if np.diff(months).min() > 0 and whole_months.all():
        step = int(np.gcd.reduce(np.diff(months)))
        return _Rhythm((months - months[0]) // step, step)
    # Days are compared by date, since a clock change makes one 23 or 25 hours long.
    stamps = _wall_time(dates).normalize() if lengths.min() >= _DAY * 0.9 else dates
    lengths = stamps[1:] - stamps[:-1]
    if not (lengths > pd.Timedelta(0)).any():
        return None
    shortest = lengths[lengths > pd.Timedelta(0)].min()
    for length in (shortest, _DAY):
        if length <= shortest and (lengths % length == pd.Timedelta(0)).all():
            return _Rhythm(np.asarray((stamps - stamps[0]) // length), length)
    return None


def period_of(dates: pd.DatetimeIndex | None) -> Period | None:
    """The length of one time step, or None when it is irregular or has no common name."""
    rhythm = _rhythm(dates)
    if rhythm is None:
        return None
    if isinstance(rhythm.step, int):
        return _MONTHLY_PERIODS.get(rhythm.step)
    return _FIXED_PERIODS.get(rhythm.step)


def step_length(dates: pd.DatetimeIndex | None) -> pd.Timedelta | int | None:
    """A fixed length, a number of months, or None when the dates are irregular."""
    rhythm = _rhythm(dates)
    return None if rhythm is None else rhythm.step


def has_days(dates: pd.DatetimeIndex | None) -> bool:
    """Whether steps are a day or shorter, so that weekdays and holidays mean something."""
    if dates is None or len(dates) < 2:
        return False
    return bool(abs(dates[1:] - dates[:-1]).min() < 7 * _DAY)


@dataclass(frozen=True)
class Gap:
    """`steps` time steps are absent between the dates `after` and `before`."""

    after: pd.Timestamp
    before: pd.Timestamp
    steps: int


def gaps(dates: pd.DatetimeIndex | None) -> list[Gap]:
    """The holes in a regular time axis."""
    rhythm = _rhythm(dates)
    if dates is None or rhythm is None:
        return []
    jumps = np.diff(rhythm.ticks)
    return [Gap(dates[i], dates[i + 1], int(jumps[i]) - 1) for i in np.flatnonzero(jumps > 1)]


def future_dates(
    dates: pd.DatetimeIndex, steps: int, subset: Subset | None = None
) -> pd.DatetimeIndex:
    """The next `steps` dates in the same rhythm, and on the subset's kind of day.

    Weekdays that never occur in two weeks or more of dates, as in trading data, are skipped.
    """
    if len(dates) < 2 or not dates.is_monotonic_increasing or dates[0] == dates[-1]:
        raise InputError("Continuing a series needs two or more dates, in order. Sort it by time.")
    rhythm, last = _rhythm(dates), dates[-1]
    step = rhythm.step if rhythm else (last - dates[0]) / (len(dates) - 1)
    if isinstance(step, int):
        month = pd.offsets.MonthEnd() if dates.is_month_end.all() else pd.DateOffset(months=1)
        ahead = [last + month * (step * k) for k in range(1, steps + 1)]
        return pd.DatetimeIndex(ahead).as_unit(dates.unit)

    whole_days = step % _DAY == pd.Timedelta(0)
    offset = pd.DateOffset(days=step.days) if whole_days and dates.tz else step
    length = steps + 2
    while True:
        later = pd.date_range(last, periods=length, freq=offset)[1:]
        keep = np.ones(len(later), dtype=bool)
        if last - dates[0] >= 14 * _DAY and step <= _DAY:
            keep &= np.isin(later.day_of_week, dates.day_of_week.unique())
        if subset and has_days(dates):
            keep &= Subset(subset.days, subset.country, subset.weekdays).mask(later)
        if keep.sum() >= steps:
            return later[keep][:steps]
        if later[-1] - last > (steps + 1) * 366 * _DAY:
            raise InputError("No later date falls in this subset of days. Use all days.")
        length *= 4
