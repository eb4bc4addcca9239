"""Choosing days from the calendar: a kind of day or a list of them, within a range of dates."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from itertools import compress
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd

from tfmcp.data.holidays import NO_COUNTRY, business_days
from tfmcp.errors import InputError
from tfmcp.series import Array

Days: TypeAlias = Literal["all", "business", "non_business", "weekdays", "dates"]

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)
CLOCK_LABELS = {
    "slot": np.array([f"{minute // 60:02}:{minute % 60:02}" for minute in range(1440)]),
    "hour": np.arange(24),
    "weekday": np.array([name[:3] for name in WEEKDAYS]),
    "month": np.array([name[:3] for name in MONTHS]),
}
"""Those of each mode that comes from the time. A slot of the day is called after its start."""

_YEAR_MONTH_OR_DAY = re.compile(r"\d{4}(-\d\d){0,2}")
_CLOCK_LENGTH = len("2019-03-31T07:00:00")


@dataclass(frozen=True)
class Subset:
    """Which time steps to fit: a kind of day, within an optional range of dates."""

    days: Days = "all"
    country: str = "US"
    """Whose business days: an ISO code such as "US", one with a region, "DE-BY", or `NO_COUNTRY`.

    To name holidays, ask `tfmcp.data.country.country_for`, since this may be a mere default.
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
    times: tuple[str, ...] = ()
    """For `days="dates"`. ISO years, months, days or times, each of which covers all it names."""

    def __post_init__(self) -> None:
        if self.days not in get_args(Days):
            raise InputError(f"Unknown days {self.days!r}. Use one of {get_args(Days)}.")
        weekdays = tuple(sorted(set(self.weekdays))) if self.days == "weekdays" else ()
        if self.days == "weekdays" and not (weekdays and set(weekdays) <= set(range(7))):
            raise InputError("Choose at least one weekday, from 0 (Monday) to 6 (Sunday).")
        # One spelling for each subset, so that equal subsets share a cached fit.
        object.__setattr__(self, "weekdays", weekdays)
        times = tuple(sorted(set(self.times))) if self.days == "dates" else ()
        if self.days == "dates" and not times:
            raise InputError("No date is chosen. Give at least one, or a mask that is true once.")
        object.__setattr__(self, "times", times)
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
    def of(cls, days: Any, dates: pd.DatetimeIndex | None = None) -> "Subset":
        """From text that `parse` reads, a list of dates or of weekdays, or a mask.

        A mask is a boolean Series indexed by time, or one truth value for each of `dates`.
        """
        if isinstance(days, Subset | str):
            return days if isinstance(days, Subset) else cls.parse(days)
        days = days.to_series() if hasattr(days, "dims") else days
        given = pd.Series(list(days) if isinstance(days, set | frozenset) else days).dropna()
        kind = pd.api.types.infer_dtype(given)
        if kind == "boolean":
            index = days.index if isinstance(days, pd.Series) else dates
            if index is None or len(index) != len(days):
                raise InputError(
                    "A mask needs one truth value for each date of the series. Give it as a pandas "
                    "Series indexed by time."
                )
            chosen = pd.Series(days).eq(True).fillna(False).to_numpy(dtype=bool)
            return cls("dates", times=tuple(compress(_iso_times(index), chosen)))
        if kind == "integer" and given.between(0, 7).all():
            return cls("weekdays", weekdays=tuple(given.tolist()))
        if kind == "string" and given.str.isalpha().all():
            return cls.parse(",".join(given))
        return cls("dates", times=tuple(_iso_times(given)))

    @classmethod
    def parse(cls, text: str, country: str = "US") -> "Subset":
        """From "business", "non-business", "sat,sun", "2019-01-03,2019-01-07",
        "2019-01-01:2019-03-31", or a kind of day and a range with a comma between them."""
        fields: dict[str, Any] = {"weekdays": (), "times": ()}
        for word in filter(None, re.split(r"[,\s]+", text.lower())):
            kind = re.sub(r"^non.?", "non_", word)
            named = [i for i, name in enumerate(WEEKDAYS) if name.lower().startswith(word)]
            if ":" in word:
                fields["start"], fields["end"] = word.split(":", 1)
            elif kind in ("all", "business", "non_business") and "days" not in fields:
                fields["days"] = kind
            elif len(named) == 1 and fields.setdefault("days", "weekdays") == "weekdays":
                fields["weekdays"] += (named[0],)
            elif (
                _YEAR_MONTH_OR_DAY.fullmatch(word) and fields.setdefault("days", "dates") == "dates"
            ):
                fields["times"] += tuple(_iso_times([word]))
            else:
                raise InputError(
                    f"Cannot read {text!r} as a choice of days. Use one of all, business, "
                    "non-business, weekdays such as sat,sun or dates such as 2019-01-03, and "
                    "optionally a range such as 2019-01-01:2019-03-31."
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
        elif self.days == "dates":
            kind = self.times[0] if len(self.times) == 1 else f"{len(self.times):,} chosen dates"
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
        days = dates.tz_localize(None).normalize()
        keep = np.ones(len(days), dtype=bool)
        if self.days not in ("all", "dates") and len(days) > 1 and not has_days(dates):
            raise InputError(
                f"'{self.label}' needs a step of a day or less, and this series has longer ones. "
                "Use all of it, or a range of dates."
            )
        if self.days == "weekdays":
            keep = np.isin(days.day_of_week, self.weekdays)
        elif self.days == "dates":
            keep = _among(dates, self.times)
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
        revised = dates.tz_localize(None)[plain.mask(dates) != kept]
        return replace(self, swapped=tuple(revised.strftime("%Y-%m-%d").unique()))

    def to_json(self) -> dict[str, Any]:
        fields = {**asdict(self), "weekdays": list(self.weekdays), "swapped": list(self.swapped)}
        # Left out where they say nothing, so that earlier versions read the rest.
        return {k: v for k, v in fields.items() if v or k not in ("confirmed", "times")}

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


def _iso_times(values: Iterable[Any]) -> list[str]:
    """Times that all fall at midnight stand for their days."""
    given = [str(value) for value in values]
    try:
        if unclear := [text for text in given if not re.match(r"\d{4}(-|$)", text)]:
            raise ValueError(unclear[0])
        times = [pd.Timestamp(text) for text in given]
    except ValueError as error:
        raise InputError(f"Cannot read a date ({error}). Write it as 2019-03-31.") from error
    length = 10 if all(time == time.normalize() for time in times) else None
    return [
        text if _YEAR_MONTH_OR_DAY.fullmatch(text) else time.isoformat(timespec="seconds")[:length]
        for text, time in zip(given, times, strict=True)
    ]


def _among(dates: pd.DatetimeIndex, times: tuple[str, ...]) -> Array:
    """A time with an offset is an instant if `dates` have a time zone, and else a clock time."""
    instants = [time for time in times if dates.tz and len(time) > _CLOCK_LENGTH]
    keep = dates.isin(pd.to_datetime(instants, utc=True))
    named = [time[:_CLOCK_LENGTH] for time in set(times) - set(instants)]
    stamps = np.datetime_as_string(dates.tz_localize(None).to_numpy(), "s")
    for length in set(map(len, named)):
        keep |= np.isin(stamps.astype(f"U{length}"), named)
    return keep


def has_days(dates: pd.DatetimeIndex | None) -> bool:
    """Whether steps are shorter than a week, so that weekdays and holidays mean something."""
    if dates is None or len(dates) < 2:
        return False
    return bool(np.abs(np.diff(dates.values)).min() < np.timedelta64(7, "D"))
